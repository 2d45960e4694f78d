//! Durability, availability and repair cost in words.

mod assumptions;
mod trace;

use itertools::Itertools;

use super::amounts::{availability, chance, figure, size, time};
use super::words::{self, counted, percent, scheme_name};
use super::{Report, Summary, guarantee};
use crate::sim::Interval;
use crate::sim::lifetime::{Causes, Lifetime, SchemeResult};

const NOTHING: &str = "–";
/// A quantile whose interval is wider than this ratio is shown as that interval.
const SHARP_QUANTILE_RATIO: f64 = 1.2;

impl Report for Lifetime {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(headline(self));
        summary.table(
            format!(
                "Keeping {} for {}, with {}",
                size(self.data_bytes as f64),
                time(self.duration_seconds),
                words::shape(&self.system)
            ),
            ["Scheme", "Stores", "Chance of loss", "95% interval", "Nines", "Availability"],
            self.schemes.iter().map(durability_row),
        );
        summary.table(
            "Mean time to data loss (MTTDL), if losses went on at that rate",
            ["Scheme", "Years"],
            self.schemes
                .iter()
                .filter(|it| it.no_interval_reason.is_none())
                .filter_map(|it| Some([scheme_name(it).to_owned(), figure(it.mttdl_years?)])),
        );
        add_causes(&mut summary, self);
        summary.table(
            "Repair per year, and bytes downloaded per byte rebuilt",
            ["Scheme", "Repairs", "Fallbacks", "Restarts", "Traffic", "Disk reads", "Per byte"],
            self.schemes.iter().map(cost_row),
        );
        summary.table(
            "Time to repair, and the node with the most traffic per year",
            ["Scheme", "Median", "90%", "99%", "Longest", "Busiest node", "Traffic"],
            self.schemes.iter().filter_map(|scheme| time_row(self, scheme)),
        );
        summary.table(
            "Traffic from one rack to another",
            ["Scheme", "Per year"],
            self.schemes.iter().filter_map(|it| {
                Some([scheme_name(it).to_owned(), size(it.cross_rack_bytes_per_year?)])
            }),
        );
        assumptions::add(self, &mut summary);
        summary
    }
}

fn headline(result: &Lifetime) -> String {
    let Some(first) = result.schemes.first() else { return String::new() };
    let (name, loss, duration) =
        (scheme_name(first), first.loss_probability, time(result.duration_seconds));
    let answer = match (first.nines, first.no_interval_reason) {
        (None, _) => format!(
            "With {name}, the file was lost in none of {}: its chance of loss in {duration} is below {}, with 95% confidence.",
            counted(first.trials, "trial"),
            chance(loss.high),
        ),
        (_, None) => format!(
            "With {name}, the chance of losing the file in {duration} is about {} (95% interval {} to {}).",
            chance(loss.estimate),
            chance(loss.low),
            chance(loss.high),
        ),
        (_, Some(reason)) => format!(
            "With {name}, the chance of losing the file in {duration} may be near {}, but there is no interval: {reason}. Run more trials.",
            chance(loss.estimate),
        ),
    };
    let proved_miss =
        result.assurance.miss_bound.filter(|&bound| bound > 0.01 * loss.high).map(|bound| {
            format!("Unlucky coefficients add at most {}.", guarantee::at_most(bound))
        });
    let uncertified_miss =
        first.unlucky_chance.filter(|&rough| rough > 0.01 * loss.high).map(|rough| {
            format!("Unlucky coefficients may add up to about {}.", guarantee::at_most(rough))
        });
    let sectors = first.sector_loss_probability.filter(|it| it.estimate > 0.0).map(|sectors| {
        format!(
            "The chance that an unreadable sector costs a stripe is about {}.",
            chance(sectors.estimate)
        )
    });
    let traffic = match first.busiest_node {
        Some(_) => format!("Repair moves {} a year.", size(first.traffic_bytes_per_year)),
        None => "No repair was seen.".to_owned(),
    };
    [Some(answer), uncertified_miss.or(proved_miss), sectors, Some(traffic), overheads(result)]
        .into_iter()
        .flatten()
        .join(" ")
}

/// Names the schemes whose overhead differs from the first's, since one that stores more has bought
/// some of its safety.
fn overheads(result: &Lifetime) -> Option<String> {
    let overhead =
        |scheme: &SchemeResult| format!("{:.2}×", scheme.stored_bytes / result.data_bytes as f64);
    let (first, rivals) = result.schemes.split_first()?;
    let unlike = rivals.iter().filter(|scheme| overhead(scheme) != overhead(first));
    let unlike =
        unlike.map(|scheme| format!("{} {}", scheme_name(scheme), overhead(scheme))).join(", ");
    (!unlike.is_empty()).then(|| {
        format!(
            "Storage differs: {} stores {} the data, {unlike}.",
            scheme_name(first),
            overhead(first)
        )
    })
}

