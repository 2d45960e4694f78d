//! Each shard's home disk, and each disk's shards.

use crate::fleet::topology::{Device, Topology};

/// A group, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::fleet) struct GroupId(u32);

impl GroupId {
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where the shards lie while nothing is being repaired.
#[derive(Debug)]
pub(in crate::fleet) struct Layout {
    width: usize,
    /// Group by group.
    homes: Vec<Device>,
    /// For each disk, its indices into `homes`, ascending.
    slots: Vec<Vec<u32>>,
    /// For each disk.
    symbols: Vec<u64>,
}

impl Layout {
    /// `shard_symbols` is the size of the shard at each position of a group.
    pub(super) fn new(homes: Vec<Device>, shard_symbols: &[u64], disk_count: usize) -> Self {
        let width = shard_symbols.len();
        let (mut slots, mut symbols) = (vec![Vec::new(); disk_count], vec![0; disk_count]);
        for (slot, disk) in homes.iter().enumerate() {
            slots[disk.index()].push(slot as u32);
            symbols[disk.index()] += shard_symbols[slot % width];
        }
        Self { width, homes, slots, symbols }
    }

    /// The same homes, for shards that are cut into other numbers of symbols.
    pub fn with_shards(&self, shard_symbols: &[u64]) -> Self {
        Self::new(self.homes.clone(), shard_symbols, self.symbols.len())
    }

    pub fn group_count(&self) -> usize {
        self.homes.len() / self.width
    }

    pub fn groups(&self) -> impl Iterator<Item = GroupId> + Clone + use<> {
        (0..self.group_count()).map(GroupId::from_index)
    }

    /// The disk of each of the group's shards.
    pub fn homes(&self, group: GroupId) -> &[Device] {
        &self.homes[group.index() * self.width..][..self.width]
    }

    /// The group and the position of each shard on `disk`.
    pub fn shards_on(&self, disk: Device) -> impl ExactSizeIterator<Item = (GroupId, usize)> {
        let width = self.width as u32;
        let shard = move |&slot: &u32| (GroupId(slot / width), (slot % width) as usize);
        self.slots[disk.index()].iter().map(shard)
    }

    pub fn symbols_on(&self, disk: Device) -> u64 {
        self.symbols[disk.index()]
    }

    /// The disk that fills first, and the bytes in a symbol when it is full.
    pub fn fullest_disk(&self, topology: &Topology) -> (Device, f64) {
        let disks = (0..self.symbols.len()).map(Device::from_index);
        let limits = disks.map(|disk| (disk, topology.bytes(disk) / self.symbols_on(disk) as f64));
        limits.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a fleet has disks")
    }
}
