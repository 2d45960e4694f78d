//! What a lifetime result rests on, in plain words.

use itertools::Itertools;

use super::trace;
use crate::repair::{Guarantee, Mode};
use crate::report::amounts::{figure, scaled, size, time};
use crate::report::words::{self, counted, grouped, node_list, scheme_name};
use crate::report::{Summary, graphs, guarantee, reads};
use crate::sim::lifetime::{
    Hardware, HelperLost, Lifetime, Ranks, RepairDistribution, Sampling, Scheme, SchemeResult,
    Stopped, YEAR_SECONDS,
};

pub(super) fn add(result: &Lifetime, summary: &mut Summary) {
    match &result.trace {
        Some(replayed) => trace::add(replayed, summary),
        None => summary.fact("Failures", failures(&result.hardware)),
    }
    if let Some(racks) = &result.racks {
        summary.fact("Racks", self::racks(racks));
    }
    summary.fact("Repair", repair(result));
    let shapes = result.schemes.iter().map(|scheme| (scheme_name(scheme), scheme.shape));
    if let Some(shapes) = graphs::shapes_of_schemes(shapes) {
        summary.fact("Relays", shapes);
    }
    if result.unreadable_per_bit > 0.0 {
        let chance = figure(result.unreadable_per_bit);
        summary.fact("Sectors", format!("Each bit that a repair reads is unreadable with a chance of {chance}. That costs a stripe only if the other nodes cannot decode it."));
    }
    for (place, scheme) in result.schemes.iter().enumerate() {
        match scheme.name {
            Scheme::NetworkCoding if place == 0 => summary.fact("Coding", coding(result, scheme)),
            Scheme::NetworkCoding => {}
            Scheme::ReedSolomon if place > 0 => summary.fact(
                "Reed–Solomon",
                "α shards on each node, of which any that add up to the file decode. A repair downloads the file.",
            ),
            Scheme::Replication if place > 0 => summary.fact("Replication", replication(result, scheme)),
            _ => summary.fact(
                scheme_name(scheme),
                "Losses go by the rank of its rows, and traffic and reads by its own repairs. Without their helpers it decodes.",
            ),
        }
    }
    for sample in result.schemes.iter().filter_map(|scheme| scheme.sampled_reads) {
        summary.fact("Reads", reads::sampled(sample));
    }
    let first = &result.schemes[0];
    if first.shape.is_star()
        && let Some(advice) = reads::advice(
            result.code,
            result.assurance.guarantee,
            first.read_bytes_per_year,
            first.traffic_bytes_per_year,
        )
    {
        summary.note(advice);
    }
    let idle_nodes =
        result.system.ids().filter(|&node| result.system.alpha(node) == 0).collect_vec();
    if !idle_nodes.is_empty() {
        let (nodes, first) = (words::nodes(&idle_nodes), scheme_name(&result.schemes[0]));
        summary.fact(
            "Idle",
            format!("Under {first}, nothing is stored on {nodes}. An idle node is never repaired, and no repair waits for one."),
        );
    }
    for left_out in &result.left_out {
        summary.fact("Does not fit", format!("{} {}.", left_out.name, left_out.reason));
    }
    summary.fact("Sampling", sampling(result));
    summary.fact("Repairs seen", repairs_seen(result));
    summary.fact("Availability", availability(result));
    let unknown = [
        (result.trace.is_none() && result.racks.is_none())
            .then_some("failures with a common cause, "),
        (result.unreadable_per_bit == 0.0).then_some("unreadable sectors, "),
    ];
    let unknown: String = unknown.into_iter().flatten().collect();
    summary.fact("Left out", format!("The figures know nothing of {unknown}bugs or mistakes, which rule real systems long before many nines."));
}

fn racks(racks: &Hardware) -> String {
    let fails = racks.mean_life_seconds.map(|life| {
        format!(
            "Each fails at {}% a year, with all its nodes.",
            figure(100.0 * YEAR_SECONDS / life)
        )
    });
    let away = racks.outages.map(|it| {
        format!(
            "Each is away every {} for {}, on average.",
            time(it.every_seconds),
            time(it.length_seconds)
        )
    });
    let uplink = racks
        .uplink_bytes_per_second
        .map(|speed| format!("All that leaves one shares {}.", scaled(8.0 * speed, "bit/s")));
    [fails, away, uplink].into_iter().flatten().join(" ")
}

