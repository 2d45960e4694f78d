//! Chooses how to run a scheme's trials, from a few that are then thrown away.

use super::guide::{Guide, Transitions};
use super::roots::{DeathEffects, Roots};
use super::strain::strain_to_force;
use super::trial::{self, Method, Splitting, Sums};
use crate::fleet::burst::BurstSampler;
use crate::fleet::model::Model;
use crate::sim::lifetime::Sampling;

/// The pilot's trials are numbered from here, where no others are.
const FIRST_TRIAL: u64 = 1 << 63;
/// The work of each stage of the pilot, in about nanoseconds, and the most trials in it.
const STAGE_WORK: f64 = 4e7;
const MAX_PLAIN_TRIALS: u64 = 300;
const MAX_LEARNING_TRIALS: u64 = 20;
const ROOTS_PER_LEARNING_TRIAL: u32 = 12;
/// The first round explores by the prior, and the second looks closer where the first points.
const LEARNING_ROUNDS: usize = 2;
/// Losses are counted if at least so many trials have one, and at least this share of them.
const COUNTABLE_LOSSES: u64 = 4;
const COUNTABLE_SHARE: f64 = 0.1;
/// A trial's branches cost about so many times as much as its natural history.
const BRANCH_WORK_RATIO: f64 = 4.0;
const MAX_ROOTS_PER_TRIAL: f64 = 64.0;

pub(in crate::fleet) fn method_for<'a>(
    model: Model<'a>,
    sampler: &'a BurstSampler<'a>,
) -> Method<'a> {
    let mut plain = Sums::default();
    while (plain.work < STAGE_WORK && plain.trials < MAX_PLAIN_TRIALS)
        || (plain.losses == plain.trials && plain.losses < COUNTABLE_LOSSES)
    {
        plain.add(&trial::run(model, None, FIRST_TRIAL + plain.trials, None));
    }
    let plain_work = plain.work / plain.trials as f64;
    let counting = |sampling| Method {
        model,
        sampling,
        work_per_trial: plain_work,
        work_per_history: plain_work,
        splitting: None,
    };
    if !model.settings.allows_splitting {
        return counting(Sampling::PlainByChoice);
    }
    if plain.losses >= COUNTABLE_LOSSES
        && plain.losses as f64 >= COUNTABLE_SHARE * plain.trials as f64
    {
        return counting(Sampling::Plain);
    }
    splitting_for(model, sampler, plain_work)
}

/// Learns a guide, and sets the roots of a trial by the `plain_work` of its natural history.
pub(in crate::fleet) fn splitting_for<'a>(
    model: Model<'a>,
    sampler: &'a BurstSampler<'a>,
    plain_work: f64,
) -> Method<'a> {
    let (effects, forced_strain) = (DeathEffects::new(model), strain_to_force(model));
    let guided_by = |guide: Guide, roots_per_trial| Splitting {
        roots: Roots::new(model, &guide, &effects, sampler),
        guide,
        roots_per_trial,
        forced_strain,
    };
    let (mut guide, mut transitions) = (Guide::prior(model.stripe), Transitions::default());
    let (mut root_work, mut trial) = (0.0, FIRST_TRIAL + MAX_PLAIN_TRIALS);
    for _ in 0..LEARNING_ROUNDS {
        let (splitting, mut round) = (guided_by(guide, ROOTS_PER_LEARNING_TRIAL), Sums::default());
        while round.work < STAGE_WORK && round.trials < MAX_LEARNING_TRIALS {
            round.add(&trial::run(model, Some(&splitting), trial, Some(&mut transitions)));
            trial += 1;
        }
        // The natural histories of so few trials vary too much for their mean to be subtracted.
        let work_per_trial = round.work / round.trials as f64;
        root_work = (work_per_trial - plain_work).max(work_per_trial / 4.0)
            / f64::from(ROOTS_PER_LEARNING_TRIAL);
        guide = Guide::learnt(model.stripe, &transitions);
    }
    let roots_per_trial =
        (BRANCH_WORK_RATIO * plain_work / root_work).ceil().min(MAX_ROOTS_PER_TRIAL);
    Method {
        model,
        sampling: Sampling::Splitting,
        work_per_trial: plain_work + roots_per_trial * root_work,
        work_per_history: plain_work,
        splitting: Some(guided_by(guide, roots_per_trial as u32)),
    }
}
