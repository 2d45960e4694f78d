//! Follows some degraded groups through a natural history, and notes what could have struck them.

use std::ops::Range;

use super::guide::Level;
use crate::fleet::burst::{Bursts, Spread};
use crate::fleet::history::{Cause, Hazard};
use crate::fleet::placement::GroupId;
use crate::fleet::settings::Domain;
use crate::fleet::shard_set::ShardSet;
use crate::fleet::topology::Device;
use crate::fleet::world::{Change, World};

/// A kind of death that could strike a group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Threat {
    Device {
        hazard: Hazard,
        installed_at: f64,
    },
    /// A burst that takes just so many of the hosts with its whole shards.
    Burst {
        hits: usize,
    },
}

/// A time in which one threat hangs over one watched group, whose shards stay as they are.
#[derive(Debug, Clone)]
pub(super) struct Exposure {
    /// Its index in `Watch::watched`.
    pub watched: usize,
    pub threat: Threat,
    pub during: Range<f64>,
    /// The cumulative hazard of the threat in that time, times `weight`.
    pub hazard: f64,
    /// Above 1 where only some branches look so far.
    pub weight: f64,
    /// Where the death would leave the group.
    pub level: Level,
    /// Whether it is sure to lose the group. That is not known of a burst until it is drawn.
    pub is_fatal: bool,
}

pub(super) struct Watched {
    pub group: GroupId,
    /// Its level when the watch began.
    pub level: Level,
    /// When the watch on it ended.
    pub until: f64,
    has_improved: bool,
    /// Its exposures that have not ended yet.
    open: Range<usize>,
}

pub(super) struct Watch {
    /// Ascending by group.
    pub watched: Vec<Watched>,
    pub exposures: Vec<Exposure>,
    /// The groups that are still watched, and those of them that have had no shard rebuilt.
    active_count: usize,
    unimproved_count: usize,
    weight: f64,
    /// Scratch space.
    disks: Vec<Device>,
    domains: Vec<(Device, usize)>,
}

impl Watch {
    /// Runs `world` on, while any of the ascending `groups` is still watched.
    ///
    /// Once each has had a shard rebuilt, the rest takes long and adds little. It is then run with
    /// `late_weight`, or not at all if that is `None`.
    pub fn keep(
        mut world: World<'_>,
        groups: &[(GroupId, Level)],
        late_weight: Option<f64>,
    ) -> Self {
        let start = |&(group, level)| Watched {
            group,
            level,
            until: f64::INFINITY,
            has_improved: false,
            open: 0..0,
        };
        let mut watch = Self {
            watched: groups.iter().map(start).collect(),
            exposures: Vec::new(),
            active_count: groups.len(),
            unimproved_count: groups.len(),
            weight: 1.0,
            disks: Vec::new(),
            domains: Vec::new(),
        };
        (0..groups.len()).for_each(|index| watch.open(index, &world));
        watch.follow(&mut world, |watch| watch.unimproved_count > 0);
        if let Some(weight) = late_weight {
            watch.weight = weight;
            for index in watch.active() {
                watch.close(index, &world);
                watch.open(index, &world);
            }
            watch.follow(&mut world, |watch| watch.active_count > 0);
        }
        watch.active().into_iter().for_each(|index| watch.end(index, &world));
        watch.exposures.retain(|exposure| exposure.hazard > 0.0);
        world.scratch.count_steps(2 * watch.exposures.len());
        watch
    }

    /// Whether `group` was still watched at a time.
    pub fn has(&self, group: GroupId, time: f64) -> bool {
        self.index_of(group).is_some_and(|index| self.watched[index].until > time)
    }

    fn index_of(&self, group: GroupId) -> Option<usize> {
        self.watched.binary_search_by_key(&group, |watched| watched.group).ok()
    }

    fn active(&self) -> Vec<usize> {
        (0..self.watched.len()).filter(|&index| self.watched[index].until.is_infinite()).collect()
    }

