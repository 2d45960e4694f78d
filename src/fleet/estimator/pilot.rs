//! Chooses how to run a scheme's trials, from a few that are then thrown away.

use itertools::Itertools;

use super::guide::{Guide, Transitions};
use super::roots::{DeathEffects, Roots};
use super::strain::{Strata, strain_to_force};
use super::trial::{self, Method, Splitting, Sums};
use crate::fleet::burst::BurstSampler;
use crate::fleet::history::Hazard;
use crate::fleet::model::Model;
use crate::sim::lifetime::Sampling;

/// The pilot's trials are numbered from here, where no others are.
const FIRST_TRIAL: u64 = 1 << 63;
/// The most work, in about nanoseconds, and the most trials that see whether losses can be counted.
const PLAIN_WORK: f64 = 4e7;
const MAX_PLAIN_TRIALS: u64 = 300;
/// The trials that learn the guide, unless their work runs out first.
const LEARNING_TRIALS: f64 = 24.0;
const ROOTS_PER_LEARNING_TRIAL: u32 = 12;
/// The first round explores by the prior, and each later one looks closer where those before it point.
const LEARNING_ROUNDS: u32 = 4;
/// Losses are counted if at least so many trials have one, and at least this share of them.
const COUNTABLE_LOSSES: u64 = 4;
const COUNTABLE_SHARE: f64 = 0.1;
/// A trial's branches cost about so many times as much as its natural history.
const BRANCH_WORK_RATIO: f64 = 4.0;
const MAX_ROOTS_PER_TRIAL: f64 = 64.0;

/// It may spend about `most_work` on learning a guide.
pub(in crate::fleet) fn method_for<'a>(
    model: Model<'a>,
    sampler: &'a BurstSampler<'a>,
    most_work: f64,
) -> Method<'a> {
    let mut plain = Sums::default();
    while (plain.work < PLAIN_WORK && plain.trials < MAX_PLAIN_TRIALS)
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
    splitting_for(model, sampler, plain_work, most_work)
}

/// Learns a guide, and sets the roots of a trial by the `plain_work` of its natural history.
pub(in crate::fleet) fn splitting_for<'a>(
    model: Model<'a>,
    sampler: &'a BurstSampler<'a>,
    plain_work: f64,
    most_work: f64,
) -> Method<'a> {
    let (effects, forced_strain) = (DeathEffects::new(model), strain_to_force(model));
    // Where every death is of one kind, there is little to choose between, and so little to learn.
    let causes = model.topology.devices().flat_map(|it| Hazard::all_of(it, model.topology));
    let is_simple = causes.map(|hazard| hazard.cause(model.topology)).all_equal()
        && model.settings.bursts_per_second() == 0.0
        && forced_strain == 0;
    let most_work = if is_simple { most_work / 10.0 } else { most_work };
    let guided_by = |guide: Guide, transitions: &Transitions, roots_per_trial| Splitting {
        roots: Roots::new(model, &guide, &effects, sampler),
        guide,
        roots_per_trial,
        strata: Strata::new(forced_strain, &transitions.loss_by_strain),
    };
    let (mut guide, mut transitions) = (Guide::prior(model.stripe), Transitions::default());
    let mut learning = Sums::default();
    for round in 1..=LEARNING_ROUNDS {
        let splitting = guided_by(guide, &transitions, ROOTS_PER_LEARNING_TRIAL);
        let share = f64::from(round) / f64::from(LEARNING_ROUNDS);
        loop {
            let trial = FIRST_TRIAL + MAX_PLAIN_TRIALS + learning.trials;
            learning.add(&trial::run(model, Some(&splitting), trial, Some(&mut transitions)));
            if learning.work >= share * most_work
                || learning.trials as f64 >= share * LEARNING_TRIALS
            {
                break;
            }
        }
        guide = Guide::learnt(model.stripe, &transitions);
        if learning.work >= most_work {
            break;
        }
    }
    // The natural histories of so few trials may have cost less than their mean.
    let work_per_trial = learning.work / learning.trials as f64;
    let root_work = (work_per_trial - plain_work).max(work_per_trial / 4.0)
        / f64::from(ROOTS_PER_LEARNING_TRIAL);
    let roots_per_trial =
        (BRANCH_WORK_RATIO * plain_work / root_work).ceil().min(MAX_ROOTS_PER_TRIAL);
    Method {
        model,
        sampling: Sampling::Splitting,
        work_per_trial: plain_work + roots_per_trial * root_work,
        work_per_history: plain_work,
        splitting: Some(guided_by(guide, &transitions, roots_per_trial as u32)),
    }
}
