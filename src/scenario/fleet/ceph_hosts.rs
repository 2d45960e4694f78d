//! Chooses the disks of a Ceph cluster that make up the fleet, and lists them host by host.

use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;

use super::defaults::Notes;
use crate::scenario::ceph::{Osd, Pool, Status};
use crate::scenario::error::{Origin, Problem};
use crate::scenario::listed_hosts::{DiskKeys, ListedDisks, ListedHost};
use crate::scenario::setting::{Setting, Table};
use crate::text::{abridged, quoted};

pub(super) const KEYS: [&str; 3] = ["class", "root", "rack_bucket"];
const MAX_SHOWN_NAMES: usize = 6;

/// The keys that choose among a cluster's disks.
#[derive(Debug, Clone)]
pub(super) struct Selection {
    class: Option<String>,
    root: Option<String>,
    /// The kind of bucket that stands for a rack.
    rack_bucket: Option<String>,
}

/// The disks that were chosen.
pub(super) struct Cluster {
    pub hosts: Vec<ListedHost>,
    /// How full they are today, unless they are empty.
    pub used_share: Option<f64>,
}

/// The first few, for a message.
pub(super) fn some_of(names: impl IntoIterator<Item = String>) -> String {
    abridged(&names.into_iter().collect_vec(), MAX_SHOWN_NAMES)
}

pub(super) fn osd_name(id: u32) -> String {
    format!("osd.{id}")
}

fn class_of(osd: &Osd) -> Option<&str> {
    osd.class.as_deref()
}

fn root_of(osd: &Osd) -> Option<&str> {
    osd.bucket("root")
}

impl Selection {
    pub fn read(section: &Table<'_>) -> Result<Self, Problem> {
        let [class, root, rack_bucket] = KEYS.map(|key| section.optional(key, Setting::name));
        Ok(Self { class: class?, root: root?, rack_bucket: rack_bucket? })
    }

    pub fn is_given(&self) -> bool {
        self.class.is_some() || self.root.is_some() || self.rack_bucket.is_some()
    }

    /// With a `pool`, the fleet is the disks of the classes and roots that it uses, since Ceph would
    /// rebuild onto no others.
    pub fn cluster(
        &self,
        all: &[Osd],
        pool: Option<&Pool>,
        notes: &mut Notes,
    ) -> Result<Cluster, Problem> {
        let is_in = |osd: &&Osd| {
            osd.status != Status::Out && osd.bytes > 0 && osd.bucket_kinds().next().is_some()
        };
        let (mut osds, out): (Vec<_>, Vec<_>) = all.iter().partition(is_in);
        let names = |osds: &[&Osd]| some_of(osds.iter().map(|osd| osd_name(osd.id)));
        if !out.is_empty() {
            notes.warnings.push(format!(
                "the disks that are out, have no weight or are in no bucket are left out: {}",
                names(&out)
            ));
        }
        let used: Option<HashSet<_>> = pool.map(|pool| pool.osds().collect());
        let traits = [
            ("class", &self.class, class_of as fn(&Osd) -> Option<&str>),
            ("root", &self.root, root_of),
        ];
        for (key, wanted, value_of) in traits {
            let known = osds.iter().map(|&osd| value_of(osd)).unique().collect_vec();
            let listed = some_of(known.iter().flatten().map(|value| quoted(value)));
            let is_in_pool = |osd: &&&Osd| used.as_ref().is_none_or(|used| used.contains(&osd.id));
            let in_use =
                osds.iter().filter(is_in_pool).map(|&osd| value_of(osd)).unique().collect_vec();
            let kept = match wanted.as_deref() {
                Some(wanted) if !known.contains(&Some(wanted)) => {
                    return Err(refusal(format!(
                        "no disk has the {key} {}; `fleet.{key}` may be one of {listed}",
                        quoted(wanted)
                    )));
                }
                Some(wanted) if pool.is_some() && in_use != [Some(wanted)] => {
                    return Err(refusal(format!(
                        "the pool has disks of another {key} than {}; leave `fleet.{key}` out",
                        quoted(wanted)
                    )));
                }
                Some(wanted) => vec![Some(wanted)],
                None if in_use.is_empty() => known,
                None => in_use,
            };
            if kept.len() > 1 && pool.is_none() {
                notes.warnings.push(format!("the disks differ in their {key}, and all are taken as one pool; to keep to one, set `fleet.{key}` to one of {listed}"));
            }
            osds.retain(|osd| kept.contains(&value_of(osd)));
        }
        let down = osds.iter().copied().filter(|osd| osd.status == Status::Down).collect_vec();
        if !down.is_empty() {
            notes.warnings.push(format!(
                "the disks that are down but still in are taken to be healthy: {}",
                names(&down)
            ));
        }
        self.check_buckets(&osds, notes)?;
        if pool.is_none() {
            warn_of_weights(&osds, notes);
        }
        Ok(Cluster { hosts: self.by_host(&osds), used_share: used_share(&osds) })
    }

