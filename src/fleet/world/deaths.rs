//! What a death does to the data: which shards it takes, and which groups are then lost.
//!
//! A shard is rebuilt from front to back, so the part of a group that lacks the most shards is its
//! end. That part is lost if the whole shards cannot decode. Otherwise it may have no redundancy
//! left, and any bad sector in it then costs a stripe.

use std::cmp::Reverse;

use itertools::Itertools;

use super::state::{Change, World};
use super::strays::{State, StrayId};
use crate::fleet::history::{Cause, Death};
use crate::fleet::ordered::Ordered;
use crate::fleet::placement::GroupId;
use crate::fleet::shard_set::ShardSet;
use crate::fleet::topology::Device;

/// A group from which a death took a whole shard.
#[derive(Debug, Clone, Copy)]
pub(in crate::fleet) struct Hit {
    pub group: GroupId,
    /// Whether it had all its shards until then.
    pub was_whole: bool,
    pub fate: Fate,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::fleet) enum Fate {
    Degraded {
        missing: usize,
        /// The expected number of bad sectors in its part that has no redundancy left.
        fatal_sectors: f64,
    },
    Lost {
        /// The part of it that cannot be decoded.
        share: f64,
        /// The widest of the causes that took its shards.
        cause: Cause,
    },
}

impl World<'_> {
    /// Returns the groups that were hit, ascending.
    pub fn kill(&mut self, death: &Death) -> Vec<Hit> {
        self.changes.clear();
        self.record.usage.deaths += 1.0;
        self.deaths_since_rest = self.strain().saturating_add(1);
        let topology = self.model.topology;
        let disks = death.devices.iter().flat_map(|&device| topology.disks_of(device));
        let disks = disks.copied().sorted().collect_vec();
        death.devices.iter().for_each(|&device| self.order_replacement(device));

        let mut struck = self.take_shards(&disks, death.cause);
        self.scratch.count_steps(6 * struck.len() + 4 * disks.len());
        struck.sort_unstable();
        let hits = (struck.into_iter().dedup_with_count())
            .map(|(taken, group)| self.judge(group, taken))
            .collect_vec();
        self.record_hits(&hits);
        hits
    }

    /// Sets the times at which the death is detected, and its device is replaced and refilled.
    fn order_replacement(&mut self, device: Device) {
        let (model, topology) = (self.model, self.model.topology);
        let detected_at = self.now + model.settings.timeout_seconds;
        let installed_at = detected_at + model.settings.replace_seconds;
        self.history.replace(device, installed_at);

        // Copying back is taken to go at the pace of the slowest new disk or link.
        let disks = topology.disks_of(device);
        let seconds_for = |part| model.stored_bytes(part) / topology.bytes_per_second(part);
        let hosts = disks.iter().map(|&disk| topology.host_of(disk)).dedup();
        let new_hosts = hosts.filter(|&host| topology.disks_of(host).len() <= disks.len());
        let parts = disks.iter().copied().chain(new_hosts).chain([device]);
        let refilled_at = installed_at + parts.map(seconds_for).fold(0.0, f64::max);
        disks.iter().for_each(|disk| self.refilled_at[disk.index()] = refilled_at);
        let times = [detected_at, installed_at, refilled_at].into_iter().dedup();
        self.reviews.extend(times.map(|at| Reverse(Ordered::new(at))));
    }

    /// Loses all that is on the ascending `disks`. Returns the group of each whole shard among it.
    fn take_shards(&mut self, disks: &[Device], cause: Cause) -> Vec<GroupId> {
        let lost = State::Lost { detected_at: self.now + self.model.settings.timeout_seconds };
        let mut struck = Vec::new();
        self.scratch.count_scan(self.strays.table_len());
        let is_on_disks = |disk: Device| disks.binary_search(&disk).is_ok();
        for id in self.strays.ids_where(|stray| stray.disk().is_some_and(is_on_disks)) {
            self.abandon(id);
            let stray = &mut self.strays[id];
            if stray.is_missing() {
                stray.cause = stray.cause.max(cause);
            } else {
                stray.cause = cause;
                struck.push(stray.group);
            }
            stray.state = lost.clone();
            self.strays.note_missing(id);
        }
        let layout = self.model.layout;
        for (group, position) in disks.iter().flat_map(|&disk| layout.shards_on(disk)) {
            let is_elsewhere = self.strays.of(group).any(|(_, stray)| stray.position == position);
            if !is_elsewhere && !self.strays.is_lost(group) {
                self.strays.insert(group, position, lost.clone(), cause);
                struck.push(group);
            }
        }
        struck
    }

    /// Frees a stray's space, and counts the traffic of its unfinished repair.
    fn abandon(&mut self, id: StrayId) {
        self.release_space(id);
        let stray = &self.strays[id];
        if let Some(repair) = stray.repair() {
            if let Some(route) = &repair.route {
                let share = self.progress(stray) - repair.progress;
                self.record.usage.count(route, share);
            }
            self.disturb();
        }
    }

    /// What becomes of a group from which so many shards were just `taken`.
    fn judge(&mut self, group: GroupId, taken: usize) -> Hit {
        self.changes.push((group, Change::Struck));
        let missing = self.missing(group);
        let whole = self.model.stripe.all.minus(missing);
        let fate = if self.model.stripe.decodes(whole) {
            self.reroute(group);
            Fate::Degraded {
                missing: missing.len(),
                fatal_sectors: self.fatal_sectors(group, whole),
            }
        } else {
            self.lose(group)
        };
        Hit { group, was_whole: missing.len() == taken, fate }
    }

    /// A lost group takes no further part in the history.
    fn lose(&mut self, group: GroupId) -> Fate {
        let strays = self.strays.of(group).map(|(_, stray)| stray);
        let missing = strays.filter(|stray| stray.is_missing());
        let cause = missing.clone().map(|stray| stray.cause).max().expect("a shard is missing");
        // From front to back, one missing shard after another ends, until too few are left.
        let mut left = self.model.stripe.all;
        let mut ends = missing.map(|it| (Ordered::new(self.progress(it)), it.position)).sorted();
        let fatal_end = ends.find(|&(_, position)| {
            left = left.without(position);
            !self.model.stripe.decodes(left)
        });
        let share = 1.0 - fatal_end.expect("the whole shards cannot decode").0.value();
        for id in self.strays.of(group).map(|(id, _)| id).collect_vec() {
            self.abandon(id);
            self.strays.remove(id);
        }
        self.strays.mark_lost(group);
        Fate::Lost { share, cause }
    }

    fn fatal_sectors(&self, group: GroupId, whole: ShardSet) -> f64 {
        if !self.model.settings.has_sector_errors() {
            return 0.0;
        }
        let indispensable = self.model.stripe.indispensable(whole);
        if indispensable.len() == 0 {
            return 0.0;
        }
        let mut disks = Vec::new();
        self.locate(group, &mut disks);
        let most_progress =
            self.strays.of(group).map(|(_, it)| self.progress(it)).fold(0.0, f64::max);
        let in_shard = |position| {
            self.model.shard_bytes(position) * self.bad_sectors_per_byte(disks[position])
        };
        (1.0 - most_progress) * indispensable.positions().map(in_shard).sum::<f64>()
    }

    /// Those that fail as they are read, and those that have gone bad since they last were.
    fn bad_sectors_per_byte(&self, disk: Device) -> f64 {
        let settings = self.model.settings;
        let latent = settings.bad_sectors.map_or(0.0, |sectors| {
            let age_seconds = self.now - self.history.installed_at(disk);
            // A sector was last scrubbed at a uniform time within the period, unless it is younger.
            let unread_seconds = match sectors.scrub_seconds {
                Some(period) if age_seconds >= period => period / 2.0,
                Some(period) => age_seconds * (1.0 - age_seconds / (2.0 * period)),
                None => age_seconds,
            };
            unread_seconds / sectors.every_seconds / self.model.topology.bytes(disk)
        });
        8.0 * settings.unreadable_per_bit + latent
    }

    fn record_hits(&mut self, hits: &[Hit]) {
        let mut lost_by_cause = [0.0; Cause::COUNT];
        for hit in hits {
            match hit.fate {
                Fate::Degraded { fatal_sectors, .. } => self.record.fatal_sectors += fatal_sectors,
                Fate::Lost { share, cause } => {
                    self.record.lost_groups += share;
                    lost_by_cause[cause as usize] += 1.0;
                }
            }
        }
        let lost_count: f64 = lost_by_cause.iter().sum();
        if lost_count > 0.0 && self.record.first_loss_at.is_none() {
            self.record.first_loss_at = Some(self.now);
            self.record.first_loss_by_cause = lost_by_cause.map(|count| count / lost_count);
        }
    }
}
