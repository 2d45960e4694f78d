//! What a study of a fleet found.

use itertools::Itertools;
use serde::Serialize;

use super::advice::Advice;
use super::burst::{BurstLoss, BurstSampler};
use super::curve::thinned;
use super::model::Model;
use super::rebuild::LoneRebuild;
use super::runner::Totals;
use super::settings::{Assumed, BadSectors, Burst, Domain, Rebuild};
use crate::code::Description;
use crate::repair::{Guarantee, SampledReads};
use crate::sim::lifetime::{LeftOut, Sampling, Stopped, YEAR_SECONDS, mttdl_years};
use crate::sim::{Interval, Timing};
use crate::system::Shape;

/// The most points of the curve of the disks' fill.
const MAX_FILL_POINTS: usize = 101;

/// Capacity, rebuild times, durability and the cost of repair, for each scheme on the same fleet.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fleet {
    /// The disks in all hosts.
    pub disks: usize,
    /// The hosts.
    pub hosts: usize,
    /// The racks that they name.
    pub racks: usize,
    /// The sum of the disks' sizes.
    pub raw_bytes: u64,
    /// The data at which the first scheme's fullest disk is full.
    pub usable_bytes: u64,
    /// The data that every scheme holds.
    pub data_bytes: u64,
    /// The first scheme's groups.
    pub groups: usize,
    /// Each scheme that can hold the data, in the order asked.
    pub schemes: Vec<SchemeResult>,
    /// The others.
    pub left_out: Vec<LeftOut>,
    /// The change that would help the first scheme most, if changes were tried.
    pub advice: Option<Advice>,
    /// The name of the placement.
    pub placement: &'static str,
    /// The failure domain.
    pub domain: Domain,
    /// The most shards of one group in one domain.
    pub per_domain: usize,
    /// The groups of a given map that have more, by name or number.
    pub rule_breaking_groups: Vec<String>,
    /// Where lost shards are rebuilt.
    pub rebuild: Rebuild,
    /// How long the data had to last.
    pub duration_seconds: f64,
    /// From a failure until it is acted on.
    pub timeout_seconds: f64,
    /// From then until an empty disk stands in the slot.
    pub replace_seconds: f64,
    /// The time of a shard's repair, unless it followed from the speeds.
    pub repair_seconds: Option<f64>,
    /// Whether any host fails or goes away as a whole.
    pub hosts_can_fail: bool,
    /// The bursts, if any.
    pub burst: Option<Burst>,
    /// The chance that a bit cannot be read.
    pub unreadable_per_bit: f64,
    /// The sectors that go bad unseen, if any.
    pub bad_sectors: Option<BadSectors>,
    /// What the input did not say, and what was taken for it.
    pub defaults: Vec<Assumed>,
    /// What in the input may not be as its author meant, and what the result cannot promise.
    pub warnings: Vec<String>,
    /// What depends on the clock or the CPU.
    pub timing: Timing,
}

