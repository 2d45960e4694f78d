//! One attempt at a repair: bytes on their way from helpers to a newcomer.
//!
//! This is a fluid model, with no packets. Each helper's part is a flow, which moves at a constant
//! rate between two events while both its ends are up. An uplink is split equally among the repairs
//! that use it, and a repair goes at the pace of its tightest link. That is not max-min fair
//! sharing: what a repair cannot use of its split is not passed on to the others.
//!
//! A helper that relays for others is a stage of a pipeline. Its downlink is split as an uplink is,
//! and the whole repair stands still while any of its helpers is away.
//!
//! Progress is kept as a *fraction* of the whole repair, so that an attempt with other helpers can
//! resume where this one stopped.

use rand_chacha::ChaCha8Rng;

use super::helpers::HelperLoad;
use super::history::{Site, exponential};
use super::{RepairDistribution, Settings};
use crate::repair::Sources;
use crate::system::NodeId;

/// With unreadable sectors, the fastest that a repair may go. They are met at a rate, so a read
/// that took no time would meet none.
const MAX_FRACTION_PER_SECOND: f64 = 1e3;

#[derive(Debug, Clone)]
pub(super) struct Download {
    flows: Vec<Flow>,
    /// Whether it fetches the whole file, because no regular repair was possible.
    pub is_fallback: bool,
    /// The fraction of the repair that was left for this attempt.
    pub fraction: f64,
    /// The factor by which this attempt is slower than the mean.
    slowness: f64,
    /// A helper has died. The attempt stands still until that is noticed.
    is_stranded: bool,
    /// When the flows that are running will all be through.
    pub due_at: f64,
}

/// What is left of a repair when an attempt begins.
#[derive(Debug, Clone, Copy)]
pub(super) struct Remainder {
    fraction: f64,
    slowness: f64,
}

impl Remainder {
    /// A repair that has not begun, with its time drawn if repair times vary.
    pub fn whole(settings: &Settings, rng: &mut ChaCha8Rng) -> Self {
        let slowness = match settings.repair_distribution {
            RepairDistribution::Fixed => 1.0,
            RepairDistribution::Exponential => exponential(rng),
        };
        Self { fraction: 1.0, slowness }
    }
}

/// How many repairs use each uplink.
#[derive(Debug, Default)]
pub(super) struct Uplinks {
    of_nodes: Vec<u32>,
    /// The same for the downlink of each helper that relays. Empty while none does.
    into_relays: Vec<u32>,
    /// Empty unless the racks' uplinks have a limit.
    of_racks: Vec<u32>,
}

impl Uplinks {
    pub fn clear(&mut self, settings: &Settings, site: &Site) {
        let racks = if rack_uplink(settings).is_some() { site.rack_count } else { 0 };
        self.of_nodes.clear();
        self.of_nodes.resize(settings.nodes.len(), 0);
        self.into_relays.clear();
        self.of_racks.clear();
        self.of_racks.resize(racks, 0);
    }
}

/// One helper's part, which moves while both ends are up.
#[derive(Debug, Clone, Copy)]
struct Flow {
    part: HelperLoad,
    fraction_left: f64,
    is_running: bool,
    fraction_per_second: f64,
}

impl Flow {
    fn bytes_left(&self) -> f64 {
        self.part.sent_bytes * self.fraction_left
    }
}

impl Download {
    /// An attempt that stands still until it is scheduled.
    pub fn new(parts: Vec<HelperLoad>, is_fallback: bool, remainder: Remainder) -> Self {
        let Remainder { fraction, slowness } = remainder;
        let flow = |part| Flow {
            part,
            fraction_left: fraction,
            is_running: false,
            fraction_per_second: 0.0,
        };
        let flows = parts.into_iter().map(flow).collect();
        Self { flows, is_fallback, fraction, slowness, is_stranded: false, due_at: f64::INFINITY }
    }

