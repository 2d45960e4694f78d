//! A whole fleet of disks: how much it holds, how long a rebuild takes, and its chance of losing any
//! data.
//!
//! The data is cut into *groups*. Each is one stripe of a code, with a *shard* on each of n disks.
//! Disks, hosts and racks fail, and lost shards are rebuilt through disks and links that all repairs
//! share. `docs/fleet.md` states the model in full.
//!
//! ```
//! use regensim::code::{Construction, Kind};
//! use regensim::fleet::{self, Disk, Host, Reliability, Scheme, Settings};
//! use regensim::{System, gf::Kernel, repair::Planner};
//!
//! let disk = Disk::new(20_000_000_000_000, 100e6, Reliability::from_afr(0.02));
//! let code = Construction::new(Kind::ReedSolomon, &System::uniform(6, 4, 4, 1, 1)?)?;
//! let scheme = Scheme::new("4+2", Planner::exact(code.build(Kernel::default())));
//! let mut settings = Settings::new(vec![Host::new(vec![disk; 4]); 8], vec![scheme]);
//! settings.trials = Some(100);
//! settings.gives_advice = false;
//! let result = fleet::run(&settings)?;
//! assert!(result.schemes[0].loss_probability.low > 0.0);
//! assert!(result.schemes[0].loss_probability.high < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Reading the source
//!
//! | Order | Files | What they hold |
//! |---|---|---|
//! | 1. Question and answer | `settings.rs`, `check.rs`, `result.rs` | What a study is asked, and what it reports |
//! | 2. What stays the same | `topology.rs`, `stripe.rs`, `placement/` | The hardware, a code, and where its groups lie |
//! | 3. Those together | `model.rs`, `lineup.rs` | One scheme on the fleet, and all of them |
//! | 4. What happens | `history.rs`, `network.rs`, `world/` | Failures, the sharing of speeds, and the shards' fate |
//! | 5. Single events | `rebuild.rs`, `burst.rs` | One rebuild, and one burst |
//! | 6. Many years | `estimator/`, `runner.rs` | Rare losses, and when to stop |
//! | 7. Conclusions | `advice.rs`, `warnings.rs` | What to change, and what to doubt |

mod advice;
mod burst;
mod check;
mod curve;
mod estimator;
mod history;
mod lineup;
mod model;
mod network;
mod ordered;
mod placement;
mod rebuild;
mod result;
mod runner;
mod settings;
mod shard_set;
mod stripe;
#[cfg(test)]
mod tests;
mod topology;
mod warnings;
mod world;

use std::time::Instant;

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use advice::{Advice, Remedy};
pub use burst::BurstLoss;
pub use rebuild::{Bottleneck, LoneRebuild, RebuildPoint};
pub use result::{Capacity, Causes, DiskAndHost, Fleet, SchemeResult};
pub use settings::{
    Assumed, BadSectors, Burst, Data, Disk, Domain, Group, Host, MAX_DISKS, MAX_SHARDS, Placement,
    Rebuild, Reliability, Scheme, Settings,
};
pub(crate) use shard_set::MAX_WIDTH;

use crate::progress::{Task, Unit};
use crate::sim::lifetime::require;
use crate::sim::{Shard, SimError, Timing};
use burst::BurstSampler;
use lineup::Lineup;
use runner::Trials;

/// Raw sums from a slice of the trials.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    schemes: Vec<Trials>,
    seconds: f64,
}

/// Places the groups, runs every scheme's trials on all cores, and concludes.
///
/// # Errors
///
/// If the settings make no sense, are past the limits, or the fleet cannot take the first scheme.
pub fn run(settings: &Settings) -> Result<Fleet, SimError> {
    let started = Instant::now();
    let lineup = Lineup::new(settings)?;
    let tally = measure_on(&lineup, Shard::WHOLE, started);
    conclude_on(settings, &lineup, &[tally])
}

/// The first scheme's groups, each as the numbers of its shards' disks.
///
/// # Errors
///
/// As for [`run`].
pub fn groups(settings: &Settings) -> Result<Vec<Vec<usize>>, SimError> {
    let schemes = settings.schemes.iter().take(1).cloned().collect();
    let settings = Settings { schemes, ..settings.clone() };
    let lineup = Lineup::new(&settings)?;
    let layout = lineup.models()[0].layout;
    let numbers = |group| layout.homes(group).iter().map(|disk| disk.index() + 1).collect();
    Ok(layout.groups().map(numbers).collect())
}

