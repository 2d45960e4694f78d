//! One scheme on the fleet: all that stays the same through its trials.

use super::placement::{Layout, Rule};
use super::settings::{Group, Placement, Settings};
use super::stripe::Stripe;
use super::topology::{Device, Topology};
use crate::sim::SimError;
use crate::sim::lifetime::require;

/// The most repairs of shards, and the most outages, that one trial may be expected to have.
const MAX_TRIAL_EVENTS: f64 = 5e6;
/// The most shards that one death may take. The sharing of speeds handles all their repairs at once.
const MAX_SHARDS_PER_DEATH: f64 = 200_000.0;

#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub settings: &'a Settings,
    pub topology: &'a Topology,
    pub stripe: &'a Stripe,
    pub layout: &'a Layout,
    pub data_bytes: f64,
}

impl<'a> Model<'a> {
    pub fn rule(&self) -> Rule<'a> {
        Rule::new(self.settings, self.topology)
    }

    /// The bytes in a symbol of one group.
    pub fn symbol_bytes(&self) -> f64 {
        self.data_bytes / self.file_symbols()
    }

    /// The symbols of all groups together, before coding.
    fn file_symbols(&self) -> f64 {
        self.layout.group_count() as f64 * self.stripe.file_symbols as f64
    }

    pub fn shard_bytes(&self, position: usize) -> f64 {
        self.stripe.symbols[position] as f64 * self.symbol_bytes()
    }

    /// What is stored on a disk, in a host or in a rack while every shard is at home.
    pub fn stored_bytes(&self, device: Device) -> f64 {
        let disks = self.topology.disks_of(device).iter();
        disks.map(|&disk| self.layout.symbols_on(disk)).sum::<u64>() as f64 * self.symbol_bytes()
    }

    /// The data at which the fullest disk is full.
    pub fn usable_bytes(&self) -> f64 {
        let (_, most_symbol_bytes) = self.layout.fullest_disk(self.topology);
        most_symbol_bytes * self.file_symbols()
    }

    /// The map, if one was given and this scheme lies on it.
    pub fn given_groups(&self) -> &'a [Group] {
        match &self.settings.placement {
            Placement::Map(groups) if groups[0].disks.len() == self.stripe.width() => groups,
            _ => &[],
        }
    }

    /// The labels of the groups that have too many shards in one domain. Only a given map has any.
    pub fn rule_breaking_groups(&self) -> impl Iterator<Item = String> {
        let groups = self.given_groups().iter().zip(self.layout.groups());
        groups
            .filter(|&(_, id)| !self.rule().is_kept_by(self.layout.homes(id)))
            .map(|(group, id)| group.label(id.index()))
    }

    /// Whether the disks can hold the data, but for rounding.
    pub fn fits(&self) -> bool {
        self.data_bytes <= self.usable_bytes() * (1.0 + 1e-9)
    }

    /// Refuses a study with too many events in a natural history, or too many repairs at once.
    pub fn check_effort(&self) -> Result<(), SimError> {
        let (topology, seconds) = (self.topology, self.settings.duration_seconds);
        let shards_in = |device| -> usize {
            topology.disks_of(device).iter().map(|&disk| self.layout.shards_on(disk).len()).sum()
        };
        let events_per_second = |device| {
            let rates = topology.rates(device);
            rates.deaths_per_second(seconds) * (1 + shards_in(device)) as f64
                + rates.outages_per_second
        };
        let shards_per_host =
            (self.layout.group_count() * self.stripe.width()) as f64 / topology.host_count as f64;
        let burst_hosts = self.settings.burst.map_or(0, |burst| burst.hosts) as f64;
        let of_bursts = self.settings.bursts_per_second() * burst_hosts * (1.0 + shards_per_host);
        let events = seconds * (topology.devices().map(events_per_second).sum::<f64>() + of_bursts);
        let mortal =
            topology.devices().filter(|&it| topology.rates(it).deaths_per_second(seconds) > 0.0);
        let in_burst = if of_bursts > 0.0 { burst_hosts * shards_per_host } else { 0.0 };
        let most_taken = mortal.map(|device| shards_in(device) as f64).fold(in_burst, f64::max);
        require(most_taken <= MAX_SHARDS_PER_DEATH, "fleet.groups", || {
            format!(
                "one failure could take {most_taken:.0} shards, and the limit is {MAX_SHARDS_PER_DEATH}; lower `fleet.groups`"
            )
        })?;
        require(events <= MAX_TRIAL_EVENTS, "lifetime.duration", || {
            format!(
                "one trial would have about {events:.1e} repairs of shards and outages, and the limit is \
                 {MAX_TRIAL_EVENTS:.0e}; shorten `lifetime.duration`, lower `fleet.groups`, or raise \
                 `lifetime.timeout` above most outages"
            )
        })
    }
}
