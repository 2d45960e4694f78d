//! The `[lifetime]` section, and the nodes' keys for it.

use std::path::PathBuf;

use itertools::Itertools;

use super::error::{Problem, Refusal};
use super::setting::{Setting, Table};
use super::source::Source;
use super::trace::{self, TraceCache};
use crate::code::Kind;
use crate::repair::{HelperPolicy, RANDOM_LEAST_READS};
use crate::sim::lifetime::{
    Hardware, HelperLost, MAX_TRIALS, Outages, RepairDistribution, Scheme, Settings,
    WEIBULL_SHAPES, YEAR_SECONDS,
};
use crate::system::Node;

const KEYS: &[&str] = &[
    "duration",
    "data",
    "trials",
    "timeout",
    "repair_time",
    "repair_distribution",
    "compare",
    "copies",
    "sampling",
    "ranks",
    "trace",
    "racks",
    "lazy",
    "helper_lost",
    "unreadable",
];
const RACK_KEYS: &[&str] =
    &["afr", "mttf", "weibull_shape", "outage_every", "outage_length", "uplink"];
const MAX_DATA_BYTES: u64 = 1 << 63;
const DISTRIBUTIONS: &[(&str, RepairDistribution)] =
    &[("fixed", RepairDistribution::Fixed), ("exponential", RepairDistribution::Exponential)];
const ON_HELPER_LOST: &[(&str, HelperLost)] =
    &[("restart", HelperLost::Restart), ("resume", HelperLost::Resume)];
const ALLOWS_SPLITTING: &[(&str, bool)] = &[("auto", true), ("plain", false)];
const ALWAYS_REPLAYS: &[(&str, bool)] = &[("auto", false), ("throughout", true)];

/// The section with all its keys checked. Every command reads it, so what only `lifetime` needs,
/// such as the failure log, is left to [`Self::settings`].
#[derive(Debug, Clone)]
pub(super) struct LifetimeSection {
    pub settings: Settings,
    pub has_duration: bool,
    pub has_timeout: bool,
    pub has_compare: bool,
    /// The files that `compare` names.
    pub code_paths: Vec<PathBuf>,
    pub trace: Option<trace::TraceSection>,
}

