//! The state of one history, and what can be asked of it.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rand_chacha::ChaCha8Rng;

use super::record::Record;
use super::strays::{State, Stray, StrayId, Strays};
use crate::fleet::history::History;
use crate::fleet::model::Model;
use crate::fleet::network::{Network, Resource};
use crate::fleet::ordered::Ordered;
use crate::fleet::placement::GroupId;
use crate::fleet::shard_set::ShardSet;
use crate::fleet::topology::Device;
use crate::progress;
use crate::sim::{Purpose, Streams};

/// A clone goes on just as the original would, since it has the same random numbers ahead of it.
#[derive(Clone)]
pub(in crate::fleet) struct World<'a> {
    pub model: Model<'a>,
    pub now: f64,
    pub history: History<'a>,
    pub record: Record,
    /// The groups whose whole shards the last event changed.
    pub changes: Vec<(GroupId, Change)>,
    pub scratch: Rc<Scratch<'a>>,
    /// Chooses where shards are rebuilt.
    pub(super) rng: ChaCha8Rng,
    pub(super) strays: Strays,
    /// For each disk, the outages that hide it: its own, its host's and its rack's.
    pub(super) outages: Vec<i8>,
    /// For each device, the symbols in it, or on their way to it, whose home is another disk.
    pub(super) guest_symbols: Vec<u64>,
    /// For each disk, when its displaced shards will have been copied back to it.
    pub(super) refilled_at: Vec<f64>,
    /// The times at which some loss is detected, or some disk is replaced or refilled.
    pub(super) reviews: BinaryHeap<Reverse<Ordered>>,
    /// When the repairs' rates were last set, and when they next will be.
    pub(super) shared_at: f64,
    pub(super) reshare_at: f64,
    /// When a repair last began or changed its helpers.
    pub(super) disturbed_at: f64,
    /// The repairs that finish before the rates are next set, with the first at the end.
    pub(super) finishes: Vec<(Ordered, StrayId)>,
    /// The deaths since the fleet was last at rest.
    pub(super) deaths_since_rest: u32,
    /// What holds back the repair that is to finish last.
    pub bottleneck: Option<Resource>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::fleet) enum Change {
    /// A death took a whole shard.
    Struck,
    Rebuilt,
    /// A displaced shard went home.
    Moved,
}

/// What all copies of a world share: scratch tables, and a count of the work done.
///
/// Budgets are set from that count and never from the clock, so that a seed gives the same result on
/// any machine. Each price is roughly in nanoseconds.
pub(in crate::fleet) struct Scratch<'a> {
    pub(super) network: RefCell<Network<'a>>,
    /// For each disk, the load of the repairs that are routed. It is 0 outside of routing.
    pub(super) disk_loads: RefCell<Vec<f32>>,
    work: Cell<u64>,
}

impl Scratch<'_> {
    const WORK_PER_CHECKPOINT: u64 = 1 << 24;

    pub fn work(&self) -> u64 {
        self.work.get()
    }

    pub fn count_event(&self) {
        self.spend(60);
    }

    /// For entries that are only looked at or copied.
    pub fn count_scan(&self, entries: usize) {
        self.spend(2 * entries);
    }

    /// For loads that are shared out, or other entries that take some arithmetic each.
    pub fn count_steps(&self, steps: usize) {
        self.spend(16 * steps);
    }

    fn spend(&self, work: usize) {
        let before = self.work.replace(self.work.get() + work as u64);
        if before / Self::WORK_PER_CHECKPOINT != self.work.get() / Self::WORK_PER_CHECKPOINT {
            progress::checkpoint();
        }
    }
}

impl<'a> World<'a> {
    pub fn new(model: Model<'a>, streams: Streams) -> Self {
        Self::with_failures(model, streams, Some(streams.rng(Purpose::Failures)))
    }

    /// A world in which nothing fails unless it is killed.
    pub fn without_failures(model: Model<'a>) -> Self {
        Self::with_failures(model, Streams::new(model.settings.seed, 0), None)
    }

