//! Runs one scheme's trials in batches, on all cores, and decides when to stop.
//!
//! Batches depend only on the settings, and are added in order. So neither the threads nor a split
//! into slices changes a bit of the result.

use std::ops::Range;

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::estimator::{Method, Sums};
use crate::progress::Task;
use crate::sim::Shard;
use crate::sim::lifetime::{Sampling, Stopped};

/// An interval is tight when both ends are within this share of the estimate.
const TIGHT_RELATIVE_ERROR: f64 = 0.05;
/// The longer a scheme has run, the less is asked of it. After so much work, in about nanoseconds, it
/// stops at this relative error.
const BUDGETS: [(f64, f64); 3] = [(2e9, 0.1), (1.5e10, 0.18), (8e10, f64::INFINITY)];
/// What the pilot may spend before those.
pub(super) const PILOT_WORK: f64 = 2e9;
/// Counting that has seen no loss by then is not about to.
const FRUITLESS_WORK: f64 = 4e9;
/// The traffic is a mean over deaths. If the trials saw fewer than this, natural histories are added
/// for it, within so much work.
const ENOUGH_DEATHS: f64 = 4000.0;
const HISTORIES_WORK: f64 = 1e9;
/// The spread of fewer trials says too little to stop on.
const LEAST_TRIALS: u64 = 30;
const BATCH_WORK: f64 = 1e7;
const MAX_BATCH_TRIALS: f64 = 100.0;

/// One scheme's trials, or a slice of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Trials {
    pub sampling: Sampling,
    pub stopped: Stopped,
    /// The numbers of each batch's trials, and their sums.
    batches: Vec<(Range<u64>, Sums)>,
    /// Further natural histories, which count only towards the figures on repair.
    histories: Sums,
}

/// All of one scheme's trials, added up.
pub(super) struct Totals {
    pub sampling: Sampling,
    pub stopped: Stopped,
    pub sums: Sums,
    /// The same, with the histories that were run only for the figures on repair.
    pub with_histories: Sums,
}

impl Trials {
    pub fn run(method: &Method<'_>, shard: Shard, task: &Task<'_>) -> Self {
        let sampling = method.sampling;
        let Some(count) = method.model.settings.trials else {
            let (stopped, sums) = run_until_tight(method, task);
            let histories = run_histories(method, &sums, task);
            return Self { sampling, stopped, batches: vec![(0..sums.trials, sums)], histories };
        };
        let batches = shard.batches(0..count);
        let sums = run_batches(method, &batches, task);
        Self {
            sampling,
            stopped: Stopped::AsAsked,
            batches: batches.into_iter().zip(sums).collect(),
            histories: Sums::default(),
        }
    }

    /// The sum of `slices`, if they agree, and their batches follow one another from the first trial.
    pub fn joined<'t>(slices: impl Iterator<Item = &'t Self> + Clone) -> Option<Totals> {
        let method = |slice: &Self| (slice.sampling, slice.stopped);
        let (sampling, stopped) = slices.clone().map(method).all_equal_value().ok()?;
        let mut whole = Sums::default();
        for (trials, sums) in
            slices.clone().flat_map(|it| &it.batches).sorted_by_key(|(trials, _)| trials.start)
        {
            let count = trials.end.checked_sub(trials.start)?;
            if sums.trials != count || sums.losses > count || trials.start != whole.trials {
                return None;
            }
            whole.add(sums);
        }
        let mut with_histories = whole;
        slices.for_each(|slice| with_histories.add(&slice.histories));
        (whole.trials > 0).then_some(Totals { sampling, stopped, sums: whole, with_histories })
    }
}

/// The sum of these trials.
pub(super) fn run_all(method: &Method<'_>, trials: Range<u64>, task: &Task<'_>) -> Sums {
    let mut whole = Sums::default();
    run_batches(method, &Shard::WHOLE.batches(trials), task)
        .iter()
        .for_each(|sums| whole.add(sums));
    whole
}

/// Runs a few batches at a time. Those that were run past the one that ends it are dropped.
fn run_until_tight(method: &Method<'_>, task: &Task<'_>) -> (Stopped, Sums) {
    let batch_trials = (BATCH_WORK / method.work_per_trial).ceil().min(MAX_BATCH_TRIALS) as u64;
    let mut whole = Sums::default();
    loop {
        let starts = (0..).map(|batch| whole.trials + batch * batch_trials);
        let wave = starts.take(2 * rayon::current_num_threads()).map(|it| it..it + batch_trials);
        for sums in run_batches(method, &wave.collect_vec(), task) {
            whole.add(&sums);
            if let Some(stopped) = reason_to_stop(&whole, method.sampling) {
                return (stopped, whole);
            }
        }
    }
}

/// The natural histories that follow the trials which are `done`, if those saw too few deaths.
fn run_histories(method: &Method<'_>, done: &Sums, task: &Task<'_>) -> Sums {
    let deaths_per_trial = done.usage.deaths.max(1.0) / done.trials as f64;
    let wanted = (ENOUGH_DEATHS - done.usage.deaths) / deaths_per_trial;
    let count = wanted.min(HISTORIES_WORK / method.work_per_history) as u64;
    run_all(&method.natural(), done.trials..done.trials + count, task)
}

fn reason_to_stop(sums: &Sums, sampling: Sampling) -> Option<Stopped> {
    let [.., (last_budget, _)] = BUDGETS;
    if sums.trials < LEAST_TRIALS && sums.work < last_budget {
        return None;
    }
    let error = sums.loss_probability(sampling).0.relative_error();
    if error <= TIGHT_RELATIVE_ERROR {
        return Some(Stopped::Tight);
    }
    let is_spent = BUDGETS.iter().any(|&(work, allowed)| sums.work >= work && error <= allowed);
    let is_fruitless = sums.loss.hits == 0 && sums.work >= FRUITLESS_WORK;
    (is_spent || is_fruitless).then_some(Stopped::Budget)
}

fn run_batches(method: &Method<'_>, batches: &[Range<u64>], task: &Task<'_>) -> Vec<Sums> {
    const TRIALS_PER_REPORT: u64 = 64;
    let run_batch = |trials: &Range<u64>| {
        let mut sums = Sums::default();
        for start in trials.clone().step_by(TRIALS_PER_REPORT as usize) {
            let end = trials.end.min(start + TRIALS_PER_REPORT);
            (start..end).for_each(|trial| sums.add(&method.run_trial(trial)));
            task.advance(end - start);
        }
        sums
    };
    batches.par_iter().with_max_len(1).map(|trials| task.part(|| run_batch(trials))).collect()
}
