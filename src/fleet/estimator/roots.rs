//! Picks the first death of a branch: when it comes, and what dies.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngExt};

use super::guide::{Guide, Level, chances_of_causes};
use crate::fleet::burst::{BurstSampler, Bursts, Proposal};
use crate::fleet::history::{Cause, Death, Hazard};
use crate::fleet::model::Model;
use crate::fleet::settings::Domain;
use crate::fleet::shard_set::ShardSet;
use crate::fleet::topology::Device;
use crate::fleet::world::World;

/// The share of the picks within a cause that is made at natural odds. A device that is home to no
/// shard may still hold displaced ones.
const NATURAL_SHARE: f64 = 0.02;
/// The share of the moments that is picked evenly over the duration, where devices age.
const EVEN_SHARE: f64 = 0.25;
/// The duration is cut into so many even periods, and the first of those is halved so many times.
const EVEN_PERIODS: u32 = 32;
const HALVINGS: i32 = 40;

/// What each device's death does to the groups at home on it.
pub(super) struct DeathEffects(Vec<DeathEffect>);

#[derive(Clone, Default)]
struct DeathEffect {
    /// The groups that survive it, by the shards that they lose.
    degraded: BTreeMap<usize, f64>,
    is_fatal: bool,
}

impl DeathEffects {
    pub fn new(model: Model<'_>) -> Self {
        let (topology, stripe) = (model.topology, model.stripe);
        let effect = |device: Device| {
            let mut effect = DeathEffect::default();
            if Hazard::all_of(device, topology).next().is_none() {
                return effect;
            }
            let shards =
                topology.disks_of(device).iter().flat_map(|&disk| model.layout.shards_on(disk));
            let shards = shards.sorted_unstable().collect_vec();
            for of_group in shards.chunk_by(|a, b| a.0 == b.0) {
                let taken: ShardSet = of_group.iter().map(|&(_, position)| position).collect();
                if stripe.decodes(stripe.all.minus(taken)) {
                    *effect.degraded.entry(taken.len()).or_default() += 1.0;
                } else {
                    effect.is_fatal = true;
                }
            }
            effect
        };
        Self(topology.devices().map(effect).collect())
    }
}

pub(super) struct Roots<'a> {
    model: Model<'a>,
    /// `None` stands for a burst.
    hazards: Vec<Option<Hazard>>,
    /// `None` if nothing can die.
    chances: Option<WeightedIndex<f64>>,
    bursts: Option<(&'a BurstSampler<'a>, Proposal)>,
    timing: RootTiming,
}

impl<'a> Roots<'a> {
    pub fn new(
        model: Model<'a>,
        guide: &Guide,
        effects: &DeathEffects,
        sampler: &'a BurstSampler<'a>,
    ) -> Self {
        let (topology, settings) = (model.topology, model.settings);
        // Each hazard with its cause, its expected deaths in the duration, and the value of one.
        let mut entries = Vec::new();
        for hazard in topology.devices().flat_map(|device| Hazard::all_of(device, topology)) {
            let (cause, effect) = (hazard.cause(topology), &effects.0[hazard.device.index()]);
            let value_of = |(&missing, count): (&usize, &f64)| {
                count * guide.value(Level::first(cause, missing))
            };
            let value =
                if effect.is_fatal { 1.0 } else { effect.degraded.iter().map(value_of).sum() };
            let deaths = hazard.cumulative(topology, settings.duration_seconds).min(1e6);
            entries.push((Some(hazard), cause, deaths, value.min(1.0)));
        }
        let mut bursts = None;
        if let Some(burst) = settings.burst
            && burst.every_seconds.is_some()
            && let Some(proposal) = sampler.aim(burst.hosts, |spread, hits| {
                guide.value(Level::first(Cause::Burst, hits * spread.most_on_a_host))
            })
        {
            let deaths = settings.bursts_per_second() * settings.duration_seconds;
            entries.push((None, Cause::Burst, deaths, proposal.mean_value().min(1.0)));
            bursts = Some((sampler, proposal));
        }

        let (mut all_deaths, mut all_values) = ([0.0; Cause::COUNT], [0.0; Cause::COUNT]);
        for &(_, cause, deaths, value) in &entries {
            all_deaths[cause as usize] += deaths;
            all_values[cause as usize] += deaths * value.max(f64::MIN_POSITIVE.sqrt());
        }
        let of_causes = chances_of_causes(all_values);
        let chance = |&(_, cause, deaths, value): &(_, Cause, f64, f64)| {
            let cause = cause as usize;
            if of_causes[cause] == 0.0 {
                return 0.0;
            }
            let guided = (1.0 - NATURAL_SHARE) * value / all_values[cause];
            of_causes[cause] * deaths * (guided + NATURAL_SHARE / all_deaths[cause])
        };
        Self {
            model,
            chances: WeightedIndex::new(entries.iter().map(chance)).ok(),
            hazards: entries.into_iter().map(|(hazard, ..)| hazard).collect(),
            bursts,
            timing: RootTiming::new(model),
        }
    }

