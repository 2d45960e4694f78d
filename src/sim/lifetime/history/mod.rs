//! What happens to the machines and racks: failures, outages and replacements. Repairs have no say
//! in it, so every scheme sees the same history.
//!
//! Each device is up, away with its data, or dead. Its life is Weibull and is drawn when it is
//! installed, by inverting the cumulative hazard. Its times up and away are exponential, as an
//! alternating renewal process. With a trace, the machines' outages are read from that instead.
//!
//! An outage that will outlast the timeout counts as a death from its start: nothing is read from
//! that machine again, so the file's fate is the same.
//!
//! `site.rs` lists the devices, and `rates.rs` has the laws of one. `hosts.rs` places nodes on the
//! machines of a trace, and `hazards.rs` has what branches need in order to force a death.

mod cause;
mod hazards;
mod hosts;
mod rates;
mod site;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::{Outage, Settings, Trace};
use crate::system::NodeId;
pub(super) use cause::{FailureCause, FailureMode};
use rates::NEVER;
pub(crate) use rates::Rates;
pub(super) use site::{Device, Site};

/// What an event did to a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    /// It left or came back, with its data.
    Moved,
    /// Its data is gone. Until the timeout, nobody can tell.
    Died(FailureMode),
    /// An empty machine has taken its place.
    Replaced,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Presence {
    Up,
    Away { since: f64 },
    Dead,
}

/// The present state of one device, be it a node's machine or a rack.
#[derive(Debug, Clone, Copy)]
struct Machine {
    presence: Presence,
    /// When it next leaves, returns or is replaced.
    moves_at: f64,
    installed_at: f64,
    fails_at: f64,
    /// `None` unless a trace is replayed.
    host: Option<Host>,
}

/// The machine of a trace that a node lives on.
#[derive(Debug, Clone, Copy)]
struct Host {
    /// Its index in the trace.
    machine: usize,
    next_outage: Option<Outage>,
}

impl Machine {
    const VACANT: Self = Self {
        presence: Presence::Dead,
        moves_at: NEVER,
        installed_at: 0.0,
        fails_at: NEVER,
        host: None,
    };
}

#[derive(Debug, Clone)]
pub(super) struct History<'a> {
    settings: &'a Settings,
    site: &'a Site,
    /// By device.
    machines: Vec<Machine>,
    /// In a branch, machines die only when they are killed.
    is_branch: bool,
    /// The trial's first and last moment, in seconds. It starts at 0 unless it is a window of a
    /// trace.
    pub start: f64,
    pub end: f64,
}

impl<'a> History<'a> {
    /// New machines, all up. With a trace, the window and the machines are drawn from it.
    pub fn new(settings: &'a Settings, site: &'a Site, rng: &mut ChaCha8Rng) -> Self {
        let spare = |trace: &Trace| trace.span_seconds() - settings.duration_seconds;
        let start =
            settings.trace.as_deref().map_or(0.0, |trace| spare(trace) * rng.random::<f64>());
        let mut history = Self {
            settings,
            site,
            machines: vec![Machine::VACANT; site.devices().len()],
            is_branch: false,
            start,
            end: start + settings.duration_seconds,
        };
        for device in site.devices() {
            // With too few machines up, the rest of the nodes start in an outage.
            let host = history.trace_of(device).map(|trace| history.free_host(trace, start, rng));
            history.install(device, host, start, rng);
        }
        history
    }

    /// Whether both the node's machine and its rack are up.
    pub fn is_up(&self, node: NodeId) -> bool {
        let is_up = |device: Device| self.machines[device.0].presence == Presence::Up;
        is_up(node.into()) && self.site.rack_device(node).is_none_or(is_up)
    }

    pub fn is_dead(&self, device: Device) -> bool {
        self.machines[device.0].presence == Presence::Dead
    }

    /// When the next thing happens, and to what.
    pub fn next(&self) -> (f64, Device) {
        let times = self.machines.iter().map(|machine| machine.moves_at.min(machine.fails_at));
        let (index, time) =
            times.enumerate().fold((0, NEVER), |a, b| if b.1 < a.1 { b } else { a });
        (time, Device(index))
    }

