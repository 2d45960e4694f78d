//! Bursts that are aimed at groups, and the chance that one burst loses data.
//!
//! A small burst seldom takes several hosts of any one group. So a group is picked first, and the
//! burst is drawn given that it takes so many of that group's hosts. Its weight allows for every
//! other group that could have led to the same burst. This is Karp and Luby's estimator of a union.

use std::collections::HashMap;

use itertools::Itertools;
use rand::Rng;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::seq::IndexedRandom;
use serde::Serialize;
use statrs::function::factorial::ln_binomial;

use super::model::Model;
use super::placement::GroupId;
use super::shard_set::ShardSet;
use super::topology::{Device, Topology};
use crate::progress;
use crate::sim::{Interval, Moments, Purpose, Streams};

/// Where a burst is expected to lose this many groups, losses are common enough to count.
const COUNTABLE_GROUPS: f64 = 2.0;
/// The shards that the bursts of one estimate may pass over, and the fewest and most bursts.
const SAMPLE_SHARDS: usize = 20_000_000;
const SAMPLE_BURSTS: std::ops::RangeInclusive<usize> = 100..=5000;
/// A point of the curve takes that many bursts divided by this.
const CURVE_SAMPLE_DIVISOR: usize = 10;

/// The chance of loss for one size of burst.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BurstLoss {
    /// The hosts that it takes.
    pub hosts: usize,
    /// The chance that it loses any data, if the fleet was whole before it.
    pub loss_probability: Interval,
}

/// How a group's shards lie on hosts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Spread {
    pub hosts: usize,
    pub most_on_a_host: usize,
}

impl Spread {
    pub fn of(disks: impl Iterator<Item = Device>, topology: &Topology) -> Self {
        let counts = disks.map(|disk| topology.host_of(disk)).sorted_unstable().dedup_with_count();
        let start = Self { hosts: 0, most_on_a_host: 0 };
        counts.fold(start, |spread, (count, _)| Self {
            hosts: spread.hosts + 1,
            most_on_a_host: spread.most_on_a_host.max(count),
        })
    }
}

/// A burst of some size in a fleet.
#[derive(Clone, Copy)]
pub(super) struct Bursts<'a> {
    pub topology: &'a Topology,
    pub size: usize,
}

impl Bursts<'_> {
    /// The hypergeometric chance that it takes just so many `hits` among so many given `hosts`.
    pub fn chance_of_hits(self, hosts: usize, hits: usize) -> f64 {
        let (all, size) = (self.topology.host_count as u64, self.size as u64);
        let Some(misses) = size.checked_sub(hits as u64) else { return 0.0 };
        let ways = ln_binomial(hosts as u64, hits as u64) + ln_binomial(all - hosts as u64, misses);
        (ways - ln_binomial(all, size)).exp()
    }

    /// The hosts of a burst, ascending, given that it has just so many `hits` among the ascending
    /// `targets`.
    pub fn draw(self, targets: &[Device], hits: usize, rng: &mut impl Rng) -> Vec<Device> {
        let other_count = self.topology.host_count - targets.len();
        let picks = rand::seq::index::sample(rng, other_count, self.size - hits);
        let other = |pick: usize| {
            let skip = |index: usize, target: &Device| index + usize::from(target.index() <= index);
            Device::from_index(targets.iter().fold(self.topology.disk_count + pick, skip))
        };
        picks.into_iter().map(other).chain(targets.sample(rng, hits).copied()).sorted().collect()
    }

    /// The hosts of these disks, ascending.
    pub fn hosts_of(self, disks: impl Iterator<Item = Device>) -> Vec<Device> {
        disks.map(|disk| self.topology.host_of(disk)).sorted_unstable().dedup().collect()
    }
}

/// Draws and judges bursts, on the groups as they lie while every shard is at home.
pub(super) struct BurstSampler<'a> {
    model: Model<'a>,
    spreads: Vec<Spread>,
    /// For each group, its index into `spreads`.
    spread_of: Vec<u32>,
    /// For each host, from the first.
    groups_on: Vec<Vec<GroupId>>,
}

impl<'a> BurstSampler<'a> {
    pub fn new(model: Model<'a>) -> Self {
        let (topology, layout) = (model.topology, model.layout);
        let (mut spreads, mut indices) = (Vec::new(), HashMap::new());
        let mut groups_on = vec![Vec::new(); topology.host_count];
        let mut spread_of = Vec::with_capacity(layout.group_count());
        for group in layout.groups() {
            let spread = Spread::of(layout.homes(group).iter().copied(), topology);
            spread_of.push(*indices.entry(spread).or_insert_with(|| {
                spreads.push(spread);
                spreads.len() as u32 - 1
            }));
            for &disk in layout.homes(group) {
                let on_host = &mut groups_on[topology.host_of(disk).index() - topology.disk_count];
                if on_host.last() != Some(&group) {
                    on_host.push(group);
                }
            }
        }
        Self { model, spreads, spread_of, groups_on }
    }

