//! Durability, availability and repair traffic over years, by Monte Carlo simulation.
//!
//! A study sets several *schemes* side by side: the code under study, and rivals such as
//! Reed–Solomon and replication. The first is given as a [`Planner`], which chooses the helpers and
//! coefficients of its repairs. Each stores one file of B symbols on the same nodes. A *trial* follows one
//! scheme through one random *history*, in which machines and racks fail, go away and are replaced,
//! and lost nodes are repaired over links of limited speed. The file is lost once the nodes that
//! still hold data have a rank below B. `docs/lifetime.md` states the model in full.
//!
//! Trials run in fixed batches that are summed in order, so neither the number of threads nor a
//! split into slices with [`measure`] changes a bit of the result.
//!
//! ```
//! use regensim::repair::{Mode, Planner};
//! use regensim::sim::lifetime::{self, Hardware, Settings, YEAR_SECONDS};
//! use regensim::system::System;
//!
//! let planner = Planner::new(&System::uniform(6, 4, 5, 2, 1)?, None, Mode::Certified)?;
//! let mut disk = Hardware::default();
//! disk.mean_life_seconds = Some(50.0 * YEAR_SECONDS);
//! disk.uplink_bytes_per_second = Some(10e6);
//! let result = lifetime::run(&planner, &Settings::new(vec![disk; 6]), &|_, _| {})?;
//! let loss = result.schemes[0].loss_probability;
//! assert!(loss.low > 0.0);
//! assert!(loss.high < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # How a study runs
//!
//! 1. Each scheme is laid out on the nodes.
//! 2. A pilot, whose trials are thrown away, sees whether the scheme's losses are common enough to
//!    count. If they are rare, it prepares multilevel splitting.
//! 3. The trials run, each as a discrete-event simulation at its natural odds. Under splitting,
//!    wherever one more death would put the file at unusual risk, the simulator copies the trial's
//!    state, forces that death in the copy, and weights the copy by the death's real chance. Such a
//!    *branch* splits again at each further death, and ends when the file is lost or the risk has
//!    passed. The weight of the branches that lose the file is that trial's estimate of the chance.
//! 4. The trials' sums become estimates, each with a 95% interval.
//!
//! # Reading the source
//!
//! | Order | Files | What they hold |
//! |---|---|---|
//! | 1. Question and answer | `settings.rs`, `result.rs` | What a study is asked, and what it reports |
//! | 2. The schemes | `scheme.rs`, `code.rs`, `rivals.rs` | What each scheme stores on each node |
//! | 3. The machines | `history/` | Failures, outages and replacements, the same for every scheme |
//! | 4. One history | `world.rs` | The state of the nodes, stepped from event to event |
//! | 5. Its repairs | `helpers.rs`, `download.rs`, `usage.rs` | Who sends what, how long it takes, and the totals |
//! | 6. Its ranks | `ledger.rs`, `max_flow.rs` | Whether some nodes can decode |
//! | 7. One trial | `trial.rs`, `sums.rs` | The event loop, and what it adds up |
//! | 8. Rare losses | `branches.rs` | Splitting and Russian roulette |
//! | 9. Their weights | `guide.rs`, `odds.rs`, `urgency.rs`, `pilot.rs` | The importance function, and how it is learnt |
//! | 10. Many trials | `runner.rs`, `effort.rs` | Batches, budgets and when to stop |
//! | 11. Conclusions | `estimate.rs`, `warnings.rs` | Intervals, and what a reader should be told |
//!
//! Rows 1 to 7 of this table are a whole simulator, which counts losses. Row 8 reaches the losses
//! that are too rare to count, and row 9 changes only the variance of its estimate, never the mean.
//!
//! # Words
//!
//! | Word | Meaning here |
//! |---|---|
//! | node | A place in the scheme, which one machine after another fills |
//! | device | A node's machine, or a rack |
//! | share | The number of symbols that a node stores: its α |
//! | member | A node whose share is above 0 |
//! | holder | A member that has its data, even if it is away for now |
//! | death | A failure, or an outage past the timeout. Either loses the device's data |
//! | newcomer | The empty machine that replaces a dead one, and downloads from *helpers* |
//! | fallback | A repair that downloads the whole file, since too few helpers are up for a regular one |
//! | floor | The least rank that a set of nodes must have, for any k nodes to decode after later repairs |
//! | certified, blind | Whether each repair's random coefficients are checked against the floors, or not |
//! | proved | Not checked, but in a field so large that the chance of missing a floor is at most 10⁻¹² |
//! | guaranteed | Certified or proved, so that any k nodes decode |
//! | replay | Drawing the coefficients of the repairs so far, which is put off until a rank is needed |
//! | level | How many symbols are missing, as the measure of how near a loss is |
//! | excursion | A time in which more is missing than is usual |
//! | work | A count of operations that stands in for time, in about nanoseconds |

mod branches;
mod code;
mod download;
mod effort;
mod estimate;
mod guide;
mod helpers;
mod history;
mod ledger;
mod max_flow;
mod odds;
mod pilot;
mod result;
mod rivals;
mod runner;
mod scheme;
mod settings;
mod sums;
#[cfg(test)]
mod tests;
mod trial;
mod urgency;
mod usage;
mod warnings;
mod world;

use std::time::Instant;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[doc(hidden)]
pub use TrialSums as Tally;
pub use code::Ranks;
pub use estimate::{Sampling, Stopped};
pub(crate) use history::Rates;
pub(crate) use result::mttdl_years;
pub use result::{Causes, Lifetime, NodeLoad, SchemeResult};
pub use rivals::LeftOut;
pub use scheme::Scheme;
pub use settings::{
    Hardware, HelperLost, MAX_TRIALS, Outages, RepairDistribution, Settings, YEAR_SECONDS,
};
pub(crate) use settings::{MAX_DURATION_SECONDS, WEIBULL_SHAPES, require};
pub use usage::RepairTimes;
pub(crate) use warnings::keeps_its_star;