/// One scheme's figures.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SchemeResult {
    /// What it was called.
    pub name: String,
    /// The form of its repairs.
    #[serde(skip_serializing_if = "Shape::is_star")]
    pub shape: Shape,
    /// The shards in a group.
    pub n: usize,
    /// So many of them may be lost, whichever they are.
    pub survives: usize,
    /// The code and its field.
    pub code: Description,
    /// How sure it is that so many may. Coefficients are not drawn, so the result rests on it.
    pub guarantee: Guarantee,
    /// The chance of losing any data within the duration. If none was seen, only `high` says anything.
    pub loss_probability: Interval,
    /// Why the weights give no interval, if so. `low` and `high` are then those of counting alone.
    pub no_interval_reason: Option<&'static str>,
    /// −log₁₀ of the estimate; `None` if no loss was seen.
    pub nines: Option<f64>,
    /// The expected share of the data that is lost in a year (EAFDL).
    pub lost_fraction_per_year: Interval,
    /// The mean time to data loss, if losses went on at the rate that they have within the duration.
    pub mttdl_years: Option<f64>,
    /// The chance of loss by cause.
    pub causes: Causes,
    /// The chance that a bad sector costs some stripe; `None` if none are modelled.
    pub sector_loss_probability: Option<Interval>,
    /// The chance that one burst loses data; `None` if the fleet has none.
    pub burst_loss_probability: Option<Interval>,
    /// The same for bursts of other sizes.
    pub burst_curve: Vec<BurstLoss>,
    /// The time to rebuild what fails alone.
    pub rebuild_seconds: DiskAndHost<f64>,
    /// Those rebuilds in full.
    pub rebuilds: DiskAndHost<LoneRebuild>,
    /// Its groups.
    pub groups: usize,
    /// What all disks store together.
    pub stored_bytes: f64,
    /// How much data it could hold.
    #[serde(flatten)]
    pub capacity: Capacity,
    /// Shards rebuilt, by fallbacks too. This and the next figures are means over the trials.
    pub repairs_per_year: f64,
    /// Repairs that decoded the whole group, since the code's own repair lacked helpers.
    pub fallbacks_per_year: f64,
    /// Payload that helpers send, that of unfinished repairs included.
    pub traffic_bytes_per_year: f64,
    /// The part of that which goes from one rack to another; `None` without racks.
    pub cross_rack_bytes_per_year: Option<f64>,
    /// The coefficients that travel with that payload, if each group is coded as one piece.
    pub coefficient_bytes_per_year: f64,
    /// What helpers read from their disks.
    pub read_bytes_per_year: f64,
    /// What is copied from spare space back to new disks, beside that traffic.
    pub returned_bytes_per_year: f64,
    /// Bytes downloaded per byte rebuilt, over completed repairs that were no fallback.
    pub download_ratio: Option<f64>,
    /// For a random code with least reads, the sample that its reads are counted by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampled_reads: Option<SampledReads>,
    /// How the chance of loss was estimated.
    pub sampling: Sampling,
    /// The histories that were simulated.
    pub trials: u64,
    /// Why there were no more.
    pub stopped: Stopped,
    /// The trials in which data was lost or, under splitting, a branch lost some.
    pub losses_seen: u64,
    /// The failures of disks, hosts and racks, and the bursts, that the figures on repair are from.
    pub failures_seen: u64,
}

/// A figure for the disk and for the host that stores most. It is `None` where that one failure
/// loses data.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct DiskAndHost<T> {
    /// For the disk.
    pub disk: Option<T>,
    /// For the host.
    pub host: Option<T>,
}

/// How much data fits, and what limits it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Capacity {
    /// The data at which the fullest disk is full.
    pub usable_bytes: u64,
    /// The most that any placement under the rule could hold; `None` if the shards are unequal.
    pub most_usable_bytes: Option<u64>,
    /// That disk, and its host.
    pub fullest_disk: String,
    /// The domains that no placement can fill, since each holds all that it may of every group.
    pub oversized_domains: Vec<String>,
    /// The share of each disk that is used, from the emptiest. Of many, it is their percentiles.
    pub disk_fills: Vec<f64>,
}

/// The chance of loss by cause. A loss is put down to the last of these that had a part in it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Causes {
    /// Disks that failed one by one.
    pub disk_failure: f64,
    /// A disk that was away past the timeout.
    pub disk_outage: f64,
    /// A host that was away past the timeout.
    pub host_outage: f64,
    /// A host that failed.
    pub host_failure: f64,
    /// A rack that was away past the timeout.
    pub rack_outage: f64,
    /// A rack that failed.
    pub rack_failure: f64,
    /// A burst.
    pub burst: f64,
}

impl Capacity {
    fn of(model: Model<'_>) -> Self {
        let (topology, stripe, rule) = (model.topology, model.stripe, model.rule());
        let (disk, _) = model.layout.fullest_disk(topology);
        let fills =
            topology.all(Domain::Disk).map(|it| model.stored_bytes(it) / topology.bytes(it));
        let fills = fills.sorted_by(f64::total_cmp).collect_vec();
        // A given map need not keep the rule, so the rule's limits need not hold for it.
        let is_ruled =
            stripe.symbols.iter().all_equal() && model.rule_breaking_groups().next().is_none();
        let per_position = is_ruled.then(|| rule.most_bytes_per_position(stripe.width()));
        let oversized = per_position.map_or(Vec::new(), |bytes| rule.oversized_domains(bytes));
        let positions_of_data = stripe.file_symbols as f64 / stripe.symbols[0] as f64;
        Self {
            usable_bytes: whole_bytes(model.usable_bytes()),
            most_usable_bytes: per_position.map(|bytes| whole_bytes(bytes * positions_of_data)),
            fullest_disk: format!(
                "{} in {}",
                topology.name(disk),
                topology.name(topology.host_of(disk))
            ),
            oversized_domains: oversized.into_iter().map(|domain| topology.name(domain)).collect(),
            disk_fills: thinned(&fills, MAX_FILL_POINTS),
        }
    }
}

