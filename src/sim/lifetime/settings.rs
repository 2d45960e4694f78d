//! What a lifetime study is asked.

use std::sync::Arc;

use serde::Serialize;

use super::{Scheme, Trace};
use crate::code::{LinearCode, Lrc};
use crate::repair::HelperPolicy;
use crate::sim::SimError;
use crate::system::{Shape, System};

/// A year of 365.25 days.
pub const YEAR_SECONDS: f64 = crate::text::YEAR_SECONDS;
/// The most trials of one study.
pub const MAX_TRIALS: u64 = 1_000_000_000_000;
/// The longest `duration`.
pub(crate) const MAX_DURATION_SECONDS: f64 = crate::trace::MAX_SPAN_SECONDS;
pub(crate) const WEIBULL_SHAPES: std::ops::RangeInclusive<f64> = 0.2..=20.0;
/// The most failures and outages that one trial may be expected to have.
const MAX_TRIAL_EVENTS: f64 = 1e7;

/// The nodes' hardware, the repair policy, and how hard to look.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Fixes every random choice.
    pub seed: u64,
    /// How helpers are chosen among the nodes that are up.
    pub helpers: HelperPolicy,
    /// One entry per node.
    pub nodes: Vec<Hardware>,
    /// Outages to replay, in place of the nodes' own failures and outages.
    pub trace: Option<Arc<Trace>>,
    /// How long the file must last.
    pub duration_seconds: f64,
    /// The size of the file.
    pub data_bytes: u64,
    /// A node that is away for longer is replaced.
    pub timeout_seconds: f64,
    /// How long a repair takes, or `None` if that follows from the links.
    pub repair_seconds: Option<f64>,
    /// How repair times vary around that.
    pub repair_distribution: RepairDistribution,
    /// The schemes to set beside network coding.
    pub compare: Vec<Scheme>,
    /// The copies that replication keeps.
    pub copies: usize,
    /// `None` runs until the estimates are tight or a budget of trials is spent.
    pub trials: Option<u64>,
    /// Whether rare losses are estimated by splitting, where that applies.
    pub allows_splitting: bool,
    /// Works out every rank on coefficients, even where theory already gives the answer.
    pub always_replays: bool,
    /// Codes of one's own to set beside those of `compare`.
    pub codes: Vec<Arc<LinearCode>>,
    /// The n, k and d that rivals are built for, if they are not those of the planner's system.
    pub rivals_on: Option<System>,
    /// The LRC to compare, in place of k data nodes in two groups.
    pub lrc: Option<Lrc>,
    /// The symbols to a node of LESS, if that is compared.
    pub less_alpha: Option<usize>,
    /// The hardware of every rack that the nodes name. Its disk and downlink are not used.
    pub racks: Option<Hardware>,
    /// Repairs start when this many nodes have been given up, and go on until none is missing.
    pub lazy: usize,
    /// What a repair does when one of its helpers dies.
    pub helper_lost: HelperLost,
    /// The chance that a bit which a repair reads cannot be read.
    pub unreadable_per_bit: f64,
    /// Whether random coding with least reads is one more rival.
    pub compares_least_reads: bool,
    /// How every scheme with an exact code is repaired: over stars, through rack relays or along a
    /// chain. With stars here, the planner's own code keeps whichever shape it has.
    pub shape: Shape,
}

/// What a repair does once a helper has been given up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum HelperLost {
    /// It starts again.
    #[default]
    Restart,
    /// It keeps what is done, and takes other helpers for the rest.
    Resume,
}

/// How one node fails, and how fast its links are. The default never fails and has no limits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hardware {
    /// The mean time until it fails for good.
    pub mean_life_seconds: Option<f64>,
    /// 1 is a constant failure rate; below 1 the young fail more, above 1 the old.
    pub weibull_shape: f64,
    /// Its passing outages.
    pub outages: Option<Outages>,
    /// What it can send.
    pub uplink_bytes_per_second: Option<f64>,
    /// What it can receive.
    pub downlink_bytes_per_second: Option<f64>,
    /// What it can store, if that is known.
    pub disk_bytes: Option<u64>,
}

/// Outages that keep a node's data. Both times are exponential.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Outages {
    /// The mean time up between two outages.
    pub every_seconds: f64,
    /// The mean length of one.
    pub length_seconds: f64,
}

