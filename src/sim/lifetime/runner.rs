//! Runs one scheme's trials in batches, on all cores, and decides when to stop.
//!
//! Floating-point sums depend on their order. So the trials are cut into batches that depend only
//! on their number, and the batches are added in order, whichever thread or slice ran them.
//!
//! If the number of trials is not set, a sequential stopping rule ends the run at the first batch
//! after which the interval of the loss is tight, or when a budget of work is spent.

use std::ops::Range;

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::code::{Code, Ranks};
use super::estimate::loss_probability;
use super::pilot::{self, Approach};
use super::sums::Sums;
use super::{Sampling, Stopped, trial};
use crate::progress::Task;
use crate::sim::{Shard, Streams};

/// The work that a scheme may spend when its trials are not set, in about nanoseconds.
const BUDGET_WORK: f64 = 5e9;
/// The fewest and the most trials that such a budget comes to.
const BUDGET_TRIALS: std::ops::RangeInclusive<f64> = 32.0..=1e6;
/// An interval is tight when both ends are within this share of the estimate.
const TIGHT_RELATIVE_ERROR: f64 = 0.05;
/// A scheme runs at least its budget divided by this. However tight the loss is, the traffic and
/// the repair times need trials too.
const LEAST_BUDGET_DIVISOR: u64 = 10;
const TRIALS_PER_REPORT: u64 = 64;
/// Branches can make trials so costly that they see fewer repairs than this. Trials without
/// branches are then added.
const FEW_REPAIRS: u64 = 2_000;
/// The repairs that those added trials aim to see.
const ENOUGH_REPAIRS: f64 = 20_000.0;
/// The work that they may spend.
const REPAIR_TRIALS_WORK: f64 = 1e9;

/// One scheme's trials, or a slice of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Trials {
    pub sampling: Sampling,
    pub stopped: Stopped,
    /// The numbers of each batch's trials, and their sums.
    batches: Vec<(Range<u64>, Sums)>,
    /// Whether flows stood in for coefficients.
    #[serde(default)]
    by_flow: bool,
    /// Further trials without branches, which count only towards the figures on repair.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    repair_trials: Option<Sums>,
}

/// All of one scheme's trials, added up.
pub(super) struct Totals {
    pub sampling: Sampling,
    pub stopped: Stopped,
    pub by_flow: bool,
    pub sums: Sums,
    /// The same, with the trials that were run only for the figures on repair.
    pub with_repair_trials: Sums,
}

impl Trials {
    /// The sum of `slices`, if they agree, and their batches follow one another from the first trial.
    pub fn joined<'t>(
        slices: impl Iterator<Item = &'t Self> + Clone,
        nodes: usize,
    ) -> Option<Totals> {
        let method = |slice: &Self| (slice.sampling, slice.stopped, slice.by_flow);
        let (sampling, stopped, by_flow) = slices.clone().map(method).all_equal_value().ok()?;
        let mut whole = Sums::new(nodes);
        let batches = slices.clone().flat_map(|slice| &slice.batches);
        for (trials, sums) in batches.sorted_by_key(|(trials, _)| trials.start) {
            let count = trials.end.checked_sub(trials.start)?;
            let fits = sums.trials == count && sums.losses <= count && trials.start == whole.trials;
            if !fits {
                return None;
            }
            whole.add(sums);
        }
        let mut with_repair_trials = whole.clone();
        slices.flat_map(|slice| &slice.repair_trials).for_each(|more| with_repair_trials.add(more));
        let totals = Totals { sampling, stopped, by_flow, sums: whole, with_repair_trials };
        (totals.sums.trials > 0).then_some(totals)
    }
}

/// What some trials are run for.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Every figure. These trials have branches if the pilot chose splitting.
    Main,
    /// Only the figures on repair. These have no branches, and are not in the total of the progress.
    RepairsOnly,
}

pub(super) struct Runner<'a> {
    code: &'a Code<'a>,
    approach: Approach,
    /// This shard's batches: of all trials if their number is set, and else of the budget.
    batches: Vec<Range<u64>>,
}