    /// The moment at a `quantile` of those that roots are picked at, and their density there.
    pub fn moment(&self, quantile: f64) -> (f64, f64) {
        self.timing.at(quantile)
    }

    /// A death in `world` as it stands, and its rate divided by its chance of being picked. `None`
    /// if what was picked is dead already.
    pub fn death(&self, world: &World<'_>, rng: &mut impl Rng) -> Option<(Death, f64)> {
        let (topology, chances) = (self.model.topology, self.chances.as_ref()?);
        let index = chances.sample(rng);
        let chance = chances.weight(index)? / chances.total_weight();
        if let Some(hazard) = self.hazards[index] {
            let age_seconds = world.now - world.history.installed_at(hazard.device);
            let weight = hazard.per_second(topology, age_seconds) / chance;
            return (age_seconds > 0.0).then(|| (Death::by(hazard, topology), weight));
        }
        let ((sampler, proposal), settings) = (self.bursts.as_ref()?, self.model.settings);
        let hosts = if rng.random_bool(NATURAL_SHARE) {
            Bursts { topology, size: settings.burst?.hosts }.draw(&[], 0, rng)
        } else {
            sampler.draw(proposal, rng)
        };
        let (_, aimed_ratio) = sampler.assess(proposal, &hosts);
        let likelihood_ratio = NATURAL_SHARE + (1.0 - NATURAL_SHARE) * aimed_ratio;
        Some((Death::burst(hosts), settings.bursts_per_second() / (chance * likelihood_ratio)))
    }
}

/// When roots come. Where devices age, nearly all the risk lies in the first days or the last.
struct RootTiming {
    /// The ends of some periods, and the chance of a moment before each. Both start at 0.
    ends: Vec<f64>,
    chances: Vec<f64>,
}

impl RootTiming {
    fn new(model: Model<'_>) -> Self {
        let (topology, settings) = (model.topology, model.settings);
        let step = settings.duration_seconds / f64::from(EVEN_PERIODS);
        let early = (1..=HALVINGS).rev().map(|halvings| step / 2f64.powi(halvings));
        let even = (1..=EVEN_PERIODS).map(|period| step * f64::from(period));
        let ends = [0.0].into_iter().chain(early).chain(even).collect_vec();

        // A loss takes a death in the period, and the others within about one repair of it.
        let disk = topology.all(Domain::Disk).next().expect("a fleet has disks");
        let repair_seconds = settings
            .repair_seconds
            .unwrap_or(model.shard_bytes(0) / topology.bytes_per_second(disk));
        let window_seconds = (settings.timeout_seconds + repair_seconds).max(1.0);
        let sample = topology.devices().step_by(topology.device_count().div_ceil(1000));
        let hazards = sample.flat_map(|device| Hazard::all_of(device, topology)).collect_vec();
        let deaths = |from: f64, to: f64| -> f64 {
            let between = |it: &Hazard| it.cumulative(topology, to) - it.cumulative(topology, from);
            // Past its mean life a device is most likely a replacement, so its age says little.
            let most = (to - from) / settings.duration_seconds;
            let has_aged = |it: &Hazard| it.cumulative(topology, from) > 1.0;
            hazards.iter().map(|it| if has_aged(it) { most } else { between(it) }).sum()
        };
        let log_risk = |(&start, &end): (&f64, &f64)| {
            let middle = f64::midpoint(start, end);
            deaths(start, end).ln()
                + model.stripe.survives as f64 * deaths(middle, middle + window_seconds).ln()
        };
        let log_risks = ends.iter().tuple_windows().map(log_risk).collect_vec();
        let highest = log_risks.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let risks = log_risks.iter().map(|log_risk| (log_risk - highest).exp()).collect_vec();
        let total_risk: f64 = risks.iter().sum();

        let mut chances = vec![0.0];
        for ((start, end), risk) in ends.iter().tuple_windows().zip(risks) {
            let even = (end - start) / settings.duration_seconds;
            let by_risk = if total_risk.is_finite() { risk / total_risk } else { even };
            chances.push(
                chances[chances.len() - 1] + EVEN_SHARE * even + (1.0 - EVEN_SHARE) * by_risk,
            );
        }
        Self { ends, chances }
    }

    fn at(&self, quantile: f64) -> (f64, f64) {
        let last = self.ends.len() - 1;
        let period = self.chances.partition_point(|&chance| chance <= quantile).min(last);
        let (start, end) = (self.ends[period - 1], self.ends[period]);
        let density = (self.chances[period] - self.chances[period - 1]) / (end - start);
        ((start + (quantile - self.chances[period - 1]) / density).min(end), density)
    }
}