fn replication(result: &Lifetime, scheme: &SchemeResult) -> String {
    let (nodes, machines) = (node_list(&scheme.nodes), scheme.groups * scheme.nodes.len() as u64);
    if scheme.groups == 1 {
        return format!("A whole copy on the largest nodes ({nodes}).");
    }
    format!(
        "No node has room for a whole copy, so it takes {} independent groups like nodes {nodes}: {} machines, where the others have {}.",
        grouped(scheme.groups),
        grouped(machines),
        result.system.n()
    )
}

/// One value, or the range of several.
fn span(values: impl Iterator<Item = f64>, write: impl Fn(f64) -> String) -> Option<String> {
    let (least, most) = values.minmax().into_option()?;
    Some([write(least), write(most)].into_iter().dedup().join(" to "))
}

fn failures(nodes: &[Hardware]) -> String {
    let percents = nodes
        .iter()
        .map(|node| node.mean_life_seconds.map_or(0.0, |life| 100.0 * YEAR_SECONDS / life));
    let rate = span(percents, |percent| format!("{}%", figure(percent))).unwrap_or_default();
    let ageing = match span(nodes.iter().map(|node| node.weibull_shape), figure) {
        Some(shapes) if shapes != "1" => {
            format!(" in the long run; they start new, and age with Weibull shape {shapes}")
        }
        _ => ", whatever their age".to_owned(),
    };
    let outages = nodes.iter().filter_map(|node| node.outages);
    let every = span(outages.clone().map(|outages| outages.every_seconds), time);
    let passing = every.zip(span(outages.map(|outages| outages.length_seconds), time)).map(
        |(every, length)| {
            format!(" Outages that keep the data come every {every} and last {length}, on average.")
        },
    );
    format!("Nodes fail independently, at {rate} a year{ageing}.{}", passing.unwrap_or_default())
}

fn repair(result: &Lifetime) -> String {
    let replaced = match result.timeout_seconds {
        0.0 => "at once".to_owned(),
        seconds => format!("after {}", time(seconds)),
    };
    let links = |speed: fn(&Hardware) -> Option<f64>| {
        let bits = result.hardware.iter().filter_map(speed).map(|bytes| bytes * 8.0);
        span(bits, |bits| scaled(bits, "bit/s")).unwrap_or_else(|| "unlimited".to_owned())
    };
    let takes = match result.repair_seconds {
        Some(seconds) => format!("{} under every scheme", time(seconds)),
        None => format!(
            "as long as its bytes need over the uplinks ({}) and its downlink ({}), which overlapping repairs share",
            links(|node| node.uplink_bytes_per_second),
            links(|node| node.downlink_bytes_per_second),
        ),
    };
    let varies = match result.repair_distribution {
        RepairDistribution::Fixed => "",
        RepairDistribution::Exponential => ", as the mean of an exponential time",
    };
    let lazy = match result.lazy {
        1 => String::new(),
        nodes => {
            format!(" Repairs wait until {nodes} are, or for replication one short of its copies.")
        }
    };
    let on_loss = match result.helper_lost {
        HelperLost::Restart => "starts again",
        HelperLost::Resume => "goes on with other helpers",
    };
    format!(
        "A node that is gone is replaced {replaced}.{lazy} A repair takes {takes}{varies}. It {on_loss} if a helper dies."
    )
}

fn coding(result: &Lifetime, scheme: &SchemeResult) -> String {
    let replayed =
        format!("{} of {}", grouped(scheme.trials_replayed), counted(result.trials, "trial"));
    let basis = match result.assurance.guarantee {
        Guarantee::Proved => "By the size of the field",
        _ => "Under certified repair",
    };
    let ranks = match (scheme.ranks, result.mode) {
        (Ranks::Counted | Ranks::OfRows, _) => {
            format!("{basis} any k nodes decode, and here no fewer can, so survivors were counted")
        }
        (Ranks::WhereNeeded, _) => format!(
            "{basis} any k nodes decode; ranks were worked out on coefficients where fewer might ({replayed})"
        ),
        (Ranks::ByFlow, _) => {
            let basis = if result.assurance.guarantee.holds() {
                basis
            } else {
                "With generic coefficients"
            };
            format!(
                "{basis} any k nodes decode. Coefficients would take too long to replay, so fewer nodes were judged by the maximum flow to them, with an approximate chance of an unlucky draw"
            )
        }
        (Ranks::Throughout, Mode::Blind) => {
            "Repair is blind, so ranks were worked out on coefficients throughout".to_owned()
        }
        (Ranks::Throughout, _) => {
            "Ranks were worked out on coefficients throughout, taking nothing as certified"
                .to_owned()
        }
    };
    let missed = match scheme.trials_uncertified {
        0 => String::new(),
        trials => format!(
            " In {} a repair failed its checks, and ranks decided from then on.",
            counted(trials, "trial")
        ),
    };
    let coding = format!(
        "The file is {} in {}. {ranks}.{missed} Coefficients add {} a year to the traffic.",
        counted(result.file_symbols as u64, "symbol"),
        result.code.field,
        size(scheme.coefficient_bytes_per_year),
    );
    let proof = guarantee::proof(result.assurance, result.code, "one history");
    [coding]
        .into_iter()
        .chain(proof)
        .chain(guarantee::better_field(result.assurance, result.file_symbols))
        .join(" ")
}

