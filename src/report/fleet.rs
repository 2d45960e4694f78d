//! A fleet's capacity, rebuild times and durability in words.

pub(super) mod names;
mod notes;

use itertools::Itertools;

use super::amounts::{chance, figure, size, time};
use super::words::{counted, grouped, percent};
use super::{Report, Summary};
use crate::fleet::{Fleet, LoneRebuild, SchemeResult};
use crate::sim::Interval;
use names::{bottleneck, causes, scheme_name};

const NOTHING: &str = "–";

impl Report for Fleet {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(headline(self));
        summary.table(
            format!("Keeping {} for {}", size(self.data_bytes as f64), time(self.duration_seconds)),
            [
                "Scheme",
                "Chance of any loss",
                "95% interval",
                "Nines",
                "MTTDL (years)",
                "Share lost a year",
            ],
            self.schemes.iter().map(durability_row),
        );
        summary.table(
            "Time to rebuild after a single failure, not counting the delay before it begins",
            ["Scheme", "A disk", "Limited by", "A host", "Limited by"],
            self.schemes.iter().map(rebuild_row),
        );
        summary.table(
            format!(
                "Room on {} in {}, {} in all",
                counted(self.disks as u64, "disk"),
                counted(self.hosts as u64, "host"),
                size(self.raw_bytes as f64)
            ),
            ["Scheme", "Survives", "Overhead", "Holds when full", "Fullest disk now", "Groups"],
            self.schemes.iter().map(|scheme| room_row(self, scheme)),
        );
        summary.table(
            "Repair in an average year",
            [
                "Scheme",
                "Traffic",
                "Across racks",
                "Disk reads",
                "Sent per byte rebuilt",
                "Failures sampled",
            ],
            self.schemes.iter().map(cost_row),
        );
        summary.table(
            "What loses the data. A loss with several causes is put down to the largest part that failed",
            ["Scheme", "Causes"],
            self.schemes.iter().filter_map(causes_row),
        );
        if let Some(burst) = self.burst {
            let caption = format!(
                "The chance that one burst of {} loses data",
                counted(burst.hosts as u64, "host")
            );
            add_chances(&mut summary, self, caption, |scheme| scheme.burst_loss_probability);
        }
        let caption = format!(
            "The chance that bad sectors cost some stripe in {}, apart from those losses",
            time(self.duration_seconds)
        );
        add_chances(&mut summary, self, caption, |scheme| scheme.sector_loss_probability);
        notes::add(self, &mut summary);
        summary
    }
}

fn headline(result: &Fleet) -> String {
    let Some((first, rivals)) = result.schemes.split_first() else { return String::new() };
    let (name, loss, duration) =
        (scheme_name(first), first.loss_probability, time(result.duration_seconds));
    let answer = match (first.nines, first.no_interval_reason) {
        (None, _) => format!(
            "With {name}, no data was lost in {}: the chance of losing any in {duration} is below {}, with 95% confidence",
            counted(first.trials, "trial"),
            chance(loss.high)
        ),
        (Some(nines), None) => format!(
            "With {name}, the chance of losing any data in {duration} is about {} ({nines:.1} nines)",
            chance(loss.estimate)
        ),
        (Some(_), Some(_)) => format!(
            "With {name}, the chance of losing any data in {duration} may be near {}, but that is not resolved",
            chance(loss.estimate)
        ),
    };
    let rebuild = |scheme: &SchemeResult| match scheme.rebuild_seconds.disk {
        Some(seconds) => format!(", and a disk is rebuilt in {}", time(seconds)),
        None => String::new(),
    };
    let rival = match rivals {
        [only @ SchemeResult { nines: Some(nines), no_interval_reason: None, .. }] => {
            Some(format!(
                "With {} the chance is about {} ({nines:.1} nines){}.",
                scheme_name(only),
                chance(only.loss_probability.estimate),
                rebuild(only)
            ))
        }
        _ => None,
    };
    let sectors =
        first.sector_loss_probability.filter(|it| it.relative_error() < 1.0).map(|sectors| {
            format!(
                "Apart from that, bad sectors cost {name} a stripe with a chance of about {}.",
                chance(sectors.estimate)
            )
        });
    [Some(format!("{answer}{}.", rebuild(first))), rival, sectors].into_iter().flatten().join(" ")
}