    /// Aims bursts of a `size` by the `value` of taking so many hosts of a group. `None` if no burst
    /// has any.
    pub fn aim(&self, size: usize, value: impl Fn(Spread, usize) -> f64) -> Option<Proposal> {
        let bursts = Bursts { topology: self.model.topology, size };
        let by_hits = |&spread: &Spread| {
            let of_hits = |hits| if hits == 0 { 0.0 } else { value(spread, hits) };
            (0..=spread.hosts).map(of_hits).collect_vec()
        };
        let values = self.spreads.iter().map(by_hits).collect_vec();
        let weigh = |values: &Vec<f64>| {
            let chance = |hits| bursts.chance_of_hits(values.len() - 1, hits);
            values.iter().enumerate().map(|(hits, value)| value * chance(hits)).collect_vec()
        };
        let weights = values.iter().map(weigh).collect_vec();
        let sums = weights.iter().map(|weights| weights.iter().sum::<f64>()).collect_vec();
        let groups = WeightedIndex::new(self.spread_of.iter().map(|&it| sums[it as usize])).ok()?;
        Some(Proposal { size, values, weights, groups })
    }

    /// The hosts of an aimed burst, ascending.
    pub fn draw(&self, proposal: &Proposal, rng: &mut impl Rng) -> Vec<Device> {
        let bursts = Bursts { topology: self.model.topology, size: proposal.size };
        let group = GroupId::from_index(proposal.groups.sample(rng));
        let weights = &proposal.weights[self.spread_of[group.index()] as usize];
        let hits =
            WeightedIndex::new(weights).expect("the group was drawn by their sum").sample(rng);
        bursts.draw(&bursts.hosts_of(self.model.layout.homes(group).iter().copied()), hits, rng)
    }

    /// The groups that give these hosts any value as a burst, and how much likelier the proposal makes
    /// that burst than it is by nature.
    pub fn assess(&self, proposal: &Proposal, hosts: &[Device]) -> (Vec<GroupId>, f64) {
        let on_hosts = hosts
            .iter()
            .flat_map(|host| &self.groups_on[host.index() - self.model.topology.disk_count]);
        let mut hits = vec![0_u16; self.spread_of.len()];
        on_hosts.clone().for_each(|group| hits[group.index()] += 1);
        let (mut valued, mut total_value) = (Vec::new(), 0.0);
        for &group in on_hosts {
            let hits = std::mem::take(&mut hits[group.index()]);
            let value = proposal.values[self.spread_of[group.index()] as usize][usize::from(hits)];
            if value > 0.0 {
                valued.push(group);
                total_value += value;
            }
        }
        (valued, total_value / proposal.mean_value())
    }

    /// The chance that one burst of a `size` loses data, as exactly as its budget allows.
    pub fn loss_probability(&self, size: usize) -> Interval {
        self.estimate(size, 1)
    }

    /// The same for sizes from one host up, until a loss is as good as certain.
    pub fn curve(&self) -> Vec<BurstLoss> {
        let host_count = self.model.topology.host_count;
        let next_size =
            |&size: &usize| (size < host_count).then(|| (size + size.div_ceil(4)).min(host_count));
        std::iter::successors(Some(1), next_size)
            .map(|hosts| BurstLoss {
                hosts,
                loss_probability: self.estimate(hosts, CURVE_SAMPLE_DIVISOR),
            })
            .take_while_inclusive(|point| point.loss_probability.estimate < 0.99)
            .collect()
    }

    fn estimate(&self, size: usize, sample_divisor: usize) -> Interval {
        let Model { stripe, layout, topology, settings, .. } = self.model;
        let may_be_fatal = |spread: Spread, hits: usize| {
            if hits * spread.most_on_a_host > stripe.survives { 1.0 } else { 0.0 }
        };
        let Some(proposal) = self.aim(size, may_be_fatal) else {
            return Interval { estimate: 0.0, low: 0.0, high: 0.0 };
        };
        let shards_each = size * (1 + layout.group_count() * stripe.width() / topology.host_count);
        let sample_size = (SAMPLE_SHARDS / shards_each).min(*SAMPLE_BURSTS.end()) / sample_divisor;
        let sample_size = sample_size.max(*SAMPLE_BURSTS.start()) as u64;
        let is_counted = proposal.mean_value() >= COUNTABLE_GROUPS;
        let rng = &mut Streams::new(settings.seed, size as u64).rng(Purpose::Bursts);
        let mut weights = Moments::default();
        for _ in 0..sample_size {
            progress::checkpoint();
            let hosts = if is_counted {
                Bursts { topology, size }.draw(&[], 0, rng)
            } else {
                self.draw(&proposal, rng)
            };
            let (endangered, likelihood_ratio) = self.assess(&proposal, &hosts);
            if endangered.into_iter().any(|group| self.is_lost(group, &hosts)) {
                weights.record(likelihood_ratio.recip());
            }
        }
        if is_counted {
            Interval::binomial(weights.hits, sample_size)
        } else {
            // No weight can be larger than the mean value, since some group gives the burst its own.
            weights.interval(sample_size, proposal.mean_value())
        }
    }

    fn is_lost(&self, group: GroupId, hosts: &[Device]) -> bool {
        let is_spared =
            |&disk: &Device| hosts.binary_search(&self.model.topology.host_of(disk)).is_err();
        let left: ShardSet = self.model.layout.homes(group).iter().positions(is_spared).collect();
        !self.model.stripe.decodes(left)
    }
}

/// A way to draw bursts in proportion to their value, which is the sum of that to each group.
pub(super) struct Proposal {
    size: usize,
    /// By spread, and by the hosts that are hit.
    values: Vec<Vec<f64>>,
    /// The same, times the chance of so many hits.
    weights: Vec<Vec<f64>>,
    groups: WeightedIndex<f64>,
}

impl Proposal {
    /// That of a burst that is not aimed.
    pub fn mean_value(&self) -> f64 {
        self.groups.total_weight()
    }
}