pub use crate::trace::{Outage, Skipped, Trace, TraceSummary};

use super::{Progress, Shard, SimError, Timing};
use crate::progress::{Task, Unit};
use crate::repair::{Guarantee, Planner};
use code::Code;
use history::Site;
use rivals::Lineup;
use runner::{Runner, Trials};

/// Raw sums from some of the trials.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TrialSums {
    schemes: Vec<Trials>,
    seconds: f64,
}

/// Runs all trials and concludes.
///
/// # Errors
///
/// If the settings do not fit the system.
pub fn run(
    planner: &Planner,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Lifetime, SimError> {
    let site = checked_site(planner, settings)?;
    let lineup = rivals::lay_out(planner, settings, &site)?;
    conclude_on(planner, &lineup, &[measure_on(&lineup.codes, Shard::WHOLE, progress)])
}

/// Runs one slice of the trials on all cores. They are dealt out in at most 256 batches.
///
/// # Errors
///
/// As for [`run`], and for a slice of a study whose number of trials is not set.
pub fn measure(
    planner: &Planner,
    settings: &Settings,
    shard: Shard,
    progress: Progress<'_>,
) -> Result<TrialSums, SimError> {
    let site = checked_site(planner, settings)?;
    require(settings.trials.is_some() || shard == Shard::WHOLE, "lifetime.trials", || {
        "a slice cannot tell when the whole is tight; set `lifetime.trials`, to 1000000 for example"
            .to_owned()
    })?;
    Ok(measure_on(&rivals::lay_out(planner, settings, &site)?.codes, shard, progress))
}

fn measure_on(codes: &[Code<'_>], shard: Shard, progress: Progress<'_>) -> TrialSums {
    let (started, pilots) = (Instant::now(), Task::new(Unit::Trials, None));
    let runners: Vec<_> =
        codes.par_iter().map(|code| pilots.part(|| Runner::new(code, shard))).collect();
    let total: u64 = runners.iter().map(Runner::most_trials).sum();
    let task = Task::new(Unit::Trials, total).telling(progress);
    let schemes = runners.iter().map(|runner| runner.run(&task));
    TrialSums { schemes: schemes.collect(), seconds: started.elapsed().as_secs_f64() }
}

/// Adds up the slices, given in any order.
///
/// # Errors
///
/// As for [`run`], and if the tallies do not add up to the number of trials. That they came from
/// these settings is for the caller to see to, as [`crate::study`] does by fingerprints.
pub fn conclude(
    planner: &Planner,
    settings: &Settings,
    tallies: &[TrialSums],
) -> Result<Lifetime, SimError> {
    let site = checked_site(planner, settings)?;
    conclude_on(planner, &rivals::lay_out(planner, settings, &site)?, tallies)
}

fn conclude_on(
    planner: &Planner,
    Lineup { codes, left_out }: &Lineup<'_>,
    tallies: &[TrialSums],
) -> Result<Lifetime, SimError> {
    let settings = codes[0].settings;
    let result = |(place, code): (usize, &Code<'_>)| {
        if tallies.iter().any(|tally| tally.schemes.len() != codes.len()) {
            return None;
        }
        let slices = tallies.iter().map(|tally| &tally.schemes[place]);
        let whole = Trials::joined(slices, code.shares.len())?;
        let is_whole = settings.trials.is_none_or(|trials| trials == whole.sums.trials);
        is_whole.then(|| SchemeResult::new(code, &codes[0], &whole))
    };
    let Some(schemes) = codes.iter().enumerate().map(result).collect::<Option<Vec<_>>>() else {
        let message =
            "the slices do not add up to the trials of this scenario; run them again".to_owned();
        return Err(SimError::Setting { key: "lifetime.trials", message });
    };
    let repairs = schemes[0].repairs_per_year * settings.duration_seconds / YEAR_SECONDS;
    let mut assurance = planner.assurance_over(repairs, planner.obstacle().is_none());
    if codes[0].sure_nodes.is_none() || codes[0].deficiency_chance_per_repair.is_some() {
        assurance.guarantee = Guarantee::None;
    }
    let is_any_budget_spent = schemes.iter().any(|scheme| scheme.stopped == Stopped::Budget);
    Ok(Lifetime {
        warnings: warnings::of(settings, &schemes, left_out, assurance),
        trials: schemes[0].trials,
        stopped: if is_any_budget_spent { Stopped::Budget } else { schemes[0].stopped },
        schemes,
        left_out: left_out.clone(),
        file_symbols: planner.file_symbols(),
        mode: planner.mode(),
        duration_seconds: settings.duration_seconds,
        data_bytes: settings.data_bytes,
        timeout_seconds: settings.timeout_seconds,
        repair_seconds: settings.repair_seconds,
        repair_distribution: settings.repair_distribution,
        hardware: settings.nodes.clone(),
        racks: settings.racks,
        lazy: settings.lazy,
        helper_lost: settings.helper_lost,
        unreadable_per_bit: settings.unreadable_per_bit,
        trace: settings.trace.as_ref().map(|trace| trace.summary().clone()),
        system: planner.system().clone(),
        code: planner.code(),
        assurance,
        timing: Timing {
            kernel: planner.kernel().name(),
            seconds: tallies.iter().map(|tally| tally.seconds).sum(),
        },
    })
}

fn checked_site(planner: &Planner, settings: &Settings) -> Result<Site, SimError> {
    settings.check(planner.system())?;
    Ok(Site::new(planner.system(), settings))
}
