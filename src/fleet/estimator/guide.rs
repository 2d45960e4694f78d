//! The importance function: roughly, the chance that a group which was just struck goes on to be lost.
//!
//! It is a table over the cause of that death, the shards that are then missing, and the turmoil that
//! came before it. A pilot measures how often each state is exposed to each next one, and value iteration solves for the table.

use std::collections::BTreeMap;

use crate::fleet::history::Cause;
use crate::fleet::stripe::Stripe;

/// Until more is known, each further missing shard is taken to be this unlikely.
const PRIOR_STEP: f64 = 0.01;
/// No state is ruled out, or the estimate could miss it for good.
const LEAST_VALUE: f64 = 1e-200;
/// The share of the picks that is spread evenly over the causes, in case the table is wrong.
const DEFENSIVE_SHARE: f64 = 0.2;

pub(super) const MAX_TURMOIL: usize = 3;

/// A group's state just after a death that it survived.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level {
    pub cause: Cause,
    pub missing: usize,
    /// The earlier deaths of its branch that slow repairs down: those of more than a disk, and those
    /// that were forced to use up spare space. It is at most [`MAX_TURMOIL`].
    pub turmoil: usize,
}

impl Level {
    /// After the first death of a branch in a fleet at rest.
    pub fn first(cause: Cause, missing: usize) -> Self {
        Self { cause, missing, turmoil: 0 }
    }

    /// The turmoil that the next death comes in.
    pub fn next_turmoil(self) -> usize {
        (self.turmoil + usize::from(self.cause > Cause::DiskOutage)).min(MAX_TURMOIL)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Guide {
    /// By the shards that are missing, by turmoil, and by cause.
    values: Vec<[[f64; Cause::COUNT]; MAX_TURMOIL + 1]>,
}

/// What the pilot's branches saw.
#[derive(Debug, Default)]
pub(super) struct Transitions {
    /// The groups that were watched from each level.
    pub visits: BTreeMap<Level, f64>,
    /// The cumulative hazard, summed over those groups, of a death that leads to another level.
    pub onward: BTreeMap<(Level, Level), f64>,
    /// The same of a death that loses data.
    pub fatal: BTreeMap<Level, f64>,
    /// What the branches scored, by the deaths that were forced ahead of their roots.
    pub loss_by_strain: BTreeMap<u32, f64>,
}

impl Guide {
    pub fn prior(stripe: &Stripe) -> Self {
        let value = |missing: usize| {
            let steps = (stripe.survives + 1).saturating_sub(missing);
            [[PRIOR_STEP.powi(steps as i32).max(LEAST_VALUE); Cause::COUNT]; MAX_TURMOIL + 1]
        };
        Self { values: (0..=stripe.width()).map(value).collect() }
    }

    pub fn learnt(stripe: &Stripe, transitions: &Transitions) -> Self {
        let mut guide = Self::prior(stripe);
        // Nearly all deaths lead to more missing shards, so a few sweeps from the deepest settle it.
        for _ in 0..4 {
            (1..stripe.width())
                .rev()
                .for_each(|missing| guide.revalue(missing, stripe, transitions));
        }
        guide
    }

    /// A level that was never seen gets the highest value of those at its depth, so that it is explored.
    fn revalue(&mut self, missing: usize, stripe: &Stripe, transitions: &Transitions) {
        let visited = transitions.visits.iter().filter(|(level, _)| level.missing == missing);
        let measured = visited.map(|(&level, visits)| {
            let onward = transitions.onward.iter().filter(|((from, _), _)| *from == level);
            let onward: f64 = onward.map(|(&(_, to), hazard)| hazard * self.value(to)).sum();
            let fatal = transitions.fatal.get(&level).copied().unwrap_or(0.0);
            (level, ((onward + fatal) / visits).clamp(LEAST_VALUE, 1.0))
        });
        let measured: Vec<_> = measured.collect();
        let usual = if !measured.is_empty() {
            measured.iter().map(|&(_, value)| value).fold(0.0, f64::max)
        } else if missing > stripe.survives {
            1.0
        } else {
            PRIOR_STEP * self.values[missing + 1].into_iter().flatten().fold(LEAST_VALUE, f64::max)
        };
        self.values[missing] = [[usual; Cause::COUNT]; MAX_TURMOIL + 1];
        for (level, value) in measured {
            self.values[missing][level.turmoil][level.cause as usize] = value;
        }
    }

    pub fn value(&self, level: Level) -> f64 {
        self.values[level.missing.min(self.values.len() - 1)][level.turmoil][level.cause as usize]
    }
}

/// The chance of picking each cause: mostly by its `total` value, and partly evenly among those that
/// have any.
pub(super) fn chances_of_causes(totals: [f64; Cause::COUNT]) -> [f64; Cause::COUNT] {
    let sum: f64 = totals.iter().sum();
    let count = totals.iter().filter(|&&total| total > 0.0).count() as f64;
    totals.map(|total| {
        if total > 0.0 {
            (1.0 - DEFENSIVE_SHARE) * total / sum + DEFENSIVE_SHARE / count
        } else {
            0.0
        }
    })
}