    /// The mean time of a repair that nothing gets in the way of.
    pub fn seconds_alone(
        parts: Vec<HelperLoad>,
        newcomer: NodeId,
        settings: &Settings,
        site: &Site,
    ) -> f64 {
        let mut download = Self::new(parts, false, Remainder { fraction: 1.0, slowness: 1.0 });
        let mut uplinks = Uplinks::default();
        uplinks.clear(settings, site);
        download.claim_links(newcomer, |_| true, site, &mut uplinks);
        download.schedule(newcomer, 0.0, settings, site, &uplinks);
        download.due_at
    }

    /// What another attempt would have left to do. A piece of the repair is done only when every
    /// helper has sent its part of it, so the flow that is furthest behind decides.
    pub fn remainder(&self) -> Remainder {
        let fraction = self.flows.iter().map(|flow| flow.fraction_left).fold(0.0, f64::max);
        Remainder { fraction, slowness: self.slowness }
    }

    /// Each helper that is reading, with its bytes per second.
    pub fn reading(&self) -> impl Iterator<Item = (NodeId, f64)> {
        let running =
            self.flows.iter().filter(|flow| flow.is_running && flow.part.read_bytes > 0.0);
        running.map(|flow| (flow.part.helper, flow.part.read_bytes * flow.fraction_per_second))
    }

    pub fn uses(&self, helper: NodeId) -> bool {
        self.flows.iter().any(|flow| flow.part.helper == helper)
    }

    pub fn strand(&mut self) {
        self.is_stranded = true;
    }

    pub fn is_complete(&self) -> bool {
        !self.is_stranded && self.flows.iter().all(|flow| flow.fraction_left == 0.0)
    }

    pub fn sources(&self) -> Sources {
        let helpers = self.flows.iter().map(|flow| flow.part.helper).collect();
        if self.is_fallback { Sources::Fallback(helpers) } else { Sources::Helpers(helpers) }
    }

    /// What each helper has sent and read so far.
    pub fn done(&self) -> impl Iterator<Item = HelperLoad> {
        self.flows.iter().map(|&Flow { part, fraction_left, .. }| HelperLoad {
            sent_bytes: part.sent_bytes * (self.fraction - fraction_left),
            read_bytes: part.read_bytes * (self.fraction - fraction_left),
            ..part
        })
    }

    /// Moves the running flows on. At `due_at` they are set to exactly 0, whatever the rounding.
    pub fn advance(&mut self, from: f64, to: f64) {
        for flow in self.flows.iter_mut().filter(|flow| flow.is_running) {
            flow.fraction_left = if to < self.due_at {
                (flow.fraction_left - flow.fraction_per_second * (to - from)).max(0.0)
            } else {
                0.0
            };
        }
    }

    /// Decides which flows run, and counts this repair on the uplinks that they use.
    pub fn claim_links(
        &mut self,
        newcomer: NodeId,
        is_up: impl Fn(NodeId) -> bool,
        site: &Site,
        uplinks: &mut Uplinks,
    ) {
        let is_pipeline = self.flows.iter().any(|flow| flow.part.receiver != newcomer);
        let is_broken = is_pipeline && self.flows.iter().any(|flow| !is_up(flow.part.helper));
        let can_receive = !self.is_stranded && is_up(newcomer) && !is_broken;
        for flow in &mut self.flows {
            flow.is_running = can_receive && flow.fraction_left > 0.0 && is_up(flow.part.helper);
            uplinks.of_nodes[flow.part.helper.index()] +=
                u32::from(flow.is_running && flow.part.sent_bytes > 0.0);
        }
        if is_pipeline {
            uplinks.into_relays.resize(uplinks.of_nodes.len(), 0);
            for (relay, _) in self.bytes_into_relays(newcomer) {
                uplinks.into_relays[relay.index()] += 1;
            }
        }
        for (rack, repairs) in uplinks.of_racks.iter_mut().enumerate() {
            *repairs += u32::from(self.bytes_leaving(rack, site) > 0.0);
        }
    }

    /// Each helper that relays, with what the running flows have yet to bring it. The flows into
    /// one relay lie together.
    fn bytes_into_relays(&self, newcomer: NodeId) -> impl Iterator<Item = (NodeId, f64)> {
        let by_receiver = self.flows.chunk_by(|a, b| a.part.receiver == b.part.receiver);
        let into_relays = by_receiver
            .filter(move |flows| flows[0].part.receiver != newcomer && flows[0].is_running);
        into_relays.map(|flows| (flows[0].part.receiver, flows.iter().map(Flow::bytes_left).sum()))
    }

