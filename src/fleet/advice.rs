//! Which one change to the fleet would lower its chance of loss most, found by running each.
//!
//! The changes keep the code and the disks' sizes. Each gets a short run. The best of several noisy
//! runs looks better than it is, so it is then run again on fresh trials, and only that is reported.

use rayon::prelude::*;
use serde::Serialize;

use super::burst::BurstSampler;
use super::estimator::method_for;
use super::model::Model;
use super::placement;
use super::rebuild::{Bottleneck, LoneRebuild};
use super::runner::{self, Totals};
use super::settings::{Domain, Placement, Rebuild, Settings};
use super::topology::Topology;
use crate::progress::{Task, Unit};
use crate::sim::Interval;
use crate::sim::lifetime::MAX_TRIALS;

/// The work of each change's short run and of the best one's second, in about nanoseconds.
const SCREENING_WORK: f64 = 1.5e8;
const CONFIRMING_WORK: f64 = 1e9;
/// The fewest and the most trials of those two.
const SCREENING_TRIALS: (f64, f64) = (4.0, 400.0);
const CONFIRMING_TRIALS: (f64, f64) = (16.0, 4000.0);
/// With costlier trials than this, trying the changes would take several times as long as the study.
const MAX_TRIAL_WORK: f64 = 4e8;

/// The change that helped the first scheme most.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// What to change.
    pub change: Remedy,
    /// The chance of loss with it, from trials of its own.
    pub loss_probability: Interval,
    /// The share of the data that is then lost in a year. Rarer losses may be larger ones.
    pub lost_fraction_per_year: Interval,
    /// Whether that chance's interval lies wholly below the one without it.
    pub is_confirmed: bool,
    /// All changes that were tried, from the best by their short runs.
    pub tried: Vec<Remedy>,
}

/// A change to a fleet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Remedy {
    /// Half the `timeout`.
    HalveTimeout,
    /// Twice the `timeout`, so that fewer outages count as failures.
    DoubleTimeout,
    /// Half the fixed `repair_time`.
    HalveRepairTime,
    /// Half the time to `replace` a disk.
    HalveReplace,
    /// Twice the speed that disks give repair.
    DoubleDiskSpeed,
    /// Twice the speed of the hosts' links.
    DoubleHostLinks,
    /// Twice the speed of the racks' uplinks.
    DoubleRackUplinks,
    /// Rebuilding onto spare space, and not onto the replacement.
    SpareSpace,
    /// As few shards of a group in one host as the fleet allows.
    SpreadOverHosts,
    /// As few in one rack.
    SpreadOverRacks,
    /// Random placement.
    RandomPlacement,
    /// Clustered placement.
    ClusteredPlacement,
}

struct Losses {
    chance: Interval,
    share_per_year: Interval,
}

/// `None` if there is no chance of loss to lower, nothing to try, or trying would take too long.
pub(super) fn best_change(
    model: Model<'_>,
    totals: &Totals,
    rebuilds: &[&LoneRebuild],
) -> Option<Advice> {
    let (loss, no_interval_reason) = totals.sums.loss_probability(totals.sampling);
    let trial_work = totals.sums.work / totals.sums.trials as f64;
    if loss.estimate == 0.0 || no_interval_reason.is_some() || trial_work > MAX_TRIAL_WORK {
        return None;
    }
    let remedies = Remedy::worth_trying(model, rebuilds);
    let task = Task::new(Unit::Cases, remedies.len() as u64 + 1);
    let try_out = |remedy: Remedy, first_trial, work, trials| {
        let loss = task.part(|| remedy.try_out(model, first_trial, work, trials));
        task.advance(1);
        loss
    };
    let screen =
        |remedy| Some((remedy, try_out(remedy, MAX_TRIALS, SCREENING_WORK, SCREENING_TRIALS)?));
    let mut screened: Vec<_> = remedies.into_par_iter().filter_map(screen).collect();
    // A run that saw no loss is ranked by the limit that it set.
    let rank = |Losses { chance: loss, .. }: &Losses| {
        if loss.estimate > 0.0 { loss.estimate } else { loss.high }
    };
    screened.sort_by(|a, b| rank(&a.1).total_cmp(&rank(&b.1)));
    let &(change, _) = screened.first()?;
    let changed = try_out(change, 2 * MAX_TRIALS, CONFIRMING_WORK, CONFIRMING_TRIALS)?;
    Some(Advice {
        change,
        loss_probability: changed.chance,
        lost_fraction_per_year: changed.share_per_year,
        is_confirmed: changed.chance.high < loss.low,
        tried: screened.into_iter().map(|(remedy, _)| remedy).collect(),
    })
}

