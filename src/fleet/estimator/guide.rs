//! The importance function: roughly, the chance that a group which was just struck goes on to be lost.
//!
//! It is a table over the cause of that death and the shards that are then missing. A pilot measures
//! how often each state is exposed to each next one, and value iteration solves for the table.

use std::collections::BTreeMap;

use crate::fleet::history::Cause;
use crate::fleet::stripe::Stripe;

/// Until more is known, each further missing shard is taken to be this unlikely.
const PRIOR_STEP: f64 = 0.01;
/// No state is ruled out, or the estimate could miss it for good.
const LEAST_VALUE: f64 = 1e-200;
/// The share of the picks that is spread evenly over the causes, in case the table is wrong.
const DEFENSIVE_SHARE: f64 = 0.2;

/// A group's state just after a death that it survived.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level {
    pub cause: Cause,
    pub missing: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Guide {
    /// By the shards that are missing, and by cause.
    values: Vec<[f64; Cause::COUNT]>,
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
}

impl Guide {
    pub fn prior(stripe: &Stripe) -> Self {
        let value = |missing: usize| {
            let steps = (stripe.survives + 1).saturating_sub(missing);
            [PRIOR_STEP.powi(steps as i32).max(LEAST_VALUE); Cause::COUNT]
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

    /// Causes that were never seen at this depth get the mean of those that were.
    fn revalue(&mut self, missing: usize, stripe: &Stripe, transitions: &Transitions) {
        let visited = transitions.visits.iter().filter(|(level, _)| level.missing == missing);
        let measured = visited.map(|(&level, visits)| {
            let onward = transitions.onward.iter().filter(|((from, _), _)| *from == level);
            let onward: f64 = onward.map(|(&(_, to), hazard)| hazard * self.value(to)).sum();
            let fatal = transitions.fatal.get(&level).copied().unwrap_or(0.0);
            (level.cause, ((onward + fatal) / visits).clamp(LEAST_VALUE, 1.0))
        });
        let measured: Vec<_> = measured.collect();
        let usual = if !measured.is_empty() {
            measured.iter().map(|(_, value)| value).sum::<f64>() / measured.len() as f64
        } else if missing > stripe.survives {
            1.0
        } else {
            PRIOR_STEP * self.values[missing + 1].into_iter().fold(LEAST_VALUE, f64::max)
        };
        self.values[missing] = [usual; Cause::COUNT];
        for (cause, value) in measured {
            self.values[missing][cause as usize] = value;
        }
    }

    pub fn value(&self, level: Level) -> f64 {
        self.values[level.missing.min(self.values.len() - 1)][level.cause as usize]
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