/// Shown only where there is more than one way to lose data.
fn add_causes(summary: &mut Summary, result: &Lifetime) {
    let has_outages = result.schemes.iter().any(|scheme| scheme.interruptions_seen.is_some());
    if !has_outages && result.racks.is_none() && result.unreadable_per_bit == 0.0 {
        return;
    }
    let row = |scheme: &SchemeResult| {
        let Causes { node_failure, node_outage, rack_outage, rack_failure } = scheme.causes;
        let share = |part: f64| {
            if part > 0.0 {
                percent(part / scheme.loss_probability.estimate)
            } else {
                NOTHING.to_owned()
            }
        };
        let sectors =
            scheme.sector_loss_probability.map_or(NOTHING.to_owned(), |it| match it.estimate {
                0.0 => format!("< {}", chance(it.high)),
                _ => format!("{} ({} to {})", chance(it.estimate), chance(it.low), chance(it.high)),
            });
        [
            scheme_name(scheme).to_owned(),
            share(node_failure),
            share(node_outage),
            share(rack_outage),
            share(rack_failure),
            sectors,
        ]
    };
    let sectors = "; and the chance of losing a stripe";
    let sectors = if result.unreadable_per_bit > 0.0 { sectors } else { "" };
    summary.table(
        format!("What loses the file, by the rightmost cause with a part in it{sectors}"),
        ["Scheme", "Nodes", "Node away", "Rack away", "Rack", "To a sector"],
        result.schemes.iter().map(row),
    );
}

fn durability_row(scheme: &SchemeResult) -> [String; 6] {
    let loss = scheme.loss_probability;
    let (estimate, interval, nines) = match scheme.nines {
        Some(nines) if scheme.no_interval_reason.is_some() => {
            (format!("{}?", chance(loss.estimate)), "not known".to_owned(), format!("{nines:.1}?"))
        }
        Some(nines) => (
            chance(loss.estimate),
            format!("{} to {}", chance(loss.low), chance(loss.high)),
            format!("{nines:.1}"),
        ),
        None => (
            format!("< {}", chance(loss.high)),
            "none seen".to_owned(),
            format!("> {:.1}", (scheme.nines_at_least * 10.0).floor() / 10.0),
        ),
    };
    let is_measured = scheme.unavailability.estimate > 0.0 && scheme.interruptions_seen != Some(0);
    let Interval { estimate: unavailable, high: most_unavailable, .. } = scheme.unavailability;
    let available = if !is_measured {
        format!("> {}", availability(most_unavailable))
    } else if scheme.interruptions_seen.is_some() {
        // Outages are counted, so an estimate from few of them must show how little it proves.
        format!("{} (> {})", availability(unavailable), availability(most_unavailable))
    } else {
        availability(unavailable)
    };
    [
        scheme_name(scheme).to_owned(),
        size(scheme.stored_bytes),
        estimate,
        interval,
        nines,
        available,
    ]
}

fn cost_row(scheme: &SchemeResult) -> [String; 7] {
    let seen = |amount: f64, write: fn(f64) -> String| {
        if amount > 0.0 { write(amount) } else { NOTHING.to_owned() }
    };
    [
        scheme_name(scheme).to_owned(),
        seen(scheme.repairs_per_year, figure),
        seen(scheme.fallbacks_per_year, figure),
        seen(scheme.restarts_per_year, figure),
        seen(scheme.traffic_bytes_per_year, size),
        seen(scheme.read_bytes_per_year, size),
        seen(scheme.download_ratio.unwrap_or(0.0), figure),
    ]
}

fn time_row(result: &Lifetime, scheme: &SchemeResult) -> Option<[String; 7]> {
    let (times, busiest) = scheme.repair_seconds.zip(scheme.busiest_node)?;
    Some([
        scheme_name(scheme).to_owned(),
        quantile(times.median_interval),
        quantile(times.p90_interval),
        quantile(times.p99_interval),
        time(times.max),
        words::node(&result.system, busiest.node),
        size(busiest.sent_bytes_per_year + busiest.received_bytes_per_year),
    ])
}

/// A quantile of the repair times, as exactly as the sample gives it.
fn quantile(seconds: Option<Interval>) -> String {
    let Some(Interval { estimate, low, high }) = seconds else { return "too few".to_owned() };
    if high <= SHARP_QUANTILE_RATIO * low {
        return time(estimate);
    }
    let (low, high) = (time(low), time(high));
    match low.split_once(' ') {
        Some((number, unit)) if high.contains(unit) => format!("{number} to {high}"),
        _ => format!("{low} to {high}"),
    }
}