    /// Carries out what [`Self::next`] announced, which may turn out to change nothing.
    pub fn step(&mut self, device: Device, now: f64, rng: &mut ChaCha8Rng) -> Option<Change> {
        let machine = self.machines[device.0];
        if machine.fails_at <= now {
            return Some(self.kill(device, FailureMode::Failure, now));
        }
        match machine.presence {
            Presence::Up if self.needs_host(device, now) => {
                self.move_on(device, now, rng);
                None
            }
            Presence::Up => self.begin_outage(device, now, rng),
            Presence::Away { .. } => {
                self.bring_up(device, now, rng);
                Some(Change::Moved)
            }
            Presence::Dead => self.replace(device, now, rng),
        }
    }

    /// Makes `device` dead. It is replaced one timeout after it was last seen.
    pub fn kill(&mut self, device: Device, mode: FailureMode, now: f64) -> Change {
        let machine = &mut self.machines[device.0];
        let missed_since =
            if let Presence::Away { since } = machine.presence { since } else { now };
        let moves_at = (missed_since + self.settings.timeout_seconds).max(now);
        *machine = Machine { moves_at, ..Machine::VACANT };
        Change::Died(mode)
    }

    /// An outage that starts later than this is not timed out before the trial ends.
    fn last_fatal_outage(&self) -> f64 {
        self.end - self.settings.timeout_seconds
    }

    fn begin_outage(&mut self, device: Device, now: f64, rng: &mut ChaCha8Rng) -> Option<Change> {
        let (back_at, is_permanent) = match self.machines[device.0].host {
            Some(Host { next_outage: Some(outage), .. }) => {
                (outage.end_seconds, outage.is_permanent)
            }
            _ => (now + self.site.rates(device).outage_seconds * exponential(rng), false),
        };
        let times_out =
            back_at - now > self.settings.timeout_seconds && now <= self.last_fatal_outage();
        if !is_permanent && !times_out {
            let machine = &mut self.machines[device.0];
            machine.presence = Presence::Away { since: now };
            machine.moves_at = back_at;
            Some(Change::Moved)
        } else if self.is_branch {
            // This death has branches of its own, so here it does not happen.
            self.bring_up(device, now, rng);
            None
        } else if is_permanent {
            Some(self.kill(device, FailureMode::Failure, now))
        } else {
            Some(self.kill(device, FailureMode::LongOutage, now))
        }
    }

    /// Marks `device` as up, and settles when it next leaves.
    fn bring_up(&mut self, device: Device, now: f64, rng: &mut ChaCha8Rng) {
        let (machine, rates) = (&mut self.machines[device.0], self.site.rates(device));
        machine.presence = Presence::Up;
        machine.moves_at = match (self.settings.trace.as_deref(), &mut machine.host) {
            (Some(trace), Some(host)) => {
                host.next_outage = trace.outage_from(host.machine, now);
                let service = trace.service_seconds(host.machine);
                let leaves_at = if service.contains(&now) { service.end } else { now };
                host.next_outage
                    .map_or(NEVER, |outage| outage.start_seconds.max(now))
                    .min(leaves_at)
            }
            _ if rates.outages_per_second > 0.0 => {
                now + exponential(rng) / rates.outages_per_second
            }
            _ => NEVER,
        };
    }

    /// Installs a new machine, unless a trace has none free and up yet. It then sets a time to try
    /// again.
    fn replace(&mut self, device: Device, now: f64, rng: &mut ChaCha8Rng) -> Option<Change> {
        let trace = self.trace_of(device);
        let host = trace.map(|trace| self.free_host(trace, now, rng));
        let ready_at = trace.zip(host).map_or(now, |(trace, host)| trace.up_at(host, now));
        if ready_at > now {
            // A machine that another node gives up meanwhile may be back sooner.
            let others =
                self.machines.iter().map(|machine| machine.moves_at).filter(|&at| at > now);
            self.machines[device.0].moves_at = others.fold(ready_at, f64::min);
            return None;
        }
        self.install(device, host, now, rng);
        Some(Change::Replaced)
    }

    fn install(&mut self, device: Device, host: Option<usize>, now: f64, rng: &mut ChaCha8Rng) {
        let is_mortal = host.is_none() && !self.is_branch;
        let life =
            if is_mortal { self.site.rates(device).age_at_hazard(exponential(rng)) } else { NEVER };
        let host = host.map(|machine| Host { machine, next_outage: None });
        self.machines[device.0] =
            Machine { installed_at: now, fails_at: now + life, host, ..Machine::VACANT };
        self.bring_up(device, now, rng);
    }
}

/// A draw from the exponential distribution of mean 1.
pub(super) fn exponential(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(Exp1)
}