    fn with_failures(model: Model<'a>, streams: Streams, failures: Option<ChaCha8Rng>) -> Self {
        let disk_count = model.topology.disk_count;
        let scratch = Scratch {
            network: RefCell::new(Network::new(model.topology)),
            disk_loads: RefCell::new(vec![0.0; disk_count]),
            work: Cell::new(1000),
        };
        scratch.count_steps(model.topology.device_count());
        Self {
            model,
            now: 0.0,
            history: History::new(model.settings, model.topology, failures),
            record: Record::default(),
            changes: Vec::new(),
            scratch: Rc::new(scratch),
            rng: streams.rng(Purpose::Helpers),
            strays: Strays::new(model.layout.group_count()),
            outages: vec![0; disk_count],
            guest_symbols: vec![0; model.topology.device_count()],
            refilled_at: vec![0.0; disk_count],
            reviews: BinaryHeap::new(),
            shared_at: 0.0,
            reshare_at: f64::INFINITY,
            disturbed_at: 0.0,
            finishes: Vec::new(),
            deaths_since_rest: 0,
            bottleneck: None,
        }
    }

    /// A clone, with its cost counted.
    pub fn fork(&self) -> Self {
        let entries = self.model.topology.device_count() + self.model.layout.group_count() / 8;
        self.scratch.count_scan(entries + 8 * self.strays.table_len() + 200);
        self.clone()
    }

    /// Returns the group's whole shards, and leaves the disk of each in `disks`.
    pub fn locate(&self, group: GroupId, disks: &mut Vec<Device>) -> ShardSet {
        disks.clear();
        disks.extend_from_slice(self.model.layout.homes(group));
        for (_, stray) in self.strays.of(group) {
            if let State::Displaced(disk) = stray.state {
                disks[stray.position] = disk;
            }
        }
        self.model.stripe.all.minus(self.missing(group))
    }

    pub fn missing(&self, group: GroupId) -> ShardSet {
        let strays = self.strays.of(group).map(|(_, stray)| stray);
        strays.filter(|stray| stray.is_missing()).map(|stray| stray.position).collect()
    }

    /// What is still to be rebuilt.
    pub fn missing_bytes(&self) -> f64 {
        let missing = self.strays.iter().map(|(_, stray)| stray).filter(|stray| stray.is_missing());
        missing.map(|it| (1.0 - self.progress(it)) * self.model.shard_bytes(it.position)).sum()
    }

    /// The deaths since every shard was last at home and every disk in place.
    pub fn strain(&self) -> u32 {
        let is_at_rest = self.strays.table_len() == 0 && self.reviews.is_empty();
        if is_at_rest { 0 } else { self.deaths_since_rest }
    }

    /// Whether some shard whose loss is detected must be rebuilt on its replacement, or wait for it.
    pub fn lacks_spare_space(&self) -> bool {
        let lacks_it =
            |stray: &Stray| stray.is_waiting(self.now) || stray.disk() == Some(self.home(stray));
        self.strays.iter().any(|(_, stray)| lacks_it(stray))
    }

    pub fn has_running_repair(&self) -> bool {
        self.strays.iter().any(|(_, stray)| stray.repair().is_some())
    }

    /// Whether the last event was to set the repairs' rates.
    pub fn has_fresh_rates(&self) -> bool {
        self.shared_at == self.now && self.changes.is_empty()
    }

    /// The share of a missing shard that is rebuilt by now.
    pub(super) fn progress(&self, stray: &Stray) -> f64 {
        stray.repair().map_or(0.0, |repair| {
            (repair.progress + repair.progress_per_second * (self.now - self.shared_at)).min(1.0)
        })
    }

    pub(super) fn home(&self, stray: &Stray) -> Device {
        self.model.layout.homes(stray.group)[stray.position]
    }

    pub(super) fn is_installed(&self, disk: Device) -> bool {
        self.history.installed_at(disk) <= self.now
    }

    pub(super) fn is_away(&self, disk: Device) -> bool {
        self.outages[disk.index()] > 0
    }

    /// Has the group's repairs choose their helpers again, at once.
    pub(super) fn reroute(&mut self, group: GroupId) {
        let mut has_repair = false;
        self.strays.for_each_repair(group, |repair| {
            repair.needs_route = true;
            has_repair = true;
        });
        if has_repair {
            self.disturb();
        }
    }

    /// Has the rates set anew before time moves on.
    pub(super) fn disturb(&mut self) {
        self.reshare_at = self.now;
        self.disturbed_at = self.now;
        self.finishes.clear();
    }

    /// Gives up the space that a stray takes on a disk which is not its home.
    pub(super) fn release_space(&mut self, id: StrayId) {
        let stray = &self.strays[id];
        if let Some(disk) = stray.disk().filter(|&disk| disk != self.home(stray)) {
            for device in self.model.topology.path_to(disk) {
                self.guest_symbols[device.index()] -= self.model.stripe.symbols[stray.position];
            }
        }
    }
}
