//! What a lifetime study found.

use serde::Serialize;

use super::code::{Backing, Code};
use super::estimate::{loss_probability, unavailability};
use super::rivals::overfull_nodes;
use super::runner::Totals;
use super::{
    Hardware, HelperLost, LeftOut, Ranks, RepairDistribution, RepairTimes, Sampling, Scheme,
    Stopped, TraceSummary, YEAR_SECONDS,
};
use crate::code::Description;
use crate::repair::{Assurance, Mode, SampledReads};
use crate::sim::{Interval, Timing};
use crate::system::{NodeId, Shape, System};

/// Durability, availability and the cost of repair, for each scheme on the same histories.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lifetime {
    /// The planner's code, then the schemes that it is compared with.
    pub schemes: Vec<SchemeResult>,
    /// Those that the disks cannot hold.
    pub left_out: Vec<LeftOut>,
    /// B, for the first.
    pub file_symbols: usize,
    /// Whether its draws are checked.
    pub mode: Mode,
    /// The histories simulated for the first. Each scheme has its own budget.
    pub trials: u64,
    /// Why there were no more: `Budget` if that of any scheme was spent.
    pub stopped: Stopped,
    /// How long the file had to last.
    pub duration_seconds: f64,
    /// The size of the file.
    pub data_bytes: u64,
    /// How long a node may be away before it is replaced.
    pub timeout_seconds: f64,
    /// The time of a repair, unless it followed from the links.
    pub repair_seconds: Option<f64>,
    /// How that time varied.
    pub repair_distribution: RepairDistribution,
    /// Each node's failure rates and links.
    pub hardware: Vec<Hardware>,
    /// Those of every rack, if they were given.
    pub racks: Option<Hardware>,
    /// The nodes given up at which repairs start.
    pub lazy: usize,
    /// What a repair does when a helper dies.
    pub helper_lost: HelperLost,
    /// The chance that a bit cannot be read.
    pub unreadable_per_bit: f64,
    /// The trace that was replayed, if any.
    pub trace: Option<TraceSummary>,
    /// What in the scenario may not be as its author meant.
    pub warnings: Vec<String>,
    /// The system that was run.
    pub system: System,
    /// The first scheme's code and field.
    pub code: Description,
    /// Whether it is certified or proved that any k nodes decode. The bound on a miss is that of
    /// one history, and the chance of loss leaves it out.
    #[serde(flatten)]
    pub assurance: Assurance,
    /// What depends on the clock or the CPU.
    pub timing: Timing,
}

