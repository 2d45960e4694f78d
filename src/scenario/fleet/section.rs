//! The keys of `[fleet]`, and the settings that they come to with `[lifetime]` and the files.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::ceph_hosts::Selection;
use super::defaults::Notes;
use super::hosts::{self, Common};
use super::map::Map;
use super::stripes::Stripe;
use crate::fleet::{
    BadSectors, Burst, Data, Domain, Group, Host, MAX_DISKS, MAX_SHARDS, Placement, Rebuild,
    Reliability, Settings,
};
use crate::scenario::ceph::{self, Osd};
use crate::scenario::error::{Origin, Problem};
use crate::scenario::lifetime::{LifetimeSection, data_bytes};
use crate::scenario::listed_hosts::ListedHost;
use crate::scenario::setting::{Setting, Table};
use crate::scenario::source::Source;
use crate::scenario::{ScenarioError, inventory};

const KEYS: &[&str] = &[
    "hosts",
    "inventory",
    "disks",
    "disk",
    "disk_speed",
    "afr",
    "mttf",
    "weibull_shape",
    "outage_every",
    "outage_length",
    "link",
    "host_failures",
    "racks",
    "class",
    "root",
    "rack_bucket",
    "ec",
    "fill",
    "data",
    "groups",
    "placement",
    "scatter",
    "map",
    "pool",
    "domain",
    "per_domain",
    "rebuild",
    "replace",
    "burst",
    "bad_sectors",
    "advice",
];
/// The keys of `[lifetime]` and of the nodes that describe one stripe on its own machines.
const UNUSED_LIFETIME_KEYS: [&str; 6] =
    ["data", "repair_distribution", "ranks", "trace", "lazy", "helper_lost"];
const UNUSED_NODE_KEYS: [&str; 8] =
    ["disk", "afr", "mttf", "weibull_shape", "uplink", "downlink", "outage_every", "outage_length"];
const DOMAINS: &[(&str, Domain)] = &[
    ("disk", Domain::Disk),
    ("host", Domain::Host),
    ("rack", Domain::Rack),
    ("osd", Domain::Disk),
];
const REBUILDS: &[(&str, Rebuild)] =
    &[("spare-space", Rebuild::SpareSpace), ("replacement", Rebuild::Replacement)];