    fn follow(&mut self, world: &mut World<'_>, goes_on: impl Fn(&Self) -> bool) {
        let duration_seconds = world.model.settings.duration_seconds;
        while goes_on(self) {
            if !world.step(duration_seconds) {
                world.now = duration_seconds;
                return;
            }
            for &(group, change) in &world.changes {
                let Some(index) = self.index_of(group) else { continue };
                if self.watched[index].until.is_finite() {
                    continue;
                }
                if change == Change::Struck || world.missing(group).len() == 0 {
                    self.end(index, world);
                    continue;
                }
                if change == Change::Rebuilt {
                    self.note_improvement(index);
                }
                self.close(index, world);
                self.open(index, world);
            }
        }
    }

    fn note_improvement(&mut self, index: usize) {
        if !std::mem::replace(&mut self.watched[index].has_improved, true) {
            self.unimproved_count -= 1;
        }
    }

    fn end(&mut self, index: usize, world: &World<'_>) {
        self.close(index, world);
        self.note_improvement(index);
        self.watched[index].until = world.now;
        self.active_count -= 1;
    }

    /// Until it is closed, a burst's exposure has its rate in `hazard`.
    fn close(&mut self, index: usize, world: &World<'_>) {
        let topology = world.model.topology;
        for exposure in &mut self.exposures[self.watched[index].open.clone()] {
            exposure.during.end = world.now;
            let Range { start, end } = exposure.during;
            let hazard = match exposure.threat {
                Threat::Device { hazard, installed_at } => {
                    hazard.cumulative(topology, end - installed_at)
                        - hazard.cumulative(topology, start - installed_at)
                }
                Threat::Burst { .. } => exposure.hazard * (end - start),
            };
            exposure.hazard = hazard * exposure.weight;
        }
    }

    /// Lists the threats to a group as it stands.
    fn open(&mut self, index: usize, world: &World<'_>) {
        let (stripe, topology) = (world.model.stripe, world.model.topology);
        let whole = world.locate(self.watched[index].group, &mut self.disks);
        let (first, turmoil) = (self.exposures.len(), self.watched[index].level.next_turmoil());
        let exposure = |threat, cause, missing, is_fatal| Exposure {
            watched: index,
            threat,
            during: world.now..world.now,
            hazard: 0.0,
            weight: self.weight,
            level: Level { cause, missing, turmoil },
            is_fatal,
        };
        for kind in [Domain::Disk, Domain::Host, Domain::Rack] {
            let domains =
                whole.positions().map(|it| (topology.domain_of(self.disks[it], kind), it));
            let is_mortal = |&(device, _): &(Device, usize)| {
                topology.kind(device) == kind && Hazard::all_of(device, topology).next().is_some()
            };
            self.domains.clear();
            self.domains.extend(domains.filter(is_mortal));
            if kind != Domain::Disk {
                self.domains.sort_unstable();
            }
            for shards in self.domains.chunk_by(|a, b| a.0 == b.0) {
                let left =
                    whole.minus(shards.iter().map(|&(_, position)| position).collect::<ShardSet>());
                let (device, missing, is_fatal) =
                    (shards[0].0, stripe.width() - left.len(), !stripe.decodes(left));
                for hazard in Hazard::all_of(device, topology) {
                    let threat =
                        Threat::Device { hazard, installed_at: world.history.installed_at(device) };
                    self.exposures.push(exposure(
                        threat,
                        hazard.cause(topology),
                        missing,
                        is_fatal,
                    ));
                }
            }
        }
        let bursts_per_second = world.model.settings.bursts_per_second();
        if let Some(burst) = world.model.settings.burst
            && bursts_per_second > 0.0
        {
            let bursts = Bursts { topology, size: burst.hosts };
            let spread =
                Spread::of(whole.positions().map(|position| self.disks[position]), topology);
            for hits in 1..=spread.hosts.min(burst.hosts) {
                let missing = stripe.width() - whole.len() + hits * spread.most_on_a_host;
                self.exposures.push(Exposure {
                    hazard: bursts_per_second * bursts.chance_of_hits(spread.hosts, hits),
                    ..exposure(Threat::Burst { hits }, Cause::Burst, missing, false)
                });
            }
        }
        self.watched[index].open = first..self.exposures.len();
    }
}