/// One scheme's figures. Those per year are per year in which the file still existed.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SchemeResult {
    /// Which scheme.
    #[serde(skip)]
    pub name: Scheme,
    /// Its name, which for a code of one's own is that code's.
    #[serde(rename = "name")]
    pub label: String,
    /// The form of its repairs.
    #[serde(skip_serializing_if = "Shape::is_star")]
    pub shape: Shape,
    /// The chance of losing the file within the duration. If none was seen, only `high` says anything.
    pub loss_probability: Interval,
    /// Why the weights give no interval, if so. `low` and `high` are then those of counting alone.
    pub no_interval_reason: Option<&'static str>,
    /// The same chance by cause.
    pub causes: Causes,
    /// The chance that an unreadable sector costs some stripe; `None` if none are modelled.
    pub sector_loss_probability: Option<Interval>,
    /// −log₁₀ of the estimate; `None` if no loss was seen.
    pub nines: Option<f64>,
    /// −log₁₀ of the interval's upper end.
    pub nines_at_least: f64,
    /// How the chance was estimated.
    pub sampling: Sampling,
    /// The histories simulated for it.
    pub trials: u64,
    /// Why there were no more.
    pub stopped: Stopped,
    /// The trials in which the file was lost or, under splitting, a branch lost it.
    pub losses_seen: u64,
    /// 1 less the estimate of `unavailability`, whose interval says how far it can be trusted.
    pub availability: f64,
    /// The share of the duration in which the file cannot be read, the time after a loss included.
    pub unavailability: Interval,
    /// The trials in which outages made the file unreadable for a while; `None` without outages.
    pub interruptions_seen: Option<u64>,
    /// What all nodes store together.
    pub stored_bytes: f64,
    /// The nodes that the scheme uses.
    pub nodes: Vec<NodeId>,
    /// How many independent groups of such nodes the data takes. The figures are for all together.
    pub groups: u64,
    /// Nodes on which it stores more than the first scheme does, with no disk known to hold that.
    pub overfull_nodes: Vec<NodeId>,
    /// Completed repairs, fallbacks included.
    pub repairs_per_year: f64,
    /// Repairs that downloaded the whole file, since fewer than d nodes were up.
    pub fallbacks_per_year: f64,
    /// Repairs begun again because a helper died.
    pub restarts_per_year: f64,
    /// Payload sent between nodes, that of unfinished repairs included.
    pub traffic_bytes_per_year: f64,
    /// The part of that which goes from one rack to another; `None` if no node names one.
    pub cross_rack_bytes_per_year: Option<f64>,
    /// The coefficients that travel with that payload.
    pub coefficient_bytes_per_year: f64,
    /// What helpers read from their disks.
    pub read_bytes_per_year: f64,
    /// For a random code with least reads, the sample that its reads are counted by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampled_reads: Option<SampledReads>,
    /// Bytes sent between nodes per byte rebuilt, over completed repairs that were no fallback.
    pub download_ratio: Option<f64>,
    /// From a newcomer's arrival until it holds its data; `None` if no repair was completed.
    pub repair_seconds: Option<RepairTimes>,
    /// The node that sends and receives most; `None` if nothing was sent.
    pub busiest_node: Option<NodeLoad>,
    /// How it was decided whether nodes can decode.
    pub ranks: Ranks,
    /// The trials in which coefficients were worked out.
    pub trials_replayed: u64,
    /// Those of them in which certified repair missed a floor, so that ranks decided from then on.
    pub trials_uncertified: u64,
    /// The histories that the figures on repair are from: `trials`, and any that were added
    /// without branches because those saw too few repairs.
    pub repair_trials: u64,
    /// The repairs completed in them.
    pub repairs_seen: u64,
    /// Where flows stood in for coefficients that are neither certified nor proved: roughly the
    /// most that unlucky ones could add to the chance of loss, which leaves this out.
    pub unlucky_chance: Option<f64>,
    /// The mean time to data loss, if losses went on at the rate that they have within the duration.
    /// `None` if none was seen.
    pub mttdl_years: Option<f64>,
}

/// The chance of loss by cause. A loss is put down to the last of these that had a part in it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Causes {
    /// Machines that failed for good.
    pub node_failure: f64,
    /// A machine that was away past the timeout.
    pub node_outage: f64,
    /// A rack that was away past the timeout.
    pub rack_outage: f64,
    /// A rack that failed.
    pub rack_failure: f64,
}

/// One node's repair traffic.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeLoad {
    /// Which node.
    pub node: NodeId,
    /// What it sends as a helper.
    pub sent_bytes_per_year: f64,
    /// What it receives as a newcomer or as a relay.
    pub received_bytes_per_year: f64,
}

