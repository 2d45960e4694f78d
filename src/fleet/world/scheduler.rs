//! Which repairs run, from which helpers and how fast.
//!
//! All repairs that have a target run at once, as a fluid. Their rates hold until something changes.
//! The most urgent share the hardware first, and the others get what those leave.
//!
//! Setting the rates anew after each of thousands of repairs would cost the square of their number.
//! So while many are running, what one frees may lie idle for a sixteenth of the time that it ran,
//! or until a sixteenth of the most urgent repairs have finished.

use std::cmp::Reverse;
use std::rc::Rc;

use itertools::Itertools;

use super::route::Route;
use super::state::{Change, World};
use super::strays::{State, Stray, StrayId};
use crate::fleet::network::{Load, Resource};
use crate::fleet::ordered::Ordered;
use crate::fleet::settings::Domain;
use crate::fleet::shard_set::ShardSet;
use crate::fleet::topology::Device;

/// With up to so many repairs running, what one frees is shared out at once.
const FEW_REPAIRS: usize = 8;
/// With more, that may wait for this share of the time since the repairs were last disturbed, or for
/// this share of the most urgent ones.
const IDLE_SHARE: f64 = 1.0 / 16.0;
/// Repairs that would finish within this share of their time are taken to finish together.
const ROUNDING: f64 = 1e-9;

/// How fast one repair is to go.
struct Rate {
    id: StrayId,
    urgency: usize,
    progress_per_second: f64,
    bottleneck: Option<Resource>,
}

