//! Turns sums into estimates, each with a 95% interval or a reason why there is none.
//!
//! Counted losses get the Clopper–Pearson interval. Weighted ones get Fay and Feuer's gamma
//! interval over the trials' samples. Both are in `sim/interval.rs`.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::sums::Sums;
use crate::sim::Interval;

/// How the chance of loss was estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sampling {
    /// From weighted branches off each trial, since losses are rare.
    Splitting,
    /// By counting losses, since they are common.
    Plain,
    /// By counting losses, as the settings ask.
    PlainByChoice,
    /// By counting losses, since a trace has no failure rates to branch on.
    PlainForTrace,
    /// By counting losses, since unlucky coefficients can lose the file where no branch looks.
    PlainUncertified,
    /// By counting losses, since the pilot's branches did not reach one within its budget.
    PlainOutOfReach,
}

/// Why no more trials were run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stopped {
    /// It had run as many as it was asked to.
    AsAsked,
    /// The interval was within 5% of its estimate.
    Tight,
    /// Its budget was spent first.
    Budget,
}

/// The chance of loss, and why its interval is only that of counting, if it is.
pub(super) fn loss_probability(
    sums: &Sums,
    sampling: Sampling,
) -> (Interval, Option<&'static str>) {
    let counted = Interval::binomial(sums.losses, sums.trials);
    if sampling != Sampling::Splitting || sums.loss.hits == 0 {
        return (counted, None);
    }
    sums.loss.weighted_chance(sums.trials, counted)
}

/// The share of the time in which the file cannot be read.
///
/// The upper end allows for one more sample, of the worst kind that the trials may have missed. That
/// is a trial which is unreadable throughout, unless splitting has measured the losses. If it has,
/// only outages are left: with none modelled the sample is 0, and once some were seen to interrupt,
/// it is as long as the longest mean outage.
pub(super) fn unavailability(sums: &Sums, sampling: Sampling, settings: &Settings) -> Interval {
    let is_loss_trusted =
        sampling == Sampling::Splitting && sums.loss.reason_to_distrust(sums.trials).is_none();
    let unseen = if is_loss_trusted {
        match settings.longest_outage_seconds() {
            None => 0.0,
            Some(_) if sums.interrupted == 0 => 1.0,
            Some(seconds) => seconds / settings.duration_seconds,
        }
    } else {
        1.0
    };
    sums.unavailability.interval(sums.trials, unseen.max(sums.unavailability.largest))
}