/// Reads the file that a key names.
pub(in crate::scenario) type FileReader<'a> =
    dyn FnMut(&'static str, &Path) -> Result<Source, ScenarioError> + 'a;

#[derive(Debug, Clone)]
pub(in crate::scenario) struct FleetSection {
    hosts: Option<Hosts>,
    common: Common,
    selection: Selection,
    pub stripes: Vec<Stripe>,
    data: Option<Data>,
    groups: Option<usize>,
    placement: Option<Placement>,
    map_path: Option<PathBuf>,
    pool: Option<u64>,
    domain: Option<Domain>,
    per_domain: Option<usize>,
    rebuild: Option<Rebuild>,
    replace_seconds: Option<f64>,
    burst: Option<(BurstSize, Option<f64>)>,
    bad_sectors: Option<BadSectors>,
    gives_advice: bool,
    notes: Notes,
}

#[derive(Debug, Clone)]
enum Hosts {
    Listed(Vec<ListedHost>),
    InFile(PathBuf),
    /// The scenario's own text is an inventory.
    InSource,
}

struct Hardware {
    hosts: Vec<Host>,
    /// If they are a Ceph cluster's: all its disks, and how full those of the hosts are.
    osds: Option<Vec<Osd>>,
    used_share: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
enum BurstSize {
    Hosts(usize),
    Share(f64),
}

impl FleetSection {
    pub fn read(
        root: &Table<'_>,
        source: &Source,
        is_inventory: bool,
        has_default_stripe: bool,
    ) -> Result<Self, Problem> {
        let section = root.section("fleet", KEYS)?;
        let mut notes = Notes { warnings: unused_keys(root), ..Notes::default() };
        if has_default_stripe {
            notes.assume("fleet.ec", &Stripe::THREE_COPIES.to_string());
        }
        let path = |setting: Setting<'_>| setting.path().map(|path| source.resolve(&path));
        let hosts = match section.either("hosts", "inventory")? {
            (Some(given), _) | (_, Some(given)) if is_inventory => {
                return Err(given.problem(format!(
                    "`{}` lists the hosts already; leave this out",
                    source.label()
                )));
            }
            (Some(hosts), _) => {
                Some(Hosts::Listed(hosts::read_listed(hosts, &section, &mut notes)?))
            }
            (None, Some(inventory)) => Some(Hosts::InFile(path(inventory)?)),
            (None, None) => is_inventory.then_some(Hosts::InSource),
        };
        if let (Some(disks), Some(Hosts::InFile(_) | Hosts::InSource)) =
            (section.get("disks"), &hosts)
        {
            return Err(
                disks.problem("the inventory says how many disks each host has; leave `disks` out")
            );
        }
        let (placement, map) = section.either("placement", "map")?;
        if let (Some(pool), None) = (section.get("pool"), map) {
            return Err(pool.problem("`pool` picks among the pools of a map; give the output of `ceph pg dump` as `fleet.map`"));
        }
        Ok(Self {
            hosts,
            common: Common::read(&section)?,
            selection: Selection::read(&section)?,
            stripes: section
                .optional("ec", Stripe::read_all)?
                .unwrap_or_default()
                .into_iter()
                .unique()
                .collect(),
            data: match section.either("fill", "data")? {
                (Some(share), _) => Some(fill(share)?),
                (None, bytes) => bytes.map(data_bytes).transpose()?.map(Data::Bytes),
            },
            groups: section.optional("groups", |it| it.count(1..=MAX_SHARDS))?,
            placement: read_placement(placement, &section, &mut notes)?,
            map_path: map.map(path).transpose()?,
            pool: section.optional("pool", pool_id)?,
            domain: section.optional("domain", |it| it.choice(DOMAINS))?,
            per_domain: section.optional("per_domain", |it| it.count(1..=MAX_DISKS))?,
            rebuild: section.optional("rebuild", |it| it.choice(REBUILDS))?,
            replace_seconds: section.optional("replace", Setting::seconds)?,
            burst: section.optional("burst", burst)?,
            bad_sectors: section.optional("bad_sectors", bad_sectors)?,
            gives_advice: section
                .optional("advice", |it| it.choice(&[("true", true), ("false", false)]))?
                .unwrap_or(true),
            notes,
        })
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let inventory = if let Some(Hosts::InFile(path)) = &self.hosts { Some(path) } else { None };
        inventory.into_iter().chain(&self.map_path)
    }

    /// All settings but the schemes. `width` is the shards in a group of the first.
    pub fn settings(
        &self,
        source: &Source,
        lifetime: &LifetimeSection,
        width: usize,
        read_file: &mut FileReader<'_>,
    ) -> Result<Settings, ScenarioError> {
        let mut notes = self.notes.clone();
        let map = match &self.map_path {
            Some(path) => {
                let file = read_file("fleet.map", path)?;
                Some(
                    Map::read(file.text(), self.pool, width, &mut notes)
                        .map_err(|it| in_file(it, &file))?,
                )
            }
            None => None,
        };
        let Hardware { hosts, osds, used_share } =
            self.read_hosts(source, map.as_ref(), read_file, &mut notes)?;
        let stored =
            map.as_ref().and_then(Map::pool).map(|pool| pool.bytes).filter(|&bytes| bytes > 0);
        let groups = map.map(|map| map.into_groups(&hosts, osds.as_deref(), &mut notes));
        let placement = groups
            .transpose()
            .map_err(|it| it.render(source))?
            .map(Placement::Map)
            .or(self.placement.clone());
        if let Some(Placement::Map(groups)) = &placement
            && let Some(shards) =
                groups.first().map(|group| group.disks.len()).filter(|&shards| shards != width)
        {
            let message = format!(
                "the map's groups have {shards} shards, and the stripe has {width}; give the map's own as `fleet.ec`, such as \"{}+2\", or \"1+{}\" for copies",
                shards.max(3) - 2,
                shards.max(2) - 1
            );
            return Err(Problem::new(Origin::Nowhere, message).render(source));
        }
        let data = match (self.data, stored, used_share) {
            (None, Some(bytes), _) => {
                notes.assume("fleet.data", &format!("{bytes} bytes"));
                Some(Data::Bytes(bytes))
            }
            (None, None, Some(share)) => {
                notes.assume("fleet.fill", &format!("{:.1}%", 100.0 * share));
                Some(Data::Fill(share))
            }
            (given, ..) => given,
        };
        self.with_policies(hosts, data, placement, lifetime, notes).map_err(|it| it.render(source))
    }

    fn read_hosts(
        &self,
        source: &Source,
        map: Option<&Map>,
        read_file: &mut FileReader<'_>,
        notes: &mut Notes,
    ) -> Result<Hardware, ScenarioError> {
        let refuse = |message: &str| Err(Problem::new(Origin::Nowhere, message).render(source));
        let (file, mut listed) = match &self.hosts {
            None => {
                return refuse(
                    "the fleet has no hosts; give their number as `fleet.hosts`, with `fleet.disks` and `fleet.disk`, or a file of them as `fleet.inventory`. `regensim example twelve-hosts` shows a whole scenario",
                );
            }
            Some(Hosts::Listed(listed)) => (None, listed.clone()),
            Some(Hosts::InFile(path)) => (Some(read_file("fleet.inventory", path)?), Vec::new()),
            Some(Hosts::InSource) => (Some(source.clone()), Vec::new()),
        };
        let (mut osds, mut used_share) = (None, None);
        if let Some(file) = &file {
            let mut read = || {
                if !ceph::is_tree(file.text()) {
                    let (hosts, warnings) = inventory::read_hosts(file.text(), file.label())?;
                    notes.warnings.extend(warnings);
                    return Ok(hosts);
                }
                let all = osds.insert(ceph::read_osds(file.text(), &mut notes.warnings)?);
                let cluster = self.selection.cluster(all, map.and_then(Map::pool), notes)?;
                used_share = cluster.used_share;
                Ok(cluster.hosts)
            };
            listed = read().map_err(|problem| in_file(problem, file))?;
        }
        if osds.is_none() && self.selection.is_given() {
            return refuse(
                "`fleet.class`, `fleet.root` and `fleet.rack_bucket` are for the output of `ceph osd df tree`; leave them out",
            );
        }
        let hosts = self.common.complete(&listed, notes).map_err(|it| it.render(source))?;
        Ok(Hardware { hosts, osds, used_share })
    }

    fn with_policies(
        &self,
        hosts: Vec<Host>,
        data: Option<Data>,
        placement: Option<Placement>,
        lifetime: &LifetimeSection,
        mut notes: Notes,
    ) -> Result<Settings, Problem> {
        let (shared, host_count) = (&lifetime.settings, hosts.len());
        let racks = shared.racks.unwrap_or_default();
        let disks = hosts.iter().flat_map(|host| &host.disks).map(|disk| disk.reliability);
        let mut parts = disks.chain(hosts.iter().map(|host| host.reliability));
        if !lifetime.has_timeout
            && (racks.outages.is_some() || parts.any(|it| it.outages.is_some()))
        {
            let message = "with outages, `lifetime.timeout` must say how long a part may be away before its data is rebuilt; add it, as in `timeout = \"1 hour\"`";
            return Err(Problem::new(Origin::Nowhere, message));
        }
        let data = notes.or_default(data, ("fleet.fill", "80%"), fill);
        let placement =
            notes.or_default(placement, ("fleet.placement", "random"), |_| Ok(Placement::Random));
        let domain =
            notes.or_default(self.domain, ("fleet.domain", "host"), |it| it.choice(DOMAINS));
        let usual_rebuild =
            if placement == Placement::Clustered { "replacement" } else { "spare-space" };
        let rebuild = notes
            .or_default(self.rebuild, ("fleet.rebuild", usual_rebuild), |it| it.choice(REBUILDS));
        // A hot spare stands ready, and a fixed repair time is taken to be the whole of it.
        let usual_replace = if rebuild == Rebuild::Replacement { "0" } else { "1 day" };
        let usual_timeout = if shared.repair_seconds.is_some() { "0" } else { "10 min" };
        let timeout = lifetime.has_timeout.then_some(shared.timeout_seconds);
        let duration = lifetime.has_duration.then_some(shared.duration_seconds);
        let burst = self.burst.map(|(size, every_seconds)| match size {
            BurstSize::Hosts(hosts) => Burst::new(hosts, every_seconds),
            BurstSize::Share(share) => {
                Burst::new(((share * host_count as f64).round() as usize).max(1), every_seconds)
            }
        });
        Ok(Settings {
            seed: shared.seed,
            hosts,
            rack_reliability: Reliability::of(racks),
            rack_bytes_per_second: racks.uplink_bytes_per_second,
            schemes: Vec::new(),
            helpers: shared.helpers,
            data,
            groups: self.groups,
            placement,
            domain,
            per_domain: self.per_domain.unwrap_or(1),
            rebuild,
            timeout_seconds: notes
                .or_default(timeout, ("lifetime.timeout", usual_timeout), |it| it.seconds()),
            replace_seconds: notes.or_default(
                self.replace_seconds,
                ("fleet.replace", usual_replace),
                |it| it.seconds(),
            ),
            repair_seconds: shared.repair_seconds,
            burst,
            unreadable_per_bit: shared.unreadable_per_bit,
            bad_sectors: self.bad_sectors,
            duration_seconds: notes
                .or_default(duration, ("lifetime.duration", "1 year"), |it| it.seconds()),
            trials: shared.trials,
            allows_splitting: shared.allows_splitting,
            gives_advice: self.gives_advice,
            defaults: notes.defaults,
            warnings: notes.warnings,
        })
    }
}

/// A fault in a `file`. One that points at no line gets the file's name.
fn in_file(problem: Problem, file: &Source) -> ScenarioError {
    if problem.origin != Origin::Nowhere
        || problem.message.starts_with(&format!("`{}`", file.label()))
    {
        return problem.render(file);
    }
    Problem::new(Origin::Nowhere, format!("in `{}`, {}", file.label(), problem.message))
        .render(file)
}

fn unused_keys(root: &Table<'_>) -> Vec<String> {
    let has = |section: Setting<'_>, key| section.inner(key).is_some_and(Setting::is_set);
    let of_lifetime = UNUSED_LIFETIME_KEYS
        .into_iter()
        .filter(|key| root.get("lifetime").is_some_and(|it| has(it, key)));
    let nodes = || root.get("nodes").into_iter().flat_map(Setting::items);
    let of_nodes = UNUSED_NODE_KEYS.into_iter().filter(|key| nodes().any(|node| has(node, key)));
    let keys = of_lifetime
        .map(|key| format!("`lifetime.{key}`"))
        .chain(of_nodes.map(|key| format!("`nodes.{key}`")))
        .join(", ");
    if keys.is_empty() {
        return Vec::new();
    }
    vec![format!(
        "`fleet` takes its hardware, its data and its repair from `[fleet]`, and does not use {keys}"
    )]
}

fn fill(setting: Setting<'_>) -> Result<Data, Problem> {
    let share = setting.proportion().filter(|share| *share > 0.0 && *share <= 1.0);
    share.map(Data::Fill).ok_or_else(|| setting.expected("above 0 and at most 100%, as in \"80%\""))
}

fn pool_id(setting: Setting<'_>) -> Result<u64, Problem> {
    setting
        .whole(0..=u64::MAX)
        .map_err(|_| setting.expected("a pool's number, as `ceph osd lspools` lists it"))
}

fn read_placement(
    placement: Option<Setting<'_>>,
    section: &Table<'_>,
    notes: &mut Notes,
) -> Result<Option<Placement>, Problem> {
    let scatter = section.optional("scatter", |it| it.count(1..=MAX_DISKS))?;
    let read = |setting: Setting<'_>| {
        if setting.scalar().is_none() {
            let group =
                |group: Setting<'_>| group.list(|disk| disk.count(1..=MAX_DISKS)).map(Group::new);
            return Ok(Placement::Map(setting.list(group)?));
        }
        let names = [
            ("random", &Placement::Random),
            ("clustered", &Placement::Clustered),
            ("copyset", &Placement::Copyset { scatter: 0 }),
        ];
        match setting.choice(&names)? {
            Placement::Copyset { .. } => {
                let missing = "copysets need `fleet.scatter`, the number of disks that each shares groups with; add it, as in `scatter = 20`";
                Ok(Placement::Copyset { scatter: scatter.ok_or_else(|| setting.problem(missing))? })
            }
            other => Ok(other.clone()),
        }
    };
    let placement = placement.map(read).transpose()?;
    if scatter.is_some() && !matches!(placement, Some(Placement::Copyset { .. })) {
        notes
            .warnings
            .push("`fleet.scatter` is used only with `placement = \"copyset\"`".to_owned());
    }
    Ok(placement)
}

fn burst(setting: Setting<'_>) -> Result<(BurstSize, Option<f64>), Problem> {
    let table = setting.table(&["hosts", "every"])?;
    let hosts = table.required("hosts", "\"1%\"")?;
    let size = if hosts.scalar().is_some_and(|text| text.ends_with('%')) {
        hosts.proportion().filter(|share| *share > 0.0 && *share <= 1.0).map(BurstSize::Share)
    } else {
        hosts.count(1..=MAX_DISKS).ok().map(BurstSize::Hosts)
    };
    let size =
        size.ok_or_else(|| hosts.expected("a number of hosts, or a share of them such as \"1%\""))?;
    Ok((size, table.optional("every", Setting::positive_seconds)?))
}

fn bad_sectors(setting: Setting<'_>) -> Result<BadSectors, Problem> {
    let table = setting.table(&["every", "scrub"])?;
    let every_seconds = table.required("every", "\"5 years\"")?.positive_seconds()?;
    Ok(BadSectors::new(every_seconds, table.optional("scrub", Setting::positive_seconds)?))
}