/// How the time of a repair varies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RepairDistribution {
    /// Not at all.
    #[default]
    Fixed,
    /// Exponentially, as Markov models assume.
    Exponential,
}

impl Default for Hardware {
    fn default() -> Self {
        Self {
            mean_life_seconds: None,
            weibull_shape: 1.0,
            outages: None,
            uplink_bytes_per_second: None,
            downlink_bytes_per_second: None,
            disk_bytes: None,
        }
    }
}

impl Hardware {
    pub(super) fn can_fail(&self) -> bool {
        self.mean_life_seconds.is_some() || self.outages.is_some()
    }

    pub(super) fn has_link_limit(&self) -> bool {
        self.uplink_bytes_per_second.or(self.downlink_bytes_per_second).is_some()
    }

    pub(crate) fn is_valid(&self) -> bool {
        let (every, length) =
            self.outages.map(|outages| (outages.every_seconds, outages.length_seconds)).unzip();
        let links = [self.uplink_bytes_per_second, self.downlink_bytes_per_second];
        let mut amounts =
            [self.mean_life_seconds, every, length].into_iter().chain(links).flatten();
        amounts.all(|amount| amount > 0.0 && amount.is_finite())
            && WEIBULL_SHAPES.contains(&self.weibull_shape)
    }

    /// An upper bound on the mean rate of its failures and outages.
    fn events_per_second(&self, timeout_seconds: f64) -> f64 {
        let outages = self.outages.map_or(0.0, |outages| {
            1.0 / (outages.every_seconds + outages.length_seconds.min(timeout_seconds))
        });
        outages + self.mean_life_seconds.map_or(0.0, f64::recip)
    }
}

impl Settings {
    /// Ten years of 1 TB on these nodes, beside Reed–Solomon and three copies.
    pub fn new(nodes: Vec<Hardware>) -> Self {
        Self {
            seed: 1,
            helpers: HelperPolicy::Random,
            trace: None,
            duration_seconds: 10.0 * YEAR_SECONDS,
            data_bytes: 1_000_000_000_000,
            timeout_seconds: 0.0,
            repair_seconds: None,
            repair_distribution: RepairDistribution::Fixed,
            compare: vec![Scheme::ReedSolomon, Scheme::Replication],
            copies: nodes.len().min(3),
            trials: None,
            allows_splitting: true,
            always_replays: false,
            codes: Vec::new(),
            rivals_on: None,
            lrc: None,
            less_alpha: None,
            racks: None,
            lazy: 1,
            helper_lost: HelperLost::Restart,
            unreadable_per_bit: 0.0,
            compares_least_reads: false,
            shape: Shape::Star,
            nodes,
        }
    }

    /// Whether a node can be away and come back with its data.
    pub(super) fn has_outages(&self) -> bool {
        self.trace.is_some() || self.longest_outage_seconds().is_some()
    }

    /// The longest mean outage of any node or rack.
    pub(crate) fn longest_outage_seconds(&self) -> Option<f64> {
        let outages = self.nodes.iter().chain(&self.racks).filter_map(|it| it.outages);
        outages.map(|outages| outages.length_seconds).reduce(f64::max)
    }

