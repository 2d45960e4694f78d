//! The keys that describe hosts and their disks.

use itertools::Itertools;

use super::defaults::Notes;
use crate::fleet::{Disk, Host, MAX_DISKS, Reliability};
use crate::scenario::error::{Origin, Problem};
use crate::scenario::lifetime::hardware;
use crate::scenario::listed_hosts::{DiskKeys, ListedDisks, ListedHost, Speed};
use crate::scenario::setting::{Setting, Table};
use crate::text::YEAR_SECONDS;

/// The keys of an entry of `hosts`. Those from `disks` on may also stand in `[fleet]`, for all hosts.
const ENTRY_KEYS: &[&str] = &[
    "name",
    "count",
    "rack",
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
];
const FAILURE_KEYS: &[&str] = &["afr", "mttf", "weibull_shape", "outage_every", "outage_length"];

/// What `[fleet]` says of all hosts.
#[derive(Debug, Clone, Default)]
pub(super) struct Common {
    /// What is in the file fills in what a host leaves out. An override replaces what it says.
    filling: HostKeys,
    replacing: HostKeys,
    rack_count: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default)]
struct HostKeys {
    disk: DiskKeys,
    link: Option<Speed>,
    reliability: Option<Reliability>,
}

impl HostKeys {
    /// `table` may give `disk` as a list, which is then left to the caller.
    fn read(table: &Table<'_>) -> Result<Self, Problem> {
        let of_disk = hardware(table)?;
        let is_given = |key| table.get(key).is_some();
        let size = table.get("disk").filter(|disk| disk.scalar().is_some());
        let disk = DiskKeys {
            bytes: size.map(disk_bytes).transpose()?,
            speed: table.optional("disk_speed", Setting::link_speed)?,
            mean_life_seconds: (is_given("afr") || is_given("mttf"))
                .then(|| of_disk.mean_life_seconds.unwrap_or(f64::INFINITY)),
            weibull_shape: is_given("weibull_shape").then_some(of_disk.weibull_shape),
            outages: of_disk.outages,
        };
        let failures = |it: Setting<'_>| hardware(&it.table(FAILURE_KEYS)?).map(Reliability::of);
        Ok(Self {
            disk,
            link: table.optional("link", Setting::link_speed)?,
            reliability: table.optional("host_failures", failures)?,
        })
    }

    /// Only those that `section` has from overrides.
    fn overrides_in(self, section: &Table<'_>) -> Self {
        fn kept<T>(value: Option<T>, section: &Table<'_>, keys: &[&str]) -> Option<T> {
            let is_override =
                keys.iter().filter_map(|key| section.get(key)).any(Setting::is_override);
            if is_override { value } else { None }
        }
        let disk = DiskKeys {
            bytes: kept(self.disk.bytes, section, &["disk"]),
            speed: kept(self.disk.speed, section, &["disk_speed"]),
            mean_life_seconds: kept(self.disk.mean_life_seconds, section, &["afr", "mttf"]),
            weibull_shape: kept(self.disk.weibull_shape, section, &["weibull_shape"]),
            outages: kept(self.disk.outages, section, &["outage_every", "outage_length"]),
        };
        Self {
            disk,
            link: kept(self.link, section, &["link"]),
            reliability: kept(self.reliability, section, &["host_failures"]),
        }
    }
}

fn disk_bytes(setting: Setting<'_>) -> Result<u64, Problem> {
    match setting.disk_bytes()? {
        0 => Err(setting.expected("a size above 0")),
        bytes => Ok(bytes),
    }
}

fn disk_count(setting: Setting<'_>) -> Result<usize, Problem> {
    setting.count(1..=MAX_DISKS)
}

/// Reads `hosts`, which is a list of entries or only their number.
pub(super) fn read_listed(
    hosts: Setting<'_>,
    section: &Table<'_>,
    notes: &mut Notes,
) -> Result<Vec<ListedHost>, Problem> {
    let common_count = section.get("disks");
    let mut disks_of = |entry: Option<&Table<'_>>| {
        let own_count = entry.and_then(|entry| entry.get("disks"));
        let count = common_count.filter(|it| it.is_override()).or(own_count).or(common_count);
        let sizes =
            entry.and_then(|entry| entry.get("disk")).filter(|disk| disk.scalar().is_none());
        let sizes = sizes.map(|sizes| sizes.list(disk_bytes)).transpose()?;
        let keys = entry.map(HostKeys::read).transpose()?.unwrap_or_default();
        let disks = match (sizes, own_count) {
            (Some(sizes), Some(count)) if disk_count(count)? != sizes.len() => {
                return Err(
                    count.problem(format!("`disk` lists {} sizes; leave `disks` out", sizes.len()))
                );
            }
            (Some(sizes), _) => {
                let one = |bytes| ListedDisks {
                    count: 1,
                    keys: DiskKeys { bytes: Some(bytes), ..keys.disk },
                    ..ListedDisks::default()
                };
                sizes.into_iter().map(one).collect()
            }
            (None, _) => {
                let count = notes.or_default(
                    count.map(disk_count).transpose()?,
                    ("fleet.disks", "1"),
                    disk_count,
                );
                vec![ListedDisks { count, keys: keys.disk, ..ListedDisks::default() }]
            }
        };
        Ok(ListedHost {
            disks,
            link: keys.link,
            reliability: keys.reliability,
            ..ListedHost::default()
        })
    };
    if hosts.scalar().is_some() {
        return Ok(vec![ListedHost { count: hosts.count(1..=MAX_DISKS)?, ..disks_of(None)? }]);
    }
    hosts.list(|item| {
        let entry = item.table(ENTRY_KEYS)?;
        Ok(ListedHost {
            name: entry.optional("name", Setting::name)?,
            count: entry.optional("count", |it| it.count(0..=MAX_DISKS))?.unwrap_or(1),
            rack: entry.optional("rack", Setting::name)?,
            ..disks_of(Some(&entry))?
        })
    })
}

