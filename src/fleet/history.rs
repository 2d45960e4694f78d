//! What befalls the hardware: failures, outages and bursts. It knows nothing of the data, so every
//! scheme meets the same histories.
//!
//! A *death* loses a device's data. It is a failure for good, an outage that will outlast the
//! timeout, or a burst. A new, empty device then stands in its place after the timeout and the time
//! to replace it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::ordered::Ordered;
use super::settings::{Domain, Settings};
use super::topology::{Device, Topology};

/// What a death is put down to, from the narrowest to the widest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    DiskFailure,
    DiskOutage,
    HostOutage,
    HostFailure,
    RackOutage,
    RackFailure,
    Burst,
}

impl Cause {
    pub const COUNT: usize = Self::Burst as usize + 1;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    Failure,
    LongOutage,
}

/// One way for one device to die.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hazard {
    pub device: Device,
    pub mode: Mode,
}

impl Hazard {
    /// The ways in which `device` can die.
    pub fn all_of(device: Device, topology: &Topology) -> impl Iterator<Item = Self> + use<> {
        let rates = topology.rates(device);
        let failure = rates.can_fail().then_some(Mode::Failure);
        let long_outage = (rates.long_outages_per_second > 0.0).then_some(Mode::LongOutage);
        failure.into_iter().chain(long_outage).map(move |mode| Self { device, mode })
    }

    pub fn cause(self, topology: &Topology) -> Cause {
        match (topology.kind(self.device), self.mode) {
            (Domain::Disk, Mode::Failure) => Cause::DiskFailure,
            (Domain::Disk, Mode::LongOutage) => Cause::DiskOutage,
            (Domain::Host, Mode::Failure) => Cause::HostFailure,
            (Domain::Host, Mode::LongOutage) => Cause::HostOutage,
            (Domain::Rack, Mode::Failure) => Cause::RackFailure,
            (Domain::Rack, Mode::LongOutage) => Cause::RackOutage,
        }
    }

    /// Its rate at an age.
    pub fn per_second(self, topology: &Topology, age_seconds: f64) -> f64 {
        let rates = topology.rates(self.device);
        match self.mode {
            Mode::Failure => rates.failures_per_second(age_seconds),
            Mode::LongOutage => rates.long_outages_per_second,
        }
    }

    /// Its cumulative hazard up to an age.
    pub fn cumulative(self, topology: &Topology, age_seconds: f64) -> f64 {
        let rates = topology.rates(self.device);
        match self.mode {
            Mode::Failure => rates.cumulative_hazard(age_seconds),
            Mode::LongOutage => rates.long_outages_per_second * age_seconds,
        }
    }

    /// The inverse of [`Self::cumulative`].
    pub fn age_at(self, topology: &Topology, cumulative: f64) -> f64 {
        let rates = topology.rates(self.device);
        match self.mode {
            Mode::Failure => rates.age_at_hazard(cumulative),
            Mode::LongOutage => cumulative / rates.long_outages_per_second,
        }
    }
}

/// Devices that die at one moment: one of them, or the hosts of a burst.
#[derive(Debug, Clone)]
pub(super) struct Death {
    pub cause: Cause,
    pub devices: Vec<Device>,
}

impl Death {
    pub fn by(hazard: Hazard, topology: &Topology) -> Self {
        Self { cause: hazard.cause(topology), devices: vec![hazard.device] }
    }

    pub fn burst(hosts: Vec<Device>) -> Self {
        Self { cause: Cause::Burst, devices: hosts }
    }
}

pub(super) enum Event {
    Death(Death),
    /// An outage begins that will end within the timeout.
    Away(Device),
    Back(Device),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scheduled {
    /// It is void if the device that was installed then has died in another way since.
    Death {
        hazard: Hazard,
        installed_at: Ordered,
    },
    Away(Device),
    Back(Device),
    Burst,
}

#[derive(Clone)]
pub(super) struct History<'a> {
    settings: &'a Settings,
    topology: &'a Topology,
    /// `None` if nothing happens of itself.
    rng: Option<ChaCha8Rng>,
    /// Only events within the duration are kept.
    queue: BinaryHeap<Reverse<(Ordered, Scheduled)>>,
    /// For each device, when it was new. That is still to come while it waits to be replaced.
    installed_at: Vec<f64>,
}