impl SchemeResult {
    /// `first` is the scheme that the others are compared with.
    pub(super) fn new(code: &Code<'_>, first: &Code<'_>, totals: &Totals) -> Self {
        let Totals { sampling, stopped, by_flow, ref sums, ref with_repair_trials } = *totals;
        let (usage, groups) = (&with_repair_trials.usage, code.groups as f64);
        // Groups are independent, so a chance p in each is 1 − (1 − p)^groups in any.
        let in_any_group = |one: Interval| match code.groups {
            1 => one,
            _ => one.map(|chance| -((-chance).ln_1p() * groups).exp_m1()),
        };
        let (loss, no_interval_reason) = loss_probability(sums, sampling);
        // The time until a loss in any group is that of one group, divided by their number.
        let mttdl_years = mttdl_years(sums.lived_seconds / groups, sums.trials, loss.estimate);
        let (loss, unavailability) =
            (in_any_group(loss), in_any_group(unavailability(sums, sampling, code.settings)));
        let [node_failure, node_outage, rack_outage, rack_failure] = sums
            .loss_by_cause
            .map(|part| if part > 0.0 { loss.estimate * part / sums.loss.sum } else { 0.0 });
        let years = with_repair_trials.lived_seconds / YEAR_SECONDS;
        let per_group = |amount: f64| if years > 0.0 { amount / years } else { 0.0 };
        let yearly = |amount: f64| per_group(amount) * groups;
        let interruptions_seen = code.settings.has_outages().then_some(sums.interrupted);
        let loads = code.members.iter().map(|&node| NodeLoad {
            node,
            sent_bytes_per_year: per_group(usage.sent_bytes[node.index()]),
            received_bytes_per_year: per_group(usage.received_bytes[node.index()]),
        });
        let total = |load: &NodeLoad| load.sent_bytes_per_year + load.received_bytes_per_year;
        let traffic = yearly(usage.sent_bytes.iter().sum());
        // `max_by` takes the last of equals, so the reversal gives a tie to the first node.
        let busiest_node = if traffic > 0.0 {
            loads.rev().max_by(|a, b| total(a).total_cmp(&total(b)))
        } else {
            None
        };
        let coefficient_bytes_per_symbol = match &code.backing {
            Backing::Random(planner) => planner.field().packed_bytes(planner.file_symbols()),
            _ => 0,
        };
        let nines = |chance: f64| chance.log10().abs();
        let repairs_per_trial = usage.repairs as f64 / with_repair_trials.trials as f64;
        // A union bound over the placement and the repairs of one history.
        let per_history = |per_repair: f64| (per_repair * (1.0 + repairs_per_trial)).min(1.0);
        // A slice may have been run by a build that replayed every code on coefficients.
        let ranks = match (code.ranks, by_flow, code.deficiency_chance_per_repair) {
            (Ranks::ByFlow, false, None) => Ranks::WhereNeeded,
            (Ranks::ByFlow, false, Some(_)) => Ranks::Throughout,
            (ranks, ..) => ranks,
        };
        Self {
            name: code.scheme,
            label: code.label.clone(),
            shape: code.shape,
            loss_probability: loss,
            no_interval_reason,
            causes: Causes { node_failure, node_outage, rack_outage, rack_failure },
            sector_loss_probability: (code.settings.unreadable_per_bit > 0.0)
                .then(|| in_any_group(sums.sector_loss.cautious_chance(sums.trials))),
            trials: sums.trials,
            stopped,
            groups: code.groups,
            cross_rack_bytes_per_year: (code.site.rack_count > 0)
                .then(|| yearly(usage.cross_rack_bytes)),
            nines: (loss.estimate > 0.0).then(|| nines(loss.estimate)),
            nines_at_least: nines(loss.high),
            sampling,
            losses_seen: sums.loss.hits.max(sums.losses),
            availability: 1.0 - unavailability.estimate,
            unavailability,
            interruptions_seen,
            stored_bytes: code.bytes(code.total_symbols()) * groups,
            nodes: code.members.clone(),
            overfull_nodes: overfull_nodes(code, first),
            repairs_per_year: yearly(usage.repairs as f64),
            fallbacks_per_year: yearly(usage.fallbacks as f64),
            restarts_per_year: yearly(usage.restarts as f64),
            traffic_bytes_per_year: traffic,
            coefficient_bytes_per_year: traffic / code.bytes(1)
                * coefficient_bytes_per_symbol as f64,
            read_bytes_per_year: yearly(usage.read_bytes),
            sampled_reads: code.sampled_reads,
            download_ratio: (usage.rebuilt_bytes > 0.0)
                .then(|| usage.regular_bytes / usage.rebuilt_bytes),
            repair_seconds: usage.repair_times(),
            busiest_node,
            ranks,
            trials_replayed: sums.replayed,
            trials_uncertified: sums.missed_floor,
            repair_trials: with_repair_trials.trials,
            repairs_seen: usage.repairs,
            unlucky_chance: if by_flow {
                code.deficiency_chance_per_repair.map(per_history)
            } else {
                None
            },
            mttdl_years,
        }
    }
}

/// The time that all `trials` lived, for each loss that is expected among them. This is the usual
/// estimate of a mean life from a test that ends before all have failed.
pub(crate) fn mttdl_years(lived_seconds: f64, trials: u64, loss_probability: f64) -> Option<f64> {
    let years = lived_seconds / YEAR_SECONDS / trials as f64 / loss_probability;
    years.is_finite().then_some(years)
}