/// To eleven digits, past which the sums of floats are noise.
pub(super) fn whole_bytes(bytes: f64) -> u64 {
    let unit = 10f64.powf((bytes.log10().floor() - 10.0).max(0.0));
    (bytes / unit).round() as u64 * unit as u64
}

impl SchemeResult {
    pub(super) fn new(model: Model<'_>, totals: &Totals) -> Self {
        let Totals { sampling, stopped, sums, with_histories } = *totals;
        let (settings, stripe, usage) = (model.settings, model.stripe, with_histories.usage);
        let (loss, no_interval_reason) = sums.loss_probability(sampling);
        let [
            disk_failure,
            disk_outage,
            host_outage,
            host_failure,
            rack_outage,
            rack_failure,
            burst,
        ] = sums
            .loss_by_cause
            .map(|part| if part > 0.0 { loss.estimate * part / sums.loss.sum } else { 0.0 });
        let years = settings.duration_seconds / YEAR_SECONDS;
        let yearly = |amount: f64| amount / (years * with_histories.trials as f64);
        let [disk, host] = [Domain::Disk, Domain::Host].map(|kind| LoneRebuild::of(model, kind));
        let seconds = |rebuild: &Option<LoneRebuild>| rebuild.as_ref().map(|it| it.seconds);
        let sampler = BurstSampler::new(model);
        let planner = &stripe.planner;
        let coefficient_bytes_per_symbol = match planner.exact_code() {
            Some(_) => 0,
            None => planner.field().packed_bytes(planner.file_symbols()),
        };
        Self {
            name: stripe.name.clone(),
            shape: planner.shape(),
            n: stripe.width(),
            survives: stripe.survives,
            code: planner.code(),
            guarantee: stripe.guarantee(),
            loss_probability: loss,
            no_interval_reason,
            nines: (loss.estimate > 0.0).then(|| loss.estimate.log10().abs()),
            lost_fraction_per_year: sums
                .lost_fraction_per_year(sampling, settings.duration_seconds),
            mttdl_years: mttdl_years(sums.lived_seconds, sums.trials, loss.estimate),
            causes: Causes {
                disk_failure,
                disk_outage,
                host_outage,
                host_failure,
                rack_outage,
                rack_failure,
                burst,
            },
            sector_loss_probability: settings
                .has_sector_errors()
                .then(|| sums.sector_loss.cautious_chance(sums.trials)),
            burst_loss_probability: settings
                .burst
                .map(|burst| sampler.loss_probability(burst.hosts)),
            burst_curve: sampler.curve(),
            rebuild_seconds: DiskAndHost { disk: seconds(&disk), host: seconds(&host) },
            rebuilds: DiskAndHost { disk, host },
            groups: model.layout.group_count(),
            stored_bytes: model.data_bytes * planner.system().total_alpha() as f64
                / stripe.file_symbols as f64,
            capacity: Capacity::of(model),
            repairs_per_year: yearly(usage.repairs),
            fallbacks_per_year: yearly(usage.fallbacks),
            traffic_bytes_per_year: yearly(usage.sent_bytes),
            cross_rack_bytes_per_year: (model.topology.rack_count > 0)
                .then(|| yearly(usage.cross_rack_bytes)),
            coefficient_bytes_per_year: yearly(usage.sent_bytes) / model.symbol_bytes()
                * coefficient_bytes_per_symbol as f64,
            read_bytes_per_year: yearly(usage.read_bytes),
            returned_bytes_per_year: yearly(usage.returned_bytes),
            download_ratio: (usage.regular_rebuilt_bytes > 0.0)
                .then(|| usage.regular_sent_bytes / usage.regular_rebuilt_bytes),
            sampled_reads: stripe.sampled_reads,
            sampling,
            trials: sums.trials,
            stopped,
            losses_seen: sums.loss.hits.max(sums.losses),
            failures_seen: usage.deaths as u64,
        }
    }
}
