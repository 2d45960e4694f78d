//! Evens out the disks' fill where a group's shards differ in size.
//!
//! The larger shards go to the larger disks, so an even count no longer makes an even fill. A local
//! search moves shards off the fullest disk for as long as that helps.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::Rule;
use crate::fleet::ordered::Ordered;
use crate::fleet::settings::Domain;
use crate::fleet::topology::{Device, Topology};
use crate::progress;

/// The search ends when so many moves in a row have not helped.
const MAX_FRUITLESS_MOVES: usize = 2000;

/// The symbols that each disk holds, while groups are added and taken away.
pub(super) struct Fills<'a> {
    topology: &'a Topology,
    shard_symbols: &'a [u64],
    /// The positions of a group, from its largest shard.
    largest_first: Vec<usize>,
    symbols: Vec<u64>,
}

impl<'a> Fills<'a> {
    pub fn new(topology: &'a Topology, shard_symbols: &'a [u64]) -> Self {
        let positions = 0..shard_symbols.len();
        let largest_first = positions.sorted_by_key(|&it| Reverse(shard_symbols[it])).collect();
        Self { topology, shard_symbols, largest_first, symbols: vec![0; topology.disk_count] }
    }

    /// Orders a group's disks so that the larger, and of equals the emptier, get the larger shards.
    pub fn arrange(&self, group: &mut [Device]) {
        if self.shard_symbols.iter().all_equal() {
            return;
        }
        let claim = |disk: &Device| {
            (Reverse(Ordered::new(self.topology.bytes(*disk))), self.symbols[disk.index()])
        };
        let disks = group.iter().copied().sorted_by_key(claim);
        self.largest_first.iter().zip(disks).for_each(|(&position, disk)| group[position] = disk);
    }

    pub fn add(&mut self, group: &[Device]) {
        for (disk, symbols) in group.iter().zip(self.shard_symbols) {
            self.symbols[disk.index()] += symbols;
        }
    }

    fn remove(&mut self, group: &[Device]) {
        for (disk, symbols) in group.iter().zip(self.shard_symbols) {
            self.symbols[disk.index()] -= symbols;
        }
    }

    /// The fill of the group's fullest disk if the group were added, in symbols per byte.
    pub fn with(&self, group: &[Device]) -> Ordered {
        let fills = group.iter().zip(self.shard_symbols).map(|(&disk, &more)| self.of(disk, more));
        fills.max().expect("a group has shards")
    }

    fn of(&self, disk: Device, more_symbols: u64) -> Ordered {
        Ordered::new((self.symbols[disk.index()] + more_symbols) as f64 / self.topology.bytes(disk))
    }
}

/// Does nothing if the shards are equal.
pub(super) fn unequal_shards(
    homes: &mut [Device],
    shard_symbols: &[u64],
    rule: &Rule<'_>,
    rng: &mut impl Rng,
) {
    if shard_symbols.iter().all_equal() {
        return;
    }
    let topology = rule.topology;
    let mut groups = homes.chunks_mut(shard_symbols.len()).collect_vec();
    let mut fills = Fills::new(topology, shard_symbols);
    let mut groups_on = vec![Vec::new(); topology.disk_count];
    for (index, group) in groups.iter_mut().enumerate() {
        fills.arrange(group);
        fills.add(group);
        group.iter().for_each(|disk| groups_on[disk.index()].push(index));
    }
    let mut by_fill: BTreeSet<_> =
        topology.all(Domain::Disk).map(|disk| (fills.of(disk, 0), disk)).collect();
    let mut fruitless_moves = 0;
    while fruitless_moves < MAX_FRUITLESS_MOVES {
        progress::checkpoint();
        fruitless_moves += 1;
        let &(highest_fill, fullest) = by_fill.last().expect("a fleet has disks");
        let &index = groups_on[fullest.index()].choose(rng).expect("the fullest disk has shards");
        let target = Device::from_index(rng.random_range(0..topology.disk_count));
        let mut moved = groups[index].iter().copied().filter(|&disk| disk != fullest).collect_vec();
        if target == fullest || !rule.allows(target, moved.iter().copied()) {
            continue;
        }
        moved.push(target);
        let touched = [&moved[..], &[fullest]].concat();
        for &disk in &touched {
            by_fill.remove(&(fills.of(disk, 0), disk));
        }
        let fills_before = moved.iter().map(|&disk| (disk, fills.of(disk, 0))).collect_vec();
        fills.remove(groups[index]);
        fills.arrange(&mut moved);
        fills.add(&moved);
        // Another disk may be just as full. It then only must not get fuller.
        let helps = fills_before
            .iter()
            .all(|&(disk, before)| fills.of(disk, 0) < highest_fill || fills.of(disk, 0) <= before);
        if helps {
            groups[index].copy_from_slice(&moved);
            groups_on[fullest.index()].retain(|&other| other != index);
            groups_on[target.index()].push(index);
            fruitless_moves = 0;
        } else {
            fills.remove(&moved);
            fills.add(groups[index]);
        }
        by_fill.extend(touched.iter().map(|&disk| (fills.of(disk, 0), disk)));
    }
}
