//! A map that the user gives. It may break the rule, but it must name real disks.

use itertools::Itertools;

use super::Rule;
use crate::fleet::ordered::Ordered;
use crate::fleet::settings::{Domain, Group};
use crate::fleet::topology::Device;
use crate::sim::SimError;

impl Group {
    /// Its name, or else its number, for the group at `index` of a map.
    pub(in crate::fleet) fn label(&self, index: usize) -> String {
        self.name.clone().unwrap_or_else(|| (index + 1).to_string())
    }
}

/// The disks of the groups, one group after the other. A shard with no disk gets the emptiest that
/// the rule allows, as it would once the fleet has healed.
pub(super) fn homes(groups: &[Group], rule: &Rule<'_>) -> Result<Vec<Device>, SimError> {
    let (topology, width) = (rule.topology, groups[0].disks.len());
    let refusal = |index: usize, fault: String| SimError::Setting {
        key: "fleet.placement",
        message: format!("group {} {fault}", groups[index].label(index)),
    };
    let mut shard_counts = vec![0; topology.disk_count];
    for (index, group) in groups.iter().enumerate() {
        if let Some(fault) = fault_of(group, width, topology.disk_count) {
            return Err(refusal(index, fault));
        }
        group.disks.iter().flatten().for_each(|number| shard_counts[number - 1] += 1);
    }

    let mut homes = Vec::with_capacity(groups.len() * width);
    for (index, group) in groups.iter().enumerate() {
        let mut disks = group
            .disks
            .iter()
            .map(|it| it.map(|number| Device::from_index(number - 1)))
            .collect_vec();
        while let Some(gap) = disks.iter().position(Option::is_none) {
            let is_allowed = |&disk: &Device| rule.allows(disk, disks.iter().flatten().copied());
            let fill = |&disk: &Device| {
                Ordered::new(f64::from(shard_counts[disk.index()] + 1) / topology.bytes(disk))
            };
            let Some(disk) = topology.all(Domain::Disk).filter(is_allowed).min_by_key(fill) else {
                let fault = "lacks a shard, and no disk may take it; raise `fleet.per_domain`, or choose a smaller `fleet.domain`";
                return Err(refusal(index, fault.to_owned()));
            };
            shard_counts[disk.index()] += 1;
            disks[gap] = Some(disk);
        }
        homes.extend(disks.into_iter().flatten());
    }
    Ok(homes)
}

fn fault_of(group: &Group, width: usize, disk_count: usize) -> Option<String> {
    let numbers = || group.disks.iter().flatten();
    if group.disks.len() != width {
        let count = group.disks.len();
        return Some(format!(
            "has {count} shards, and the first has {width}; give all the same number"
        ));
    }
    if let Some(number) = numbers().find(|number| !(1..=disk_count).contains(number)) {
        return Some(format!("names disk {number}; the disks are numbered from 1 to {disk_count}"));
    }
    let twice = numbers().duplicates().next()?;
    Some(format!("names disk {twice} twice; give each shard its own disk"))
}
