//! The warnings of a study: settings that may not be as their author meant, and figures that leave
//! something out.

use itertools::Itertools;

use super::{Hardware, LeftOut, SchemeResult, Settings, Trace};
use crate::repair::{Assurance, Guarantee};
use crate::system::{NodeId, Shape};
use crate::text::at_most;

const MAX_NAMED_NODES: usize = 12;
/// A chance below this share of the result would not show in it.
const NEGLIGIBLE: f64 = 0.01;

pub(super) fn of(
    settings: &Settings,
    schemes: &[SchemeResult],
    left_out: &[LeftOut],
    assurance: Assurance,
) -> Vec<String> {
    let nodes_where = |is_meant: fn(&Hardware) -> bool| {
        named(&settings.nodes.iter().positions(is_meant).map(NodeId::from_index).collect_vec())
    };
    let overfull = schemes.iter().filter_map(|scheme| {
        let (name, first, nodes) = (&scheme.label, &schemes[0].label, named(&scheme.overfull_nodes)?);
        Some(format!("{name} stores more on {nodes} than {first} does, and its figures assume that this fits; give each node's `disk` to have that checked"))
    });
    let unfit = left_out.iter().map(|it| format!("{} is left out, as it {}", it.name, it.reason));
    let rates = match settings.trace {
        Some(_) => nodes_where(Hardware::can_fail).map(|nodes| {
            format!("the trace decides all failures, so the failure and outage rates of {nodes} are not used")
        }),
        None => nodes_where(|node| node.mean_life_seconds.is_none())
            .map(|nodes| format!("without an `afr` or `mttf`, {nodes} will never fail for good")),
    };
    let links = match settings.repair_seconds {
        Some(_) => nodes_where(Hardware::has_link_limit).map(|nodes| {
            format!("`repair_time` is set, so the link speeds of {nodes} are not used")
        }),
        None => nodes_where(|node| !node.has_link_limit()).map(|nodes| {
            format!("without an `uplink` or `downlink`, {nodes} will be infinitely fast")
        }),
    };
    let matters = |&bound: &f64| {
        assurance.guarantee == Guarantee::Proved
            && bound > NEGLIGIBLE * schemes[0].loss_probability.high
    };
    let proved_miss = assurance.miss_bound.filter(matters).map(|bound| {
        format!("network coding's chance of loss leaves out unlucky coefficients, whose chance is only proved to be below {}; raise `code.field_bits` to lower this bound", at_most(bound))
    });
    let of_trace = settings.trace.iter().flat_map(|trace| of_trace(trace, settings.nodes.len()));
    let doubts = schemes.iter().filter_map(|scheme| {
        Some(format!(
            "{} has no interval of its own, as {}; raise `lifetime.trials`",
            scheme.label, scheme.no_interval_reason?
        ))
    });
    let uncertified_miss = schemes.iter().filter_map(|scheme| {
        let chance = scheme.unlucky_chance?;
        (chance > NEGLIGIBLE * scheme.loss_probability.high).then(|| {
            format!("network coding's chance of loss leaves out unlucky coefficients, which nothing certifies here and which may add up to about {chance:.1e}; each symbol less in `file.symbols` makes that at least 256 times smaller")
        })
    });
    let unrelayed =
        schemes.iter().filter(|scheme| scheme.shape != settings.shape && !settings.shape.is_star());
    of_trace
        .chain(unrelayed.map(|scheme| keeps_its_star(&scheme.label, settings.shape)))
        .chain(doubts)
        .chain(overfull)
        .chain(unfit)
        .chain([rates, links, proved_miss].into_iter().flatten())
        .chain(uncertified_miss)
        .collect()
}

/// The warning for a random code in a study whose exact codes are repaired in `shape`.
pub(crate) fn keeps_its_star(name: &str, shape: Shape) -> String {
    format!(
        "{name} is still repaired over a star: \"{shape}\" here adds up the terms of exact codes on their way"
    )
}

fn of_trace(trace: &Trace, n: usize) -> impl Iterator<Item = String> {
    let fewest = trace.fewest_in_service();
    let crowded = (fewest < n).then(|| {
        format!("at times only {fewest} machines are in service for the {n} nodes, and a node with none to move to is taken to be safe; use fewer nodes, or a log of more machines")
    });
    let warnings = trace.summary().warnings.iter().cloned().chain(crowded);
    warnings.map(|warning| format!("in `lifetime.trace`: {warning}"))
}

fn named(nodes: &[NodeId]) -> Option<String> {
    match nodes {
        [] => None,
        [node] => Some(format!("node {node}")),
        _ if nodes.len() > MAX_NAMED_NODES => Some(format!("{} nodes", nodes.len())),
        _ => Some(format!("nodes {}", nodes.iter().join(", "))),
    }
}
