//! Placements that keep every group to one of a few sets of disks: clusters and copysets.
//!
//! Both cut the fleet into sets that share no disk. Copysets (Cidon and others, USENIX ATC 2013) do
//! that several times over, each time in another random order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::Rule;
use super::balance::Fills;
use crate::fleet::ordered::Ordered;
use crate::fleet::topology::{Device, Topology};
use crate::progress;

type Set = Vec<Device>;

pub(super) fn clusters(width: usize, rule: &Rule<'_>) -> Vec<Set> {
    best_partition(width, rule, &mut |device| device.index() as u64)
}

pub(super) fn copysets(
    rounds: usize,
    width: usize,
    rule: &Rule<'_>,
    rng: &mut impl Rng,
) -> Vec<Set> {
    let round = |_| {
        progress::checkpoint();
        best_partition(width, rule, &mut |_| rng.random())
    };
    (0..rounds).flat_map(round).collect()
}

/// Gives each next group to the set that it leaves least full.
pub(super) fn homes(
    sets: &[Set],
    group_count: usize,
    shard_symbols: &[u64],
    topology: &Topology,
    rng: &mut impl Rng,
) -> Vec<Device> {
    let mut fills = Fills::new(topology, shard_symbols);
    let mut queue: BinaryHeap<_> =
        (0..sets.len()).map(|set| Reverse((Ordered::new(0.0), 0_usize, set))).collect();
    let mut homes = Vec::with_capacity(group_count * shard_symbols.len());
    while homes.len() < group_count * shard_symbols.len() {
        let Reverse((known_fill, uses, set)) = queue.pop().expect("the rule allows a set");
        let mut group = sets[set].clone();
        group.shuffle(rng);
        fills.arrange(&mut group);
        // Its disks may have taken other groups since it was queued.
        let fill = fills.with(&group);
        if fill > known_fill {
            queue.push(Reverse((fill, uses, set)));
            continue;
        }
        fills.add(&group);
        homes.extend(group);
        queue.push(Reverse((fill, uses + 1, set)));
    }
    homes
}

/// Which domain the next disk of a set is taken from.
#[derive(Clone, Copy)]
enum Preference {
    /// This leaves the fewest disks over.
    MostDisksLeft,
    /// This keeps like sizes together, as a set holds only as much as its smallest disk allows.
    LargestDisk,
}

/// `lot` settles ties: the lower goes first.
fn best_partition(width: usize, rule: &Rule<'_>, lot: &mut dyn FnMut(Device) -> u64) -> Vec<Set> {
    let smallest =
        |set: &Set| set.iter().map(|&it| rule.topology.bytes(it)).fold(f64::MAX, f64::min);
    let room = |sets: &Vec<Set>| Ordered::new(sets.iter().map(smallest).sum());
    [Preference::LargestDisk, Preference::MostDisksLeft]
        .map(|preference| partition(width, rule, preference, lot))
        .into_iter()
        .max_by_key(room)
        .unwrap_or_default()
}

fn partition(
    width: usize,
    rule: &Rule<'_>,
    preference: Preference,
    lot: &mut dyn FnMut(Device) -> u64,
) -> Vec<Set> {
    let topology = rule.topology;
    let size = |disk: Device| topology.bytes(disk) as u64;
    // Each domain's unused disks, with the next to be taken at the end.
    let mut unused = (rule.domains())
        .map(|domain| {
            let disks = topology.disks_of(domain).iter().copied();
            disks.sorted_by_cached_key(|&disk| (size(disk), Reverse(lot(disk)))).collect_vec()
        })
        .collect_vec();
    let mut claim = |domain: usize, disks: &[Device]| {
        let (&next, left) = (disks.last()?, disks.len() as u64);
        let rank = match preference {
            Preference::MostDisksLeft => (left, size(next)),
            Preference::LargestDisk => (size(next), left),
        };
        Some((rank, Reverse(lot(next)), domain))
    };
    let mut queue: BinaryHeap<_> =
        unused.iter().enumerate().filter_map(|(domain, disks)| claim(domain, disks)).collect();
    let mut sets = Vec::new();
    loop {
        let (mut set, mut at_limit) = (Set::new(), Vec::new());
        while set.len() < width {
            let Some((.., domain)) = queue.pop() else { return sets };
            set.extend(unused[domain].pop());
            match unused[domain].last() {
                Some(&next) if rule.allows(next, set.iter().copied()) => {
                    queue.extend(claim(domain, &unused[domain]));
                }
                _ => at_limit.push(domain),
            }
        }
        queue.extend(at_limit.into_iter().filter_map(|domain| claim(domain, &unused[domain])));
        sets.push(set);
    }
}