impl LifetimeSection {
    pub fn read(
        root: &Table<'_>,
        entries: &[(Node, Table<'_>)],
        source: &Source,
        seed: u64,
        helpers: HelperPolicy,
    ) -> Result<Self, Problem> {
        let section = root.section("lifetime", KEYS)?;
        let nodes = entries.iter().map(|(_, entry)| node_hardware(entry)).try_collect()?;
        let default = Settings::new(nodes);
        let n = default.nodes.len();
        let duration = section.optional("duration", Setting::duration_seconds)?;
        let timeout = section.optional("timeout", Setting::seconds)?;
        let rivals = section.optional("compare", |names| names.list(|name| rival(name, source)))?;
        let has_compare = rivals.is_some();
        let (mut compare, mut code_paths, mut compares_least_reads) =
            (Vec::new(), Vec::new(), false);
        for rival in rivals.into_iter().flatten() {
            match rival {
                Rival::BuiltIn(scheme) => compare.push(scheme),
                Rival::LeastReads => compares_least_reads = true,
                Rival::InFile(path) => code_paths.push(path),
            }
        }
        let settings = Settings {
            seed,
            helpers,
            duration_seconds: duration.unwrap_or(default.duration_seconds),
            data_bytes: section.optional("data", data_bytes)?.unwrap_or(default.data_bytes),
            trials: section.optional("trials", |trials| trials.whole(1..=MAX_TRIALS))?,
            timeout_seconds: timeout.unwrap_or(default.timeout_seconds),
            repair_seconds: section.optional("repair_time", Setting::positive_seconds)?,
            repair_distribution: section
                .optional("repair_distribution", |name| name.choice(DISTRIBUTIONS))?
                .unwrap_or_default(),
            compare: if has_compare { compare } else { default.compare.clone() },
            compares_least_reads,
            racks: section.optional("racks", |racks| hardware(&racks.table(RACK_KEYS)?))?,
            lazy: section.optional("lazy", |lazy| lazy.count(1..=n))?.unwrap_or(default.lazy),
            helper_lost: section
                .optional("helper_lost", |it| it.choice(ON_HELPER_LOST))?
                .unwrap_or_default(),
            unreadable_per_bit: section.optional("unreadable", chance_per_bit)?.unwrap_or(0.0),
            copies: section
                .optional("copies", |copies| copies.count(1..=n))?
                .unwrap_or(default.copies),
            allows_splitting: section
                .optional("sampling", |name| name.choice(ALLOWS_SPLITTING))?
                .unwrap_or(default.allows_splitting),
            always_replays: section
                .optional("ranks", |name| name.choice(ALWAYS_REPLAYS))?
                .unwrap_or(default.always_replays),
            ..default
        };
        let trace = section.optional("trace", |trace| trace::TraceSection::read(trace, source))?;
        Ok(Self {
            settings,
            has_duration: duration.is_some(),
            has_timeout: timeout.is_some(),
            has_compare,
            code_paths,
            trace,
        })
    }

    pub fn settings(&self, cache: &TraceCache) -> Result<Settings, Refusal> {
        let has_outages = self.settings.longest_outage_seconds().is_some();
        if (has_outages || self.trace.is_some()) && !self.has_timeout {
            let message = "with outages or a trace, `lifetime.timeout` must say how long a node may be \
                           away before it is replaced; add it, as in `timeout = \"15 min\"`";
            return Err(("lifetime", message.to_owned()));
        }
        let mut settings = self.settings.clone();
        if let Some(section) = &self.trace {
            let trace = section.load(cache)?;
            if !self.has_duration {
                settings.duration_seconds = trace.span_seconds();
            }
            settings.trace = Some(trace);
        }
        Ok(settings)
    }
}

/// An entry of `compare`.
enum Rival {
    BuiltIn(Scheme),
    LeastReads,
    InFile(PathBuf),
}

fn rival(setting: Setting<'_>, source: &Source) -> Result<Rival, Problem> {
    if setting.scalar().is_some_and(|name| name.contains(['.', '/', '\\'])) {
        return Ok(Rival::InFile(source.resolve(&setting.path()?)));
    }
    let kinds = Kind::NAMED.iter().map(|&kind| (kind.name(), Some(Scheme::from(kind))));
    let aliases =
        [(Scheme::NetworkCoding.name(), Some(Scheme::NetworkCoding)), (RANDOM_LEAST_READS, None)];
    Ok(setting
        .choice(&kinds.chain(aliases).collect_vec())?
        .map_or(Rival::LeastReads, Rival::BuiltIn))
}

fn chance_per_bit(setting: Setting<'_>) -> Result<f64, Problem> {
    let chance = setting.number().filter(|chance| (0.0..1.0).contains(chance));
    chance.ok_or_else(|| setting.expected("a chance per bit read, such as 1e-15"))
}

/// The keys for failures and speeds. Sizes are left to the caller.
pub(super) fn hardware(entry: &Table<'_>) -> Result<Hardware, Problem> {
    let mean_life_seconds = match entry.either("afr", "mttf")? {
        (Some(afr), _) => Some(YEAR_SECONDS / afr.yearly_rate()?).filter(|life| life.is_finite()),
        (None, mttf) => mttf.map(Setting::positive_seconds).transpose()?,
    };
    let shape = |setting: Setting<'_>| {
        let shape = setting.number().filter(|shape| WEIBULL_SHAPES.contains(shape));
        let wanted =
            format!("a number from {} to {}", WEIBULL_SHAPES.start(), WEIBULL_SHAPES.end());
        shape.ok_or_else(|| setting.expected(&wanted))
    };
    let outages = || {
        Ok(Outages {
            every_seconds: entry.required("outage_every", "\"30 days\"")?.positive_seconds()?,
            length_seconds: entry.required("outage_length", "\"10 min\"")?.positive_seconds()?,
        })
    };
    let has_outages = entry.get("outage_every").is_some() || entry.get("outage_length").is_some();
    Ok(Hardware {
        mean_life_seconds,
        weibull_shape: entry.optional("weibull_shape", shape)?.unwrap_or(1.0),
        outages: if has_outages { Some(outages()?) } else { None },
        uplink_bytes_per_second: entry.optional("uplink", Setting::link_speed)?.flatten(),
        downlink_bytes_per_second: entry.optional("downlink", Setting::link_speed)?.flatten(),
        disk_bytes: None,
    })
}

fn node_hardware(entry: &Table<'_>) -> Result<Hardware, Problem> {
    let unsized_hardware = hardware(entry)?;
    Ok(Hardware { disk_bytes: entry.optional("disk", Setting::disk_bytes)?, ..unsized_hardware })
}

pub(super) fn data_bytes(setting: Setting<'_>) -> Result<u64, Problem> {
    match setting.bytes(MAX_DATA_BYTES)? {
        0 => Err(setting.expected("a size above 0")),
        bytes => Ok(bytes),
    }
}