impl<'a> Runner<'a> {
    /// Runs the scheme's pilot, and lays out this shard's batches.
    pub fn new(code: &'a Code<'a>, shard: Shard) -> Self {
        let approach = pilot::approach(code);
        let budget = (BUDGET_WORK / approach.work_per_trial)
            .clamp(*BUDGET_TRIALS.start(), *BUDGET_TRIALS.end()) as u64;
        // The budget is an estimate, so more than two digits of it would mean nothing.
        let trials =
            code.settings.trials.unwrap_or(budget - budget % 10u64.pow(budget.ilog10() - 1));
        Self { code, approach, batches: shard.batches(0..trials) }
    }

    pub fn most_trials(&self) -> u64 {
        self.batches.iter().map(|trials| trials.end - trials.start).sum()
    }

    pub fn run(&self, progress: &Task<'_>) -> Trials {
        let (sampling, by_flow) = (self.approach.sampling, self.code.ranks == Ranks::ByFlow);
        if self.code.settings.trials.is_some() {
            let sums = self.run_batches(&self.batches, Stage::Main, progress);
            let batches = self.batches.iter().cloned().zip(sums).collect();
            let stopped = Stopped::AsAsked;
            return Trials { sampling, stopped, batches, by_flow, repair_trials: None };
        }
        let (stopped, whole) = self.run_until_tight(progress);
        let repair_trials = self.run_repair_trials(&whole, progress);
        let batches = vec![(0..whole.trials, whole)];
        Trials { sampling, stopped, batches, by_flow, repair_trials }
    }

    /// Runs a few batches at a time until the interval is tight. Batches that were run past the
    /// first tight one are dropped, so the number of threads changes nothing.
    fn run_until_tight(&self, progress: &Task<'_>) -> (Stopped, Sums) {
        let (mut whole, mut left) = (Sums::new(self.code.shares.len()), self.most_trials());
        for wave in self.batches.chunks(2 * rayon::current_num_threads()) {
            left -= wave.iter().map(|trials| trials.end - trials.start).sum::<u64>();
            for sums in self.run_batches(wave, Stage::Main, progress) {
                whole.add(&sums);
                if whole.trials >= self.most_trials() / LEAST_BUDGET_DIVISOR
                    && self.is_tight(&whole)
                {
                    progress.advance(left);
                    return (Stopped::Tight, whole);
                }
            }
        }
        (Stopped::Budget, whole)
    }

    fn is_tight(&self, sums: &Sums) -> bool {
        let (loss, _) = loss_probability(sums, self.approach.sampling);
        loss.relative_error() <= TIGHT_RELATIVE_ERROR
    }

    /// The trials that follow those `done`, without branches, if those saw too few repairs.
    fn run_repair_trials(&self, done: &Sums, progress: &Task<'_>) -> Option<Sums> {
        if self.approach.guide.is_none() || done.usage.repairs >= FEW_REPAIRS {
            return None;
        }
        let wanted = ENOUGH_REPAIRS * done.trials as f64 / done.usage.repairs.max(1) as f64;
        let affordable = REPAIR_TRIALS_WORK / self.approach.work_per_plain_trial;
        let trials = wanted.min(affordable).min(*BUDGET_TRIALS.end()) as u64;
        let batches = Shard::WHOLE.batches(done.trials..done.trials + trials);
        let mut more = Sums::new(self.code.shares.len());
        for sums in self.run_batches(&batches, Stage::RepairsOnly, progress) {
            more.add(&sums);
        }
        Some(more)
    }

    /// The sums of each of `batches`, in their order.
    fn run_batches(&self, batches: &[Range<u64>], stage: Stage, progress: &Task<'_>) -> Vec<Sums> {
        let code = self.code;
        let guide = match stage {
            Stage::Main => self.approach.guide.as_ref(),
            Stage::RepairsOnly => None,
        };
        let run_batch = |trials: &Range<u64>| {
            let mut sums = Sums::new(code.shares.len());
            for start in trials.clone().step_by(TRIALS_PER_REPORT as usize) {
                let end = trials.end.min(start + TRIALS_PER_REPORT);
                for trial in start..end {
                    let streams = Streams::new(code.settings.seed, trial);
                    trial::run(code, guide, streams, &mut sums, None);
                }
                if stage == Stage::Main {
                    progress.advance(end - start);
                }
            }
            sums
        };
        batches
            .par_iter()
            .with_max_len(1)
            .map(|trials| progress.part(|| run_batch(trials)))
            .collect()
    }
}