    /// Checks that the settings make sense for `system`.
    pub(super) fn check(&self, system: &System) -> Result<(), SimError> {
        let n = system.n();
        let has_racks = system.nodes().iter().any(|node| node.rack.is_some());
        require(
            self.racks.is_none_or(|racks| has_racks && racks.is_valid()),
            "lifetime.racks",
            || "give the nodes a `rack`, and the racks times and speeds above 0".to_owned(),
        )?;
        for shape in [system.model().shape(), self.shape] {
            require(shape.suits_exact_codes(), "repair.shape", || {
                format!(
                    "`lifetime` times the repair of one node over a star, through rack relays or along a chain, and not \"{shape}\" repair; use one of those, or `run` or `achieve`"
                )
            })?;
        }
        require((1..=n).contains(&self.lazy), "lifetime.lazy", || {
            format!("`lazy` must be from 1 to the number of nodes, {n}")
        })?;
        require((0.0..1.0).contains(&self.unreadable_per_bit), "lifetime.unreadable", || {
            "`unreadable` is a chance per bit, such as 1e-15".to_owned()
        })?;
        let rivals_fit = self.rivals_on.as_ref().is_none_or(|rivals| rivals.n() == n);
        require(rivals_fit, "lifetime.compare", || {
            format!("`rivals_on` must have the {n} nodes of the planner's system")
        })?;
        let is_time = |seconds: f64| seconds >= 0.0 && seconds.is_finite();
        require(
            self.nodes.len() == n && self.nodes.iter().all(Hardware::is_valid),
            "nodes",
            || {
                format!(
                    "give hardware for each of the {n} nodes, with times and speeds above 0 and a Weibull shape in {WEIBULL_SHAPES:?}"
                )
            },
        )?;
        let is_duration =
            self.duration_seconds > 0.0 && self.duration_seconds <= MAX_DURATION_SECONDS;
        require(is_duration, "lifetime.duration", || {
            "`duration` must be above 0 and at most 10,000 years".to_owned()
        })?;
        let times = [self.timeout_seconds, self.repair_seconds.unwrap_or(0.0)];
        require(times.into_iter().all(is_time) && self.data_bytes > 0, "lifetime", || {
            "`timeout` and `repair_time` must be 0 or more, and `data` above 0".to_owned()
        })?;
        require((1..=n).contains(&self.copies), "lifetime.copies", || {
            format!("`copies` must be from 1 to the number of nodes, {n}")
        })?;
        let is_count = self.trials.is_none_or(|trials| (1..=MAX_TRIALS).contains(&trials));
        require(is_count, "lifetime.trials", || {
            format!("`trials` must be from 1 to {MAX_TRIALS}")
        })?;
        match &self.trace {
            Some(trace) => self.check_trace(trace, n)?,
            None => self.check_rates(system)?,
        }
        let has_pace = self.repair_seconds.is_some()
            || self.nodes.iter().chain(&self.racks).any(Hardware::has_link_limit);
        require(has_pace, "lifetime", || {
            "nothing says how long a repair takes; set `lifetime.repair_time`, as in \"1 day\", or \
             give the nodes an `uplink` and a `downlink`, as in \"100 Mbit/s\""
                .to_owned()
        })
    }

    fn check_rates(&self, system: &System) -> Result<(), SimError> {
        require(self.nodes.iter().chain(&self.racks).any(Hardware::can_fail), "nodes", || {
            "no node ever fails; give the nodes an `afr` or `mttf`, as in `afr = \"2%\"`, \
             or add a [lifetime.trace]. `regensim example data-centre` shows a whole scenario"
                .to_owned()
        })?;
        // At most a rack for each node.
        let all = self.nodes.iter().chain(system.ids().flat_map(|_| &self.racks));
        let rates = all.map(|it| it.events_per_second(self.timeout_seconds));
        let events = rates.sum::<f64>() * self.duration_seconds;
        require(events <= MAX_TRIAL_EVENTS, "lifetime.duration", || {
            format!(
                "one trial would have about {events:.1e} failures and outages, and the limit is \
                 {MAX_TRIAL_EVENTS:.0e}; shorten `duration`, or check the units of `afr`, `mttf` and `outage_every`"
            )
        })
    }

    fn check_trace(&self, trace: &Trace, n: usize) -> Result<(), SimError> {
        require(self.duration_seconds <= trace.span_seconds(), "lifetime.duration", || {
            // Rounded down, so that the figure shown is itself accepted.
            let days = (trace.span_seconds() / 86.4).floor() / 1000.0;
            format!(
                "`duration` is longer than the trace, which covers {days} days; shorten it, or remove it to use the whole trace"
            )
        })?;
        require(trace.machines() >= n, "lifetime.trace", || {
            format!(
                "the {n} nodes need a machine each, and the trace has {}; if others never failed, give their number as `never_failed`",
                trace.machines()
            )
        })
    }
}

/// Refuses the setting `key` with this message, unless the condition `holds`.
pub(crate) fn require(
    holds: bool,
    key: &'static str,
    message: impl FnOnce() -> String,
) -> Result<(), SimError> {
    if holds { Ok(()) } else { Err(SimError::Setting { key, message: message() }) }
}