impl Remedy {
    fn worth_trying(model: Model<'_>, rebuilds: &[&LoneRebuild]) -> Vec<Self> {
        let settings = model.settings;
        let binds = |bottleneck| rebuilds.iter().any(|rebuild| rebuild.bottleneck == bottleneck);
        let has_outages =
            model.topology.devices().any(|it| model.topology.rates(it).outages_per_second > 0.0);
        let do_hosts_fail = settings.burst.is_some() || settings.can_hosts_fail();
        let do_racks_fail = settings.rack_reliability.can_fail();
        let has_speeds = settings.repair_seconds.is_none();
        let is_mapped = matches!(settings.placement, Placement::Map(_));
        let waits_for_disks =
            settings.rebuild == Rebuild::Replacement || binds(Bottleneck::NoSpareSpace);
        let conditions = [
            (Self::HalveTimeout, settings.timeout_seconds > 0.0),
            (Self::DoubleTimeout, settings.timeout_seconds > 0.0 && has_outages),
            (Self::HalveRepairTime, !has_speeds),
            (Self::HalveReplace, settings.replace_seconds > 0.0 && waits_for_disks),
            (
                Self::DoubleDiskSpeed,
                has_speeds && settings.disks().any(|it| it.bytes_per_second.is_some()),
            ),
            (Self::DoubleHostLinks, binds(Bottleneck::HostLinks)),
            (Self::DoubleRackUplinks, binds(Bottleneck::RackUplinks)),
            (Self::SpareSpace, has_speeds && settings.rebuild == Rebuild::Replacement),
            (Self::SpreadOverHosts, !is_mapped && do_hosts_fail),
            (Self::SpreadOverRacks, !is_mapped && do_racks_fail),
            (Self::RandomPlacement, !is_mapped && settings.placement != Placement::Random),
            (Self::ClusteredPlacement, !is_mapped && settings.placement != Placement::Clustered),
        ];
        conditions.into_iter().filter(|&(_, applies)| applies).map(|(remedy, _)| remedy).collect()
    }

    /// `None` if it would change nothing.
    fn applied(self, model: Model<'_>) -> Option<Settings> {
        let double = |speed: &mut Option<f64>| *speed = speed.map(|speed| 2.0 * speed);
        let mut settings = Settings { allows_splitting: true, ..model.settings.clone() };
        match self {
            Self::HalveTimeout => settings.timeout_seconds /= 2.0,
            Self::DoubleTimeout => settings.timeout_seconds *= 2.0,
            Self::HalveRepairTime => settings.repair_seconds = Some(settings.repair_seconds? / 2.0),
            Self::HalveReplace => settings.replace_seconds /= 2.0,
            Self::DoubleDiskSpeed => {
                let disks = settings.hosts.iter_mut().flat_map(|host| &mut host.disks);
                disks.for_each(|disk| double(&mut disk.bytes_per_second));
            }
            Self::DoubleHostLinks => {
                settings.hosts.iter_mut().for_each(|host| double(&mut host.link_bytes_per_second));
            }
            Self::DoubleRackUplinks => double(&mut settings.rack_bytes_per_second),
            Self::SpareSpace => settings.rebuild = Rebuild::SpareSpace,
            Self::SpreadOverHosts | Self::SpreadOverRacks => {
                let domain =
                    if self == Self::SpreadOverHosts { Domain::Host } else { Domain::Rack };
                let per_domain =
                    model.stripe.width().div_ceil(model.topology.all(domain).len().max(1));
                let is_stricter = match settings.domain {
                    Domain::Rack => domain == Domain::Rack && per_domain < settings.per_domain,
                    Domain::Host => domain == Domain::Rack || per_domain < settings.per_domain,
                    Domain::Disk => true,
                };
                if !is_stricter {
                    return None;
                }
                (settings.domain, settings.per_domain) = (domain, per_domain);
            }
            Self::RandomPlacement => settings.placement = Placement::Random,
            Self::ClusteredPlacement => settings.placement = Placement::Clustered,
        }
        Some(settings)
    }

    /// The losses with this change. `None` if the fleet cannot take it, or the data no longer fits.
    fn try_out(
        self,
        model: Model<'_>,
        first_trial: u64,
        work: f64,
        (fewest, most): (f64, f64),
    ) -> Option<Losses> {
        let settings = self.applied(model)?;
        settings.check().ok()?;
        let topology = Topology::new(&settings);
        let old = model.settings;
        let is_same_layout = (&settings.placement, settings.domain, settings.per_domain)
            == (&old.placement, old.domain, old.per_domain);
        let new_layout = if is_same_layout {
            None
        } else {
            Some(placement::lay_out(&settings, &topology, model.stripe).ok()?)
        };
        let layout = new_layout.as_ref().unwrap_or(model.layout);
        let model = Model { settings: &settings, topology: &topology, layout, ..model };
        if !model.fits() || model.check_effort().is_err() {
            return None;
        }
        let sampler = BurstSampler::new(model);
        let method = method_for(model, &sampler, work / 2.0);
        let trials = (work / method.work_per_trial).clamp(fewest, most) as u64;
        let sums = runner::run_all(
            &method,
            first_trial..first_trial + trials,
            &Task::new(Unit::Trials, trials),
        );
        Some(Losses {
            chance: sums.loss_probability(method.sampling).0,
            share_per_year: sums.lost_fraction_per_year(method.sampling, settings.duration_seconds),
        })
    }
}