impl World<'_> {
    pub(super) fn next_finish_at(&self) -> f64 {
        self.finishes.last().map_or(f64::INFINITY, |(at, _)| at.value())
    }

    pub(super) fn finish_next_repair(&mut self) {
        let (_, id) = self.finishes.pop().expect("a repair is due");
        let stray = &self.strays[id];
        let (group, home) = (stray.group, self.home(stray));
        let repair = stray.repair().expect("whatever ends a repair early also clears the finishes");
        let (target, route) = (repair.target, repair.route.as_ref().expect("it was running"));
        self.record.usage.count(route, 1.0 - repair.progress);
        self.record.usage.count_finished(route, self.model.shard_bytes(stray.position));
        self.changes.push((group, Change::Rebuilt));

        if target == home {
            self.strays.remove(id);
        } else if self.refilled_at[home.index()] <= self.now {
            self.send_home(id);
        } else {
            self.strays[id].state = State::Displaced(target);
        }
        // The new shard may be the helper that a cheaper repair lacked.
        self.strays.for_each_repair(group, |repair| {
            repair.needs_route |= repair.route.as_ref().is_none_or(|route| route.is_fallback);
        });
    }

    /// Brings every repair up to now, and sets its helpers and its rate from here on.
    pub(super) fn reshare(&mut self) {
        let elapsed_seconds = self.now - std::mem::replace(&mut self.shared_at, self.now);
        let mut repairs = self.strays.missing_ids();
        self.scratch.count_scan(8 * repairs.len());
        repairs.retain(|&id| self.strays[id].repair().is_some());
        for &id in &repairs {
            let repair = self.strays[id].repair_mut().expect("it was picked for its repair");
            let share = (repair.progress_per_second * elapsed_seconds).min(1.0 - repair.progress);
            repair.progress += share;
            repair.progress_per_second = 0.0;
            if let Some(route) = &repair.route {
                self.record.usage.count(route, share);
            }
        }
        self.route_repairs(&repairs);
        repairs.retain(|&id| loads_of(&self.strays[id]).is_some());
        let rates = match self.model.settings.repair_seconds {
            Some(seconds) => {
                let fixed = |id| Rate {
                    id,
                    urgency: 0,
                    progress_per_second: seconds.recip(),
                    bottleneck: None,
                };
                repairs.into_iter().map(fixed).collect()
            }
            None => self.fair_rates(repairs),
        };
        self.schedule(&rates);
    }

    /// Finds helpers for those `repairs` that need them. Each takes the least busy of those that will do.
    fn route_repairs(&mut self, repairs: &[StrayId]) {
        let needs_route = |&id: &StrayId| self.strays[id].repair().is_some_and(|it| it.needs_route);
        let unrouted = repairs.iter().copied().filter(needs_route).collect_vec();
        if unrouted.is_empty() {
            return;
        }
        let (scratch, topology) = (Rc::clone(&self.scratch), self.model.topology);
        scratch.count_steps(unrouted.len() * (10 + 2 * self.model.stripe.width()));
        let disk_loads = &mut scratch.disk_loads.borrow_mut()[..];
        let add = |disk_loads: &mut [f32], loads: &[Load]| {
            for load in
                loads.iter().filter(|it| topology.kind(it.resource.device()) == Domain::Disk)
            {
                let disk = load.resource.device();
                disk_loads[disk.index()] +=
                    load.bytes_per_byte / topology.bytes_per_second(disk) as f32;
            }
        };
        for &id in &unrouted {
            self.strays[id].repair_mut().expect("it was picked for its repair").route = None;
        }
        repairs
            .iter()
            .filter_map(|&id| loads_of(&self.strays[id]))
            .for_each(|it| add(disk_loads, it));
        let mut disks = Vec::new();
        for id in unrouted {
            let route = self.find_route(&self.strays[id], disk_loads, &mut disks);
            route.iter().for_each(|route| add(disk_loads, &route.loads));
            let repair = self.strays[id].repair_mut().expect("it was picked for its repair");
            repair.route = route.map(Rc::new);
            repair.needs_route = false;
        }
        for load in repairs.iter().filter_map(|&id| loads_of(&self.strays[id])).flatten() {
            if let Some(disk_load) = disk_loads.get_mut(load.resource.device().index()) {
                *disk_load = 0.0;
            }
        }
    }

    /// `disks` is scratch space.
    fn find_route(
        &self,
        stray: &Stray,
        disk_loads: &[f32],
        disks: &mut Vec<Device>,
    ) -> Option<Route> {
        let (topology, target) = (self.model.topology, stray.repair()?.target);
        if self.is_away(target) {
            return None;
        }
        let whole = self.locate(stray.group, disks);
        let up: ShardSet = whole.positions().filter(|&it| !self.is_away(disks[it])).collect();
        disks[stray.position] = target;
        let rack_of = |position: usize| topology.rack_of(disks[position]);
        let cost = |position: usize| {
            let is_in_other_rack = rack_of(position) != topology.rack_of(target);
            (is_in_other_rack, Ordered::new(disk_loads[disks[position].index()].into()))
        };
        let turn = stray.group.index();
        let download = self.model.stripe.download(stray.position, up, turn, cost, rack_of)?;
        Some(Route::new(&self.model, download, stray.position, disks))
    }

    /// From the most urgent repair to the least.
    fn fair_rates(&self, running: Vec<StrayId>) -> Vec<Rate> {
        let mut ranked =
            running.into_iter().map(|id| (Reverse(self.urgency(id)), id)).collect_vec();
        ranked.sort_by_key(|&(urgency, _)| urgency);
        let mut network = self.scratch.network.borrow_mut();
        network.free_all();
        let mut rates = Vec::with_capacity(ranked.len());
        for class in ranked.chunk_by(|a, b| a.0 == b.0) {
            let flows =
                class.iter().filter_map(|&(_, id)| loads_of(&self.strays[id])).collect_vec();
            self.scratch.count_steps(flows.iter().map(|loads| loads.len()).sum());
            for (&(Reverse(urgency), id), allotment) in class.iter().zip(network.share(&flows)) {
                let shard_bytes = self.model.shard_bytes(self.strays[id].position);
                let progress_per_second = allotment.bytes_per_second / shard_bytes;
                rates.push(Rate {
                    id,
                    urgency,
                    progress_per_second,
                    bottleneck: allotment.bottleneck,
                });
            }
        }
        rates
    }

    /// The shards of its group that are known to be missing where this repair is working, itself
    /// included. So of a group's repairs, the one that is nearest its end is the most urgent.
    fn urgency(&self, id: StrayId) -> usize {
        let own = (self.progress(&self.strays[id]), id);
        let is_missing_here = |&(other_id, other): &(StrayId, &Stray)| match other.state {
            State::Lost { .. } => other.is_waiting(self.now),
            State::Rebuilding(_) => (self.progress(other), other_id) <= own,
            State::Displaced(_) => false,
        };
        self.strays.of(self.strays[id].group).filter(is_missing_here).count()
    }

    /// Sets the `rates`, picks the next time to do so, and lines up the repairs that finish by then.
    fn schedule(&mut self, rates: &[Rate]) {
        self.scratch.count_steps(rates.len());
        let (mut finishes, mut urgent_finishes) = (Vec::with_capacity(rates.len()), Vec::new());
        let mut last_finish_at = self.now;
        self.bottleneck = None;
        for rate in rates.iter().filter(|rate| rate.progress_per_second > 0.0) {
            let repair = self.strays[rate.id].repair_mut().expect("it is running");
            repair.progress_per_second = rate.progress_per_second;
            let finish_at = self.now + (1.0 - repair.progress) / rate.progress_per_second;
            finishes.push((Ordered::new(finish_at), rate.id));
            if rate.urgency == rates[0].urgency {
                urgent_finishes.push(Ordered::new(finish_at));
            }
            if finish_at >= last_finish_at {
                (last_finish_at, self.bottleneck) = (finish_at, rate.bottleneck);
            }
        }

        let first_at = finishes.iter().map(|(at, _)| at.value()).fold(f64::INFINITY, f64::min);
        let after = |share: f64| first_at + share * (first_at - self.disturbed_at);
        let may_wait = finishes.len() > FEW_REPAIRS && self.model.settings.repair_seconds.is_none();
        let latest_at = if may_wait && !urgent_finishes.is_empty() {
            let rank = (IDLE_SHARE * urgent_finishes.len() as f64) as usize;
            let (_, at_rank, _) = urgent_finishes.select_nth_unstable(rank);
            // The urgent may be slow, and the others must not wait for them without end.
            at_rank.value().min(after(1.0)).max(after(IDLE_SHARE))
        } else {
            after(ROUNDING)
        };
        finishes.retain(|(at, _)| at.value() <= latest_at);
        finishes.sort_unstable_by_key(|&finish| Reverse(finish));
        self.reshare_at = finishes.first().map_or(f64::INFINITY, |(at, _)| at.value());
        self.finishes = finishes;
    }
}

/// The loads of a stray's repair, if that is routed.
fn loads_of(stray: &Stray) -> Option<&[Load]> {
    Some(&stray.repair()?.route.as_ref()?.loads)
}