    /// What the running flows have yet to send out of `rack`.
    fn bytes_leaving(&self, rack: usize, site: &Site) -> f64 {
        let leaves = |it: &&Flow| {
            it.is_running && it.part.crosses_racks && site.rack_of(it.part.helper) == Some(rack)
        };
        self.flows.iter().filter(leaves).map(Flow::bytes_left).sum()
    }

    /// Sets the pace of the running flows, and `due_at`. Every repair must have claimed its links.
    pub fn schedule(
        &mut self,
        newcomer: NodeId,
        now: f64,
        settings: &Settings,
        site: &Site,
        uplinks: &Uplinks,
    ) {
        if self.running().next().is_none() {
            self.due_at = if self.is_complete() { now } else { f64::INFINITY };
            return;
        }
        let mean_seconds = match settings.repair_seconds {
            Some(whole_seconds) => {
                self.running().map(|flow| whole_seconds * flow.fraction_left).fold(0.0, f64::max)
            }
            None => self.seconds_on_tightest_link(newcomer, settings, site, uplinks),
        };
        let max_fraction_per_second =
            if settings.unreadable_per_bit > 0.0 { MAX_FRACTION_PER_SECOND } else { f64::INFINITY };
        let least_seconds = self.remainder().fraction / max_fraction_per_second;
        let seconds = (mean_seconds * self.slowness).max(least_seconds);
        debug_assert!(seconds >= 0.0, "a download is never due in the past");
        self.due_at = now + seconds;
        for flow in &mut self.flows {
            let fraction_per_second = match settings.repair_seconds {
                Some(whole_seconds) => (whole_seconds * self.slowness).recip(),
                // The flows of one repair keep in step, and all end together.
                None => flow.fraction_left / seconds,
            };
            flow.fraction_per_second = fraction_per_second.min(max_fraction_per_second);
        }
    }

    /// How long the running flows need on the slowest of the downlinks of the newcomer and of any
    /// relays, the helpers' uplinks and the racks' uplinks.
    fn seconds_on_tightest_link(
        &self,
        newcomer: NodeId,
        settings: &Settings,
        site: &Site,
        uplinks: &Uplinks,
    ) -> f64 {
        let seconds_over = |link: Option<f64>, bytes: f64| link.map_or(0.0, |speed| bytes / speed);
        let downlink = |node: NodeId| settings.nodes[node.index()].downlink_bytes_per_second;
        let arriving = self.running().filter(|flow| flow.part.receiver == newcomer);
        let mut seconds = seconds_over(downlink(newcomer), arriving.map(Flow::bytes_left).sum());
        if !uplinks.into_relays.is_empty() {
            for (relay, bytes) in self.bytes_into_relays(newcomer) {
                let repairs = f64::from(uplinks.into_relays[relay.index()]);
                seconds = seconds.max(seconds_over(downlink(relay), bytes * repairs));
            }
        }
        for flow in self.running() {
            let helper = flow.part.helper.index();
            let uplink = settings.nodes[helper].uplink_bytes_per_second;
            let repairs = f64::from(uplinks.of_nodes[helper]);
            seconds = seconds.max(seconds_over(uplink, flow.bytes_left() * repairs));
        }
        for (rack, &repairs) in uplinks.of_racks.iter().enumerate() {
            let bytes = self.bytes_leaving(rack, site) * f64::from(repairs);
            seconds = seconds.max(seconds_over(rack_uplink(settings), bytes));
        }
        seconds
    }

    fn running(&self) -> impl Iterator<Item = &Flow> {
        self.flows.iter().filter(|flow| flow.is_running)
    }
}

/// The bytes per second that can leave each rack, if there is a limit.
fn rack_uplink(settings: &Settings) -> Option<f64> {
    settings.racks.and_then(|racks| racks.uplink_bytes_per_second)
}
