//! One history of the fleet's data, as a discrete-event simulation.
//!
//! A shard goes round these states. Each arrow is in the file named beside it.
//!
//! ```text
//! at home ── deaths.rs ──▶ lost ── targets.rs ──▶ rebuilding ── scheduler.rs ──▶ at home, or
//!    ▲                                                                           displaced
//!    └────────────────────────────── targets.rs ─────────────────────────────────────┘
//! ```

mod deaths;
mod record;
mod route;
mod scheduler;
mod state;
mod strays;
mod targets;

pub(super) use deaths::{Fate, Hit};
pub(super) use record::Usage;
pub(super) use state::{Change, World};

use super::history::Event;
use super::placement::GroupId;
use super::topology::Device;

impl World<'_> {
    /// Carries out every event up to a time.
    pub fn advance_to(&mut self, time: f64) {
        while self.step(time) {}
        self.now = time;
    }

    /// Carries out the next event, and returns whether there was one by the time `until`.
    pub fn step(&mut self, until: f64) -> bool {
        let (finish_at, history_at) = (self.next_finish_at(), self.history.next_at());
        let review_at = self.reviews.peek().map_or(f64::INFINITY, |next| next.0.value());
        let next_at = finish_at.min(history_at).min(review_at).min(self.reshare_at);
        if next_at > until || next_at.is_infinite() {
            return false;
        }
        debug_assert!(next_at >= self.now, "time runs forward");
        self.now = next_at;
        self.changes.clear();
        self.scratch.count_event();
        // Of events at one moment, the sharing comes last, so that it is done once for them all.
        if next_at == finish_at {
            self.finish_next_repair();
        } else if next_at == history_at {
            match self.history.pop() {
                Some(Event::Death(death)) => drop(self.kill(&death)),
                Some(Event::Away(device)) => self.count_outage(device, 1),
                Some(Event::Back(device)) => self.count_outage(device, -1),
                None => {}
            }
        } else if next_at == review_at {
            self.reviews.pop();
            self.review_strays();
        } else {
            self.reshare();
        }
        true
    }

    /// Begins or ends an outage, and has the repairs that it touches find their helpers again.
    fn count_outage(&mut self, device: Device, change: i8) {
        let topology = self.model.topology;
        for disk in topology.disks_of(device) {
            self.outages[disk.index()] += change;
        }
        let missing = self.strays.missing_ids();
        self.scratch.count_scan(missing.len() * self.model.stripe.width());
        for id in missing {
            let group = self.strays[id].group;
            if self.strays[id].is_waiting(self.now) {
                // The disks that are back may have the room that it lacked.
                if change < 0 {
                    self.start_repair(id, Some(device));
                }
            } else if self.strays[id].repair().is_some() && self.has_disk_in(group, device) {
                self.reroute(group);
            }
        }
    }

    /// Whether one of the group's shards has its home in `device`, is there, or is being rebuilt there.
    fn has_disk_in(&self, group: GroupId, device: Device) -> bool {
        let elsewhere = self.strays.of(group).filter_map(|(_, stray)| stray.disk());
        let mut disks = self.model.layout.homes(group).iter().copied().chain(elsewhere);
        disks.any(|disk| self.model.topology.contains(device, disk))
    }
}