impl Common {
    pub fn read(section: &Table<'_>) -> Result<Self, Problem> {
        section.optional("disk", disk_bytes)?;
        let filling = HostKeys::read(section)?;
        let rack_count = section.optional("racks", |racks| {
            let message = "a number of racks; how they fail goes in `[lifetime.racks]`";
            racks.count(1..=MAX_DISKS).map_err(|_| racks.expected(message))
        })?;
        Ok(Self { filling, replacing: filling.overrides_in(section), rack_count })
    }

    /// Each of the `listed` hosts and disks by itself, with all that it left out filled in.
    pub fn complete(&self, listed: &[ListedHost], notes: &mut Notes) -> Result<Vec<Host>, Problem> {
        let disks_in =
            |host: &ListedHost| host.disks.iter().map(|it| it.count as f64).sum::<f64>().max(1.0);
        let disk_count: f64 = listed.iter().map(|host| host.count as f64 * disks_in(host)).sum();
        if disk_count > MAX_DISKS as f64 {
            let message = format!(
                "the fleet has {disk_count} disks, and the limit is {MAX_DISKS}; simulate one pool of it"
            );
            return Err(Problem::new(Origin::Nowhere, message));
        }
        let mut hosts = Vec::new();
        for entry in listed.iter().filter(|entry| entry.count > 0) {
            let mut disks = Vec::new();
            for alike in &entry.disks {
                disks.extend(std::iter::repeat_n(self.disk(alike, notes)?, alike.count));
            }
            let link = self.replacing.link.or(entry.link).or(self.filling.link);
            let link_bytes_per_second =
                notes.or_default(link, ("fleet.link", "10 Gbit/s"), |it| it.link_speed());
            let reliability =
                self.replacing.reliability.or(entry.reliability).or(self.filling.reliability);
            let name = |copy| {
                entry.name.as_ref().map(|name| {
                    if entry.count == 1 { name.clone() } else { format!("{name}-{copy}") }
                })
            };
            hosts.extend((1..=entry.count).map(|copy| Host {
                name: name(copy),
                rack: entry.rack.clone(),
                disks: disks.clone(),
                link_bytes_per_second,
                reliability: reliability.unwrap_or_default(),
            }));
        }
        self.put_in_racks(&mut hosts, notes)?;
        Ok(hosts)
    }

    fn disk(&self, listed: &ListedDisks, notes: &mut Notes) -> Result<Disk, Problem> {
        let keys = self.replacing.disk.or(listed.keys).or(self.filling.disk);
        let usual_speed = match listed.class.as_deref() {
            Some("ssd") => "400 MB/s",
            Some("nvme") => "1 GB/s",
            _ => "100 MB/s",
        };
        let life_seconds = notes.or_default(keys.mean_life_seconds, ("fleet.afr", "2%"), |afr| {
            Ok(YEAR_SECONDS / afr.yearly_rate()?)
        });
        let no_size = "a disk's size is missing; give it as `fleet.disk`, such as \"20 TB\", or as each host's `disk`";
        Ok(Disk {
            name: listed.name.clone(),
            bytes: keys.bytes.ok_or_else(|| Problem::new(Origin::Nowhere, no_size))?,
            bytes_per_second: notes.or_default(
                keys.speed,
                ("fleet.disk_speed", usual_speed),
                |it| it.link_speed(),
            ),
            reliability: Reliability {
                mean_life_seconds: life_seconds.is_finite().then_some(life_seconds),
                weibull_shape: keys.weibull_shape.unwrap_or(1.0),
                outages: keys.outages,
            },
        })
    }

    /// Fills `fleet.racks` racks in the order of the hosts, as evenly as they allow.
    fn put_in_racks(&self, hosts: &mut [Host], notes: &mut Notes) -> Result<(), Problem> {
        let host_count = hosts.len();
        let Some(rack_count) = self.rack_count else {
            if !hosts.iter().map(|host| host.rack.is_some()).all_equal() {
                notes.warnings.push(
                    "some hosts are in no rack, so no rack's failure or uplink touches them"
                        .to_owned(),
                );
            }
            return Ok(());
        };
        if rack_count > host_count || hosts.iter().any(|host| host.rack.is_some()) {
            let message = format!(
                "`fleet.racks` spreads the hosts over racks, so it must be at most their {host_count}, and none may have a `rack` already"
            );
            return Err(Problem::new(Origin::Nowhere, message));
        }
        for (index, host) in hosts.iter_mut().enumerate() {
            host.rack = Some((1 + index * rack_count / host_count).to_string());
        }
        Ok(())
    }
}