fn range(interval: Interval) -> String {
    format!("{} to {}", chance(interval.low), chance(interval.high))
}

fn durability_row(scheme: &SchemeResult) -> [String; 6] {
    let (name, loss, lost) =
        (scheme_name(scheme), scheme.loss_probability, scheme.lost_fraction_per_year);
    let Some(nines) = scheme.nines else {
        let nines = format!("> {:.1}", (loss.high.log10().abs() * 10.0).floor() / 10.0);
        return [
            name,
            format!("< {}", chance(loss.high)),
            "none seen".to_owned(),
            nines,
            NOTHING.to_owned(),
            format!("< {}", figure(lost.high)),
        ];
    };
    let (interval, doubt) = match scheme.no_interval_reason {
        Some(_) => ("not known".to_owned(), "?"),
        None => (range(loss), ""),
    };
    let mttdl = scheme.mttdl_years.map_or(NOTHING.to_owned(), |years| {
        if years < 1e4 { figure(years) } else { format!("{years:.2e}") }
    });
    [
        name,
        chance(loss.estimate) + doubt,
        interval,
        format!("{nines:.1}{doubt}"),
        mttdl + doubt,
        figure(lost.estimate) + doubt,
    ]
}

fn rebuild_row(scheme: &SchemeResult) -> [String; 5] {
    let cells = |rebuild: &Option<LoneRebuild>| match rebuild {
        Some(rebuild) => (time(rebuild.seconds), bottleneck(rebuild.bottleneck).to_owned()),
        None => (NOTHING.to_owned(), "it loses data".to_owned()),
    };
    let (disk, host) = (cells(&scheme.rebuilds.disk), cells(&scheme.rebuilds.host));
    [scheme_name(scheme), disk.0, disk.1, host.0, host.1]
}

fn room_row(result: &Fleet, scheme: &SchemeResult) -> [String; 6] {
    let (data_bytes, usable_bytes) =
        (result.data_bytes as f64, scheme.capacity.usable_bytes as f64);
    [
        scheme_name(scheme),
        format!("{} of {}", scheme.survives, scheme.n),
        format!("{:.2}×", scheme.stored_bytes / data_bytes),
        size(usable_bytes),
        percent((data_bytes / usable_bytes).min(1.0)),
        grouped(scheme.groups as u64),
    ]
}

fn cost_row(scheme: &SchemeResult) -> [String; 6] {
    let seen = |amount: Option<f64>, write: fn(f64) -> String| {
        amount.filter(|&it| it > 0.0).map_or(NOTHING.to_owned(), write)
    };
    [
        scheme_name(scheme),
        seen(Some(scheme.traffic_bytes_per_year), size),
        seen(scheme.cross_rack_bytes_per_year, size),
        seen(Some(scheme.read_bytes_per_year), size),
        seen(scheme.download_ratio, figure),
        grouped(scheme.failures_seen),
    ]
}

fn causes_row(scheme: &SchemeResult) -> Option<[String; 2]> {
    let parts = causes(scheme.causes).into_iter().filter(|&(_, part)| part > 0.0);
    let largest_first = parts.sorted_by(|a, b| b.1.total_cmp(&a.1));
    let shares = largest_first.map(|(name, part)| {
        format!("{name} {}", percent((part / scheme.loss_probability.estimate).min(1.0)))
    });
    Some([scheme_name(scheme), shares.reduce(|list, share| format!("{list}, {share}"))?])
}

/// A table of a further chance, for the schemes that have it.
fn add_chances(
    summary: &mut Summary,
    result: &Fleet,
    caption: String,
    of: fn(&SchemeResult) -> Option<Interval>,
) {
    let row = |scheme: &SchemeResult| {
        let interval = of(scheme)?;
        let (estimate, range) = match interval {
            Interval { high: 0.0, .. } => ("0".to_owned(), "it cannot".to_owned()),
            Interval { estimate: 0.0, high, .. } => {
                (format!("< {}", chance(high)), "none seen".to_owned())
            }
            Interval { estimate, .. } => (chance(estimate), range(interval)),
        };
        Some([scheme_name(scheme), estimate, range])
    };
    summary.table(
        caption,
        ["Scheme", "Chance", "95% interval"],
        result.schemes.iter().filter_map(row),
    );
}
