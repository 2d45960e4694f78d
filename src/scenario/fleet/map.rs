//! The file of `fleet.map`: one pool of a Ceph cluster, or a JSON list of lists of disk numbers.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::ceph_hosts::{osd_name, some_of};
use super::defaults::Notes;
use crate::fleet::{Group, Host};
use crate::scenario::ceph::{self, Osd, Pool};
use crate::scenario::error::{Origin, Problem};

pub(super) enum Map {
    Numbered(Vec<Group>),
    Pool(Pool),
}

impl Map {
    /// Without a `pool_id`, it takes the one pool whose groups have `width` shards.
    pub fn read(
        text: &str,
        pool_id: Option<u64>,
        width: usize,
        notes: &mut Notes,
    ) -> Result<Self, Problem> {
        let refuse = |message: String| Err(Problem::new(Origin::Nowhere, message));
        if let Ok(groups) = serde_json::from_str::<Vec<Vec<usize>>>(text) {
            if pool_id.is_some() {
                return refuse(
                    "this is a plain list of groups, with no pools; leave `fleet.pool` out"
                        .to_owned(),
                );
            }
            return Ok(Self::Numbered(groups.into_iter().map(Group::new).collect()));
        }
        let pools = ceph::read_pools(text)?;
        let describe =
            |pool: &Pool| format!("{} ({} groups of {})", pool.id, pool.groups.len(), pool.width());
        let listed = pools.iter().take(40).map(describe).join(", ");
        let is_only_pool = pools.len() == 1;
        let (pools, others): (Vec<_>, Vec<_>) = pools.into_iter().partition(|pool| {
            pool_id.map_or(is_only_pool || pool.width() == width, |id| pool.id == id)
        });
        let Ok(pool) = pools.into_iter().exactly_one() else {
            return refuse(format!("set `fleet.pool` to the id of one of these pools: {listed}"));
        };
        if pool_id.is_none() {
            notes.assume("fleet.pool", &pool.id.to_string());
        }
        let numbered = pool.groups.keys().last().map_or(0, |&last| u64::from(last) + 1);
        if numbered > pool.groups.len() as u64 {
            notes.warnings.push(format!(
                "pool {} has at least {numbered} groups, and the map lists {}; the result is for those alone",
                pool.id,
                pool.groups.len()
            ));
        }
        let own_osds: HashSet<_> = pool.osds().collect();
        let neighbours =
            others.iter().filter(|other| other.osds().any(|id| own_osds.contains(&id)));
        let neighbours = some_of(neighbours.map(|other| other.id.to_string()));
        if !neighbours.is_empty() {
            notes.warnings.push(format!(
                "pool {} is taken to be alone on its disks. Other pools share them ({neighbours}), so real rebuilds take longer; raise `fleet.fill` to allow for that",
                pool.id
            ));
        }
        Ok(Self::Pool(pool))
    }

    pub fn pool(&self) -> Option<&Pool> {
        if let Self::Pool(pool) = self { Some(pool) } else { None }
    }

    /// `osds` are all disks of the cluster, if the `hosts` came from one. If not, `osd.0` is disk 1.
    pub fn into_groups(
        self,
        hosts: &[Host],
        osds: Option<&[Osd]>,
        notes: &mut Notes,
    ) -> Result<Vec<Group>, Problem> {
        let pool = match self {
            Self::Numbered(groups) => return Ok(groups),
            Self::Pool(pool) => pool,
        };
        let disks = hosts.iter().flat_map(|host| &host.disks);
        let numbers: HashMap<_, _> = disks
            .zip(1..)
            .filter_map(|(disk, number)| Some((disk.name.as_ref()?, number)))
            .collect();
        let number_of = |id: u32| match osds {
            Some(_) => numbers.get(&osd_name(id)).copied(),
            None => Some(id as usize + 1),
        };
        if let Some(osds) = osds {
            let known: HashSet<_> = osds.iter().map(|osd| osd.id).collect();
            let unknown = pool.osds().filter(|id| !known.contains(id));
            let unknown = some_of(unknown.unique().map(osd_name));
            if !unknown.is_empty() {
                let message = format!(
                    "the map has {unknown}, which the inventory lacks; give both of one cluster, taken at one time"
                );
                return Err(Problem::new(Origin::Nowhere, message));
            }
        } else {
            notes.warnings.push("the hosts are not from `ceph osd df tree`, so osd.0 is taken to be disk 1, osd.1 disk 2, and so on".to_owned());
        }

        let width = pool.width();
        let group = |(number, shards): (&u32, &Vec<Option<u32>>)| Group {
            name: Some(format!("{}.{number:x}", pool.id)),
            disks: (0..width).map(|position| number_of((*shards.get(position)?)?)).collect(),
        };
        let groups = pool.groups.iter().map(group).collect_vec();
        let short = groups.iter().filter(|group| group.disks.contains(&None));
        let short = some_of(short.filter_map(|group| group.name.clone()));
        if !short.is_empty() {
            notes.warnings.push(format!(
                "some groups lack a shard today: {short}. Each gets a disk for it, so the result is for the pool once it has healed, and its risk today is higher"
            ));
        }
        Ok(groups)
    }
}