fn sampling(result: &Lifetime) -> String {
    let stopped = match result.stopped {
        Stopped::AsAsked => "",
        Stopped::Tight => ", until every interval was within 5%",
        Stopped::Budget => {
            ", until each was within 5% or its own budget was spent; set lifetime.trials for more"
        }
    };
    let methods = result.schemes.iter().map(|scheme| scheme.sampling).unique().map(|sampling| {
        let users =
            result.schemes.iter().filter(|scheme| scheme.sampling == sampling).collect_vec();
        let whose = if users.len() == result.schemes.len() {
            "Losses".to_owned()
        } else {
            format!("For {}, losses", users.iter().map(|scheme| scheme_name(scheme)).join(" and "))
        };
        let how = match sampling {
            Sampling::Splitting => "are rare, and were estimated by splitting",
            Sampling::Plain | Sampling::PlainByChoice => "were counted",
            Sampling::PlainForTrace => {
                "were counted: rare-event splitting does not apply to a trace"
            }
            Sampling::PlainUncertified => {
                "were counted: rare-event splitting does not apply without certified repair"
            }
            Sampling::PlainOutOfReach => {
                "were counted: rare-event splitting reached none within the budget of its pilot"
            }
        };
        format!("{whose} {how}.")
    });
    let has_wide_interval = |scheme: &SchemeResult| {
        scheme.sampling == Sampling::Splitting
            && scheme.no_interval_reason.is_none()
            && scheme.loss_probability.high > 2.0 * scheme.loss_probability.estimate
    };
    let caution = if result.schemes.iter().any(has_wide_interval) {
        " Few branches reached a loss, so the intervals are rough; run more trials."
    } else {
        ""
    };
    let doubts = result.schemes.iter().filter_map(|scheme| {
        Some(format!(
            " For {} there is no interval: {}.",
            scheme_name(scheme),
            scheme.no_interval_reason?
        ))
    });
    let trials = if result.schemes.iter().map(|scheme| scheme.trials).all_equal() {
        format!("{}, the same for every scheme", counted(result.trials, "trial"))
    } else {
        let each = result
            .schemes
            .iter()
            .map(|it| format!("{} for {}", grouped(it.trials), scheme_name(it)));
        format!("Trials: {}", each.format(", "))
    };
    format!("{trials}{stopped}. {}{caution}{}", methods.format(" "), doubts.format(""))
}

/// The sample behind the traffic and the repair times.
fn repairs_seen(result: &Lifetime) -> String {
    let sample = |scheme: &SchemeResult| {
        let (repairs, trials) =
            (grouped(scheme.repairs_seen), counted(scheme.repair_trials, "trial"));
        format!("{repairs} in {trials} for {}", scheme_name(scheme))
    };
    let lacks_quantile = |scheme: &SchemeResult| {
        scheme.repair_seconds.is_some_and(|times| times.p99_interval.is_none())
    };
    let mend = if result.schemes.iter().any(lacks_quantile) {
        " A quantile of their times needs ten repairs beyond it; raise lifetime.trials for more."
    } else {
        ""
    };
    format!("{}.{mend}", result.schemes.iter().map(sample).format(", "))
}

fn availability(result: &Lifetime) -> String {
    let seen = result.schemes.iter().filter_map(|scheme| {
        Some(format!("{} for {}", grouped(scheme.interruptions_seen?), scheme_name(scheme)))
    });
    match seen.format(", ").to_string() {
        seen if seen.is_empty() => {
            "No outages are modelled, so only a loss makes the file unreadable.".to_owned()
        }
        seen => format!(
            "It counts outages and the time after a loss; > marks the low end of its 95% interval. Trials in which outages made the file unreadable: {seen}."
        ),
    }
}
