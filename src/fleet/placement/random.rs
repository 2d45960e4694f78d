//! Random, or declustered, placement that fills the disks evenly.
//!
//! Drawing each shard's disk by its size would overfill the small disks, since a large domain can
//! take only its share of a group. So each disk's number of shards is settled first. One arrangement
//! with those numbers is easy to write down, and random swaps that keep the rule then mix it. That
//! is the switch chain for graphs with given degrees.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::Rule;
use crate::fleet::ordered::Ordered;
use crate::fleet::settings::Domain;
use crate::fleet::topology::Device;
use crate::progress;

/// Mixing ends once there have been so many swaps for each shard, each of which moves two.
const SWAPS_PER_SHARD: usize = 3;
/// Or after so many passes. Swaps are refused that often only where most groups use most domains,
/// and there is then little to mix.
const MAX_PASSES: usize = 12;

/// The disks of `group_count` groups, one group after the other. The rule must allow the width.
pub(super) fn homes(
    group_count: usize,
    width: usize,
    rule: &Rule<'_>,
    rng: &mut impl Rng,
) -> Vec<Device> {
    let quotas = apportion(group_count, width, rule, rng);
    // Dealing a domain's shards to one group after another gives no group more than its share.
    let disks = rule.domains().flat_map(|domain| rule.topology.disks_of(domain));
    let shards = disks.flat_map(|&disk| std::iter::repeat_n(disk, quotas[disk.index()]));
    let mut homes = vec![Device::from_index(0); group_count * width];
    for (turn, disk) in shards.enumerate() {
        homes[turn % group_count * width + turn / group_count] = disk;
    }

    let slots = 0..homes.len();
    let mut swap_count = 0;
    for _ in 0..MAX_PASSES {
        for slot in slots.clone() {
            let other = rng.random_range(slots.clone());
            swap_count += usize::from(try_swap(&mut homes, [slot, other], width, rule));
        }
        if swap_count >= SWAPS_PER_SHARD * slots.len() {
            break;
        }
    }
    shuffle_within_domains(&mut homes, width, rule, rng);
    // Some codes repair some positions more cheaply, and no disk should keep to one of them.
    homes.chunks_mut(width).for_each(|group| group.shuffle(rng));
    homes
}

/// Gives each next shard to the disk that it leaves least full, which is D'Hondt's method. No other
/// numbers let more data fit.
fn apportion(group_count: usize, width: usize, rule: &Rule<'_>, rng: &mut impl Rng) -> Vec<usize> {
    let topology = rule.topology;
    let fill = |disk: Device, shards: usize| Ordered::new(shards as f64 / topology.bytes(disk));
    let mut queue: BinaryHeap<_> = (topology.all(Domain::Disk))
        .map(|disk| Reverse((fill(disk, 1), rng.random::<u32>(), disk)))
        .collect();
    let mut on_disk = vec![0; topology.disk_count];
    let mut in_domain = vec![0; topology.device_count()];
    let mut unplaced = group_count * width;
    while unplaced > 0 {
        let Reverse((_, lot, disk)) = queue.pop().expect("the rule was checked to have room");
        let (on_disk, in_domain) =
            (&mut on_disk[disk.index()], &mut in_domain[rule.domain_of(disk).index()]);
        if *on_disk < group_count && *in_domain < group_count.saturating_mul(rule.per_domain) {
            *on_disk += 1;
            *in_domain += 1;
            unplaced -= 1;
            queue.push(Reverse((fill(disk, *on_disk + 1), lot, disk)));
        }
    }
    on_disk
}

/// Mixes which disk of a domain each group uses. Such swaps are nearly always allowed.
fn shuffle_within_domains(homes: &mut [Device], width: usize, rule: &Rule<'_>, rng: &mut impl Rng) {
    let mut slots_by_domain = vec![Vec::new(); rule.topology.device_count()];
    for (slot, &disk) in homes.iter().enumerate() {
        slots_by_domain[rule.domain_of(disk).index()].push(slot as u32);
    }
    let has_several_disks = |domain: &Device| rule.topology.disks_of(*domain).len() > 1;
    for domain in rule.domains().filter(has_several_disks).collect_vec() {
        let slots = &slots_by_domain[domain.index()];
        for (place, &slot) in slots.iter().enumerate() {
            let other = slots[rng.random_range(0..=place)];
            try_swap(homes, [slot as usize, other as usize], width, rule);
        }
    }
}

/// Swaps the disks in two slots, unless that would break the rule.
fn try_swap(
    homes: &mut [Device],
    [first, second]: [usize; 2],
    width: usize,
    rule: &Rule<'_>,
) -> bool {
    if first % (1 << 16) == 0 {
        progress::checkpoint();
    }
    let can_take = |slot: usize, disk: Device| {
        let start = slot - slot % width;
        let others = homes[start..slot].iter().chain(&homes[slot + 1..start + width]);
        rule.allows(disk, others.copied())
    };
    let is_allowed = first / width == second / width
        || (can_take(first, homes[second]) && can_take(second, homes[first]));
    if is_allowed {
        homes.swap(first, second);
    }
    is_allowed
}