/// Runs one slice of the trials.
pub(crate) fn measure(settings: &Settings, shard: Shard) -> Result<Tally, SimError> {
    let started = Instant::now();
    require(settings.trials.is_some() || shard == Shard::WHOLE, "lifetime.trials", || {
        "a slice cannot tell when the whole is tight; set `lifetime.trials`, to 1000 for example"
            .to_owned()
    })?;
    Ok(measure_on(&Lineup::new(settings)?, shard, started))
}

/// Adds up the slices, given in any order.
pub(crate) fn conclude(settings: &Settings, tallies: &[Tally]) -> Result<Fleet, SimError> {
    conclude_on(settings, &Lineup::new(settings)?, tallies)
}

fn measure_on(lineup: &Lineup<'_>, shard: Shard, started: Instant) -> Tally {
    let models = lineup.models();
    let own_trials =
        |count| shard.batches(0..count).iter().map(|it| it.end - it.start).sum::<u64>();
    let total = models[0].settings.trials.map(|count| own_trials(count) * models.len() as u64);
    let task = Task::new(Unit::Trials, total);
    let run_scheme = |&model| {
        let sampler = BurstSampler::new(model);
        Trials::run(&estimator::method_for(model, &sampler, runner::PILOT_WORK), shard, &task)
    };
    let schemes = models.par_iter().map(|model| task.part(|| run_scheme(model))).collect();
    Tally { schemes, seconds: started.elapsed().as_secs_f64() }
}

fn conclude_on(
    settings: &Settings,
    lineup: &Lineup<'_>,
    tallies: &[Tally],
) -> Result<Fleet, SimError> {
    let (started, models, topology) = (Instant::now(), lineup.models(), &lineup.topology);
    let totals_of = |scheme: usize| {
        if tallies.iter().any(|tally| tally.schemes.len() != models.len()) {
            return None;
        }
        let totals = Trials::joined(tallies.iter().map(|tally| &tally.schemes[scheme]))?;
        settings.trials.is_none_or(|trials| trials == totals.sums.trials).then_some(totals)
    };
    let Some(totals) = (0..models.len()).map(totals_of).collect::<Option<Vec<_>>>() else {
        let message =
            "the slices do not add up to the trials of this scenario; run them again".to_owned();
        return Err(SimError::Setting { key: "lifetime.trials", message });
    };
    let task = Task::new(Unit::Cases, None);
    let result_of = |(&model, totals)| task.part(|| SchemeResult::new(model, totals));
    let schemes: Vec<_> = models.par_iter().zip(&totals).map(result_of).collect();
    let first = &schemes[0];
    let rebuilds = first.rebuilds.disk.iter().chain(&first.rebuilds.host).collect_vec();
    let advice = if settings.gives_advice {
        advice::best_change(models[0], &totals[0], &rebuilds)
    } else {
        None
    };
    let result = Fleet {
        disks: topology.disk_count,
        hosts: topology.host_count,
        racks: topology.rack_count,
        raw_bytes: settings.disks().map(|disk| disk.bytes).sum(),
        usable_bytes: first.capacity.usable_bytes,
        data_bytes: match settings.data {
            Data::Bytes(bytes) => bytes,
            Data::Fill(_) => result::whole_bytes(lineup.data_bytes),
        },
        groups: first.groups,
        schemes,
        left_out: lineup.left_out.clone(),
        advice,
        placement: settings.placement.name(),
        domain: settings.domain,
        per_domain: settings.per_domain,
        rule_breaking_groups: models[0].rule_breaking_groups().collect(),
        rebuild: settings.rebuild,
        duration_seconds: settings.duration_seconds,
        timeout_seconds: settings.timeout_seconds,
        replace_seconds: settings.replace_seconds,
        repair_seconds: settings.repair_seconds,
        hosts_can_fail: settings.can_hosts_fail(),
        burst: settings.burst,
        unreadable_per_bit: settings.unreadable_per_bit,
        bad_sectors: settings.bad_sectors,
        defaults: settings.defaults.clone(),
        warnings: Vec::new(),
        timing: Timing {
            kernel: models[0].stripe.planner.kernel().name(),
            seconds: tallies.iter().map(|it| it.seconds).sum::<f64>()
                + started.elapsed().as_secs_f64(),
        },
    };
    Ok(Fleet { warnings: warnings::of(models[0], &result), ..result })
}
