//! One trial: a natural history with any branches off it, and the sums over many.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::branch::{Branch, Score};
use super::guide::{Guide, Transitions};
use super::roots::Roots;
use super::strain::Strata;
use crate::fleet::history::Cause;
use crate::fleet::model::Model;
use crate::fleet::world::{Usage, World};
use crate::sim::lifetime::{Sampling, YEAR_SECONDS};
use crate::sim::{Interval, Moments, Purpose, Streams};

/// How a scheme's trials are run.
pub(in crate::fleet) struct Method<'a> {
    pub model: Model<'a>,
    pub sampling: Sampling,
    /// About what one trial costs, and what its natural history alone does.
    pub work_per_trial: f64,
    pub work_per_history: f64,
    /// `None` if losses are only counted.
    pub(super) splitting: Option<Splitting<'a>>,
}

pub(super) struct Splitting<'a> {
    pub guide: Guide,
    pub roots: Roots<'a>,
    pub roots_per_trial: u32,
    pub strata: Strata,
}

/// Sums over trials. Each trial gives one sample of each of the three losses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::fleet) struct Sums {
    pub trials: u64,
    /// The natural histories that lost data, and their time until then or until their end.
    pub losses: u64,
    pub lived_seconds: f64,
    /// The chance of any loss.
    pub loss: Moments,
    pub loss_by_cause: [f64; Cause::COUNT],
    /// The share of the data that is lost in the duration.
    pub lost_share: Moments,
    /// The chance that a bad sector costs a stripe.
    pub sector_loss: Moments,
    pub usage: Usage,
    pub work: f64,
}

impl Method<'_> {
    pub fn run_trial(&self, trial: u64) -> Sums {
        run(self.model, self.splitting.as_ref(), trial, None)
    }

    /// The same trials without their branches.
    pub fn natural(&self) -> Self {
        Self { work_per_trial: self.work_per_history, splitting: None, ..*self }
    }
}

pub(super) fn run(
    model: Model<'_>,
    splitting: Option<&Splitting<'_>>,
    trial: u64,
    mut transitions: Option<&mut Transitions>,
) -> Sums {
    let (streams, duration_seconds) =
        (Streams::new(model.settings.seed, trial), model.settings.duration_seconds);
    let mut world = World::new(model, streams);
    let mut score = Score::default();
    if let Some(Splitting { guide, roots, roots_per_trial, strata }) = splitting {
        let (rng, count) = (&mut streams.rng(Purpose::Branches), f64::from(*roots_per_trial));
        for root in 0..*roots_per_trial {
            // One root in each equal part of the chance, which also puts them in order of time.
            let (at, density) = roots.moment((f64::from(root) + rng.random::<f64>()) / count);
            world.advance_to(at);
            if let Some(start) = strata.start(&world, roots, rng)
                && let Some((death, death_weight)) = roots.death(&start.world, rng)
            {
                let before: f64 = score.loss_by_cause.iter().sum();
                let weight = start.weight * death_weight / (density * count);
                Branch::new(weight, guide, rng, &mut score, transitions.as_deref_mut()).run(
                    start.world,
                    &death,
                    start.strain,
                );
                if let Some(transitions) = &mut transitions {
                    *transitions.loss_by_strain.entry(start.strain).or_default() +=
                        score.loss_by_cause.iter().sum::<f64>() - before;
                }
            }
        }
    }
    world.advance_to(duration_seconds);

    let record = world.record;
    if splitting.is_none() {
        score = Score {
            loss_by_cause: record.first_loss_by_cause,
            lost_groups: record.lost_groups,
            sector_loss: -(-record.fatal_sectors).exp_m1(),
        };
    }
    let mut sums = Sums {
        trials: 1,
        losses: record.first_loss_at.is_some().into(),
        lived_seconds: record.first_loss_at.unwrap_or(duration_seconds),
        loss_by_cause: score.loss_by_cause,
        usage: record.usage,
        work: world.scratch.work() as f64,
        ..Sums::default()
    };
    sums.loss.record(score.loss_by_cause.iter().sum());
    sums.lost_share.record(score.lost_groups / model.layout.group_count() as f64);
    sums.sector_loss.record(score.sector_loss);
    sums
}

impl Sums {
    pub fn add(&mut self, other: &Self) {
        self.trials = self.trials.saturating_add(other.trials);
        self.losses = self.losses.saturating_add(other.losses);
        self.lived_seconds += other.lived_seconds;
        self.loss.add(&other.loss);
        self.loss_by_cause.iter_mut().zip(other.loss_by_cause).for_each(|(sum, more)| *sum += more);
        self.lost_share.add(&other.lost_share);
        self.sector_loss.add(&other.sector_loss);
        self.usage.add(&other.usage);
        self.work += other.work;
    }

    pub fn lost_fraction_per_year(&self, sampling: Sampling, duration_seconds: f64) -> Interval {
        let share = self.lost_share.cautious_chance(self.trials);
        // No more of the data is lost on average than if every loss took all of it.
        let high = share.high.min(self.loss_probability(sampling).0.high).max(share.estimate);
        Interval { high, ..share }.map(|share| share * YEAR_SECONDS / duration_seconds)
    }

    /// The chance of any loss, and why its interval is only that of counting, if it is.
    pub fn loss_probability(&self, sampling: Sampling) -> (Interval, Option<&'static str>) {
        let counted = Interval::binomial(self.losses, self.trials);
        if sampling == Sampling::Splitting && self.loss.hits > 0 {
            self.loss.weighted_chance(self.trials, counted)
        } else {
            (counted, None)
        }
    }
}