    fn check_buckets(&self, osds: &[&Osd], notes: &mut Notes) -> Result<(), Problem> {
        let kinds = osds.iter().flat_map(|osd| osd.bucket_kinds()).unique().collect_vec();
        if let Some(kind) = self.rack_bucket.as_deref().filter(|kind| !kinds.contains(kind)) {
            let known = some_of(kinds.iter().map(|kind| quoted(kind)));
            return Err(refusal(format!(
                "no bucket is a {}; `fleet.rack_bucket` may be one of {known}",
                quoted(kind)
            )));
        }
        let is_read = |kind: &str| ["host", "root", self.rack_kind()].contains(&kind);
        let divides = |kind: &str| !osds.iter().map(|osd| osd.bucket(kind)).all_equal();
        if let Some(kind) = kinds.into_iter().find(|kind| !is_read(kind) && divides(kind)) {
            notes.warnings.push(format!("buckets of the type {} are not modelled; to take them for the racks, give that as `fleet.rack_bucket`", quoted(kind)));
        }
        Ok(())
    }

    fn rack_kind(&self) -> &str {
        self.rack_bucket.as_deref().unwrap_or("rack")
    }

    /// A disk that is in no host is a host of its own.
    fn by_host(&self, osds: &[&Osd]) -> Vec<ListedHost> {
        let mut hosts = IndexMap::<String, ListedHost>::new();
        for osd in osds {
            let name = osd.bucket("host").map_or_else(|| osd_name(osd.id), str::to_owned);
            let host = hosts.entry(name.clone()).or_insert_with(|| ListedHost {
                name: Some(name),
                count: 1,
                rack: osd.bucket(self.rack_kind()).map(str::to_owned),
                ..ListedHost::default()
            });
            host.disks.push(ListedDisks {
                count: 1,
                name: Some(osd_name(osd.id)),
                class: osd.class.clone(),
                keys: DiskKeys { bytes: Some(osd.bytes), ..DiskKeys::default() },
            });
        }
        hosts.into_values().collect()
    }
}

/// To a tenth of a percent, so that the default which a result states is the one that was used.
fn used_share(osds: &[&Osd]) -> Option<f64> {
    let in_use = osds.iter().filter(|osd| osd.used_bytes > 0);
    let used_bytes: f64 = in_use.clone().map(|osd| osd.used_bytes as f64).sum();
    let share = used_bytes / in_use.map(|osd| osd.bytes as f64).sum::<f64>();
    (share > 0.0).then(|| (1000.0 * share).round().clamp(1.0, 1000.0) / 1000.0)
}

/// Groups are placed by the disks' sizes, which is not what Ceph does if their weights differ from those.
fn warn_of_weights(osds: &[&Osd], notes: &mut Notes) {
    let ratio = |osd: &Osd| osd.weighed_bytes / osd.bytes as f64;
    let Some(usual) =
        osds.iter().map(|osd| ratio(osd)).sorted_by(f64::total_cmp).nth(osds.len() / 2)
    else {
        return;
    };
    let unusual = osds.iter().filter(|osd| (ratio(osd) / usual - 1.0).abs() > 0.15);
    let unusual = some_of(unusual.map(|osd| osd_name(osd.id)));
    if !unusual.is_empty() {
        notes.warnings.push(format!(
            "the CRUSH weights of {unusual} do not follow their sizes, and the groups are placed by size; for Ceph's own placement, give `fleet.map`"
        ));
    }
}

fn refusal(message: String) -> Problem {
    Problem::new(Origin::Nowhere, message)
}