impl<'a> History<'a> {
    /// Every device is new at time 0.
    pub fn new(settings: &'a Settings, topology: &'a Topology, rng: Option<ChaCha8Rng>) -> Self {
        let installed_at = vec![0.0; topology.device_count()];
        let mut history = Self { settings, topology, rng, queue: BinaryHeap::new(), installed_at };
        for device in topology.devices() {
            history.schedule_death(device);
            history.schedule_outage(device, 0.0);
        }
        history.schedule_burst(0.0);
        history
    }

    pub fn installed_at(&self, device: Device) -> f64 {
        self.installed_at[device.index()]
    }

    pub fn next_at(&self) -> f64 {
        self.queue.peek().map_or(f64::INFINITY, |Reverse((at, _))| at.value())
    }

    /// Takes the event at [`Self::next_at`], unless it is void. A death is left to [`Self::replace`].
    pub fn pop(&mut self) -> Option<Event> {
        let Reverse((at, scheduled)) = self.queue.pop()?;
        let now = at.value();
        match scheduled {
            Scheduled::Death { hazard, installed_at } => {
                let is_same_device = installed_at.value() == self.installed_at(hazard.device);
                is_same_device.then(|| Event::Death(Death::by(hazard, self.topology)))
            }
            Scheduled::Away(device) => {
                // The length is exponential, given that it is below the timeout.
                let mean_seconds = self.topology.rates(device).outage_seconds;
                let short_share = -(-self.settings.timeout_seconds / mean_seconds).exp_m1();
                let quantile = self.rng.as_mut()?.random::<f64>() * short_share;
                self.schedule(now - mean_seconds * (-quantile).ln_1p(), Scheduled::Back(device));
                Some(Event::Away(device))
            }
            Scheduled::Back(device) => {
                self.schedule_outage(device, now);
                Some(Event::Back(device))
            }
            Scheduled::Burst => {
                self.schedule_burst(now);
                let (size, topology) = (self.settings.burst?.hosts, self.topology);
                let picks = rand::seq::index::sample(self.rng.as_mut()?, topology.host_count, size);
                let host = |pick| Device::from_index(topology.disk_count + pick);
                Some(Event::Death(Death::burst(picks.into_iter().map(host).collect())))
            }
        }
    }

    /// Has a new `device`, with new hosts and disks inside it, stand in its place `at` a time.
    pub fn replace(&mut self, device: Device, at: f64) {
        let topology = self.topology;
        let (disks, kind) = (topology.disks_of(device), topology.kind(device));
        let mut parts = disks.to_vec();
        if kind != Domain::Disk {
            parts.extend(disks.iter().map(|&disk| topology.host_of(disk)).dedup());
        }
        if kind == Domain::Rack {
            parts.push(device);
        }
        for part in parts {
            self.installed_at[part.index()] = at;
            self.schedule_death(part);
        }
    }

    fn schedule_death(&mut self, device: Device) {
        let installed_at = self.installed_at(device);
        for hazard in Hazard::all_of(device, self.topology) {
            let life_seconds = hazard.age_at(self.topology, self.draw_exponential());
            let death = Scheduled::Death { hazard, installed_at: Ordered::new(installed_at) };
            self.schedule(installed_at + life_seconds, death);
        }
    }

    fn schedule_outage(&mut self, device: Device, now: f64) {
        let rates = self.topology.rates(device);
        let short_per_second = rates.outages_per_second - rates.long_outages_per_second;
        if short_per_second > 0.0 {
            let at = now + self.draw_exponential() / short_per_second;
            self.schedule(at, Scheduled::Away(device));
        }
    }

    fn schedule_burst(&mut self, now: f64) {
        let per_second = self.settings.bursts_per_second();
        if per_second > 0.0 {
            let at = now + self.draw_exponential() / per_second;
            self.schedule(at, Scheduled::Burst);
        }
    }

    fn draw_exponential(&mut self) -> f64 {
        self.rng.as_mut().map_or(f64::INFINITY, |rng| rng.sample(Exp1))
    }

    fn schedule(&mut self, at: f64, event: Scheduled) {
        if at < self.settings.duration_seconds {
            self.queue.push(Reverse((Ordered::new(at), event)));
        }
    }
}
