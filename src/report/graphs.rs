//! A repair model that is not a star, in words: its capacity, its witness and its graphs.

use itertools::Itertools;

use super::Summary;
use super::words::{self, counted, fraction, grouped};
use crate::capacity::{Analysis, CutMove, Tradeoff, Witness, WitnessStep};
use crate::system::{GraphEdge, NodeId, Party, RepairGraph, RepairModel, Shape, System};

/// A longer description of a cut is broken off after so many groups of edges.
const MAX_NAMED_BUNDLES: usize = 4;

pub(super) fn headline(analysis: &Analysis) -> String {
    let how = words::repair(analysis.system.model().shape());
    match analysis.capacity {
        Some(capacity) => format!("With {how}, the capacity is {}.", counted(capacity, "symbol")),
        None => format!(
            "With {how}, the capacity was not computed. It is at most the {} of the k smallest nodes.",
            counted(analysis.bounds.upper(), "symbol")
        ),
    }
}

/// What may happen in one repair, as a sentence.
pub(super) fn model(system: &System) -> String {
    let d = counted(system.d() as u64, "survivor");
    match system.model() {
        RepairModel::Star => format!("A newcomer downloads β from any {d}."),
        RepairModel::Cooperative { together, exchange } => {
            let amount = exchange.iter().all_equal_value().map_or_else(
                |_| "its own `exchange` of mixes".to_owned(),
                |&symbols| counted(symbols, "symbol"),
            );
            format!(
                "{} at once. Each downloads β from any {d}, and sends {amount} to each other newcomer.",
                counted(*together as u64, "newcomer")
            )
        }
        RepairModel::Central { together } => format!(
            "A centre downloads β from any {d} and makes {}. It runs on one of them.",
            counted(*together as u64, "newcomer")
        ),
        RepairModel::RackRelays { helper_racks } => {
            let (same_rack, cross_rack) = system.rack_betas();
            format!(
                "Each node of the newcomer's rack sends it {}. In {}, each node sends as many to a relay, which sends {} on.",
                counted(same_rack, "symbol"),
                counted(*helper_racks as u64, "other rack"),
                grouped(cross_rack)
            )
        }
        RepairModel::Graphs(graphs) => {
            format!("Any of the {} that the scenario lists.", counted(graphs.len() as u64, "graph"))
        }
    }
}

/// How an exact code's repairs are relayed, as a sentence.
pub(super) fn summing(shape: Shape) -> Option<&'static str> {
    match shape {
        Shape::RackRelays => Some(
            "In each other rack, one helper adds up its rack's terms and sends only their sum across.",
        ),
        Shape::Chain => Some("Each helper adds its term to a sum, and passes that to the next."),
        _ => None,
    }
}

/// Which of some `schemes`, each a name and a shape, are not repaired over stars.
pub(super) fn shapes_of_schemes<'a>(
    schemes: impl Iterator<Item = (&'a str, Shape)>,
) -> Option<String> {
    let (names, shapes): (Vec<_>, Vec<_>) = schemes.filter(|(_, shape)| !shape.is_star()).unzip();
    Some(format!(
        "The figures are with {} for {}. Traffic counts every hop.",
        words::repair(*shapes.first()?),
        names.join(", ")
    ))
}

pub(super) fn add_witness(summary: &mut Summary, witness: &Witness) {
    let row = |steps: &[WitnessStep]| {
        let symbols = grouped(steps.iter().map(|step| step.symbols).sum());
        let limit = match (steps[0].kind, &steps[0].graph) {
            (CutMove::Forget, _) => "nothing; what is forgotten may fail again".to_owned(),
            (_, Some(graph)) => cut(graph, &steps[0].cut_edges),
            (_, None) if steps.len() == 1 => "all that it stores".to_owned(),
            (_, None) => "all that they store".to_owned(),
        };
        [step_name(steps), symbols, limit]
    };
    let caption = format!(
        "Why no more: make these repairs in order, then read from {}",
        words::nodes(&witness.collector)
    );
    summary.table(caption, ["Move", "Adds", "Which is"], joined_steps(witness).map(row));
}

/// The steps, with reads that follow one another taken together, and likewise with forgetting.
pub(super) fn joined_steps(witness: &Witness) -> impl Iterator<Item = &[WitnessStep]> {
    witness.steps.chunk_by(|a, b| a.kind == b.kind && a.graph.is_none())
}

/// `read 1, 2`, `repair 3, 4 and read 3`.
pub(super) fn step_name(steps: &[WitnessStep]) -> String {
    let nodes = words::node_list(&steps.iter().flat_map(|it| it.nodes.clone()).collect_vec());
    match (steps[0].kind, &steps[0].graph) {
        (CutMove::Forget, _) => format!("forget {nodes}"),
        (_, Some(graph)) => {
            format!("repair {} and read {nodes}", words::node_list(&graph.newcomers))
        }
        (_, None) => format!("read {nodes}"),
    }
}

/// `the edges from 2, 4–6 to 1; from a to 1`.
fn cut(graph: &RepairGraph, cut_edges: &[usize]) -> String {
    let edges = cut_edges.iter().map(|number| &graph.edges[number - 1]).filter(|it| it.symbols > 0);
    let by_receiver = edges.sorted_by_key(|edge| &edge.to).collect_vec();
    let bundle = |edges: &[&GraphEdge]| {
        let senders = edges.iter().map(|edge| &edge.from);
        format!("from {} to {}", parties(senders), parties([&edges[0].to].into_iter()))
    };
    let bundles = by_receiver.chunk_by(|a, b| a.to == b.to).map(bundle).collect_vec();
    let more = if bundles.len() > MAX_NAMED_BUNDLES { "; …" } else { "" };
    match bundles.iter().take(MAX_NAMED_BUNDLES).join("; ") {
        named if named.is_empty() => "nothing that was not known".to_owned(),
        named => format!("the edges {named}{more}"),
    }
}

fn parties<'a>(parties: impl Iterator<Item = &'a Party>) -> String {
    let (nodes, relays): (Vec<NodeId>, Vec<&str>) =
        parties.unique().partition_map(|party| match party {
            Party::Node(node) => itertools::Either::Left(*node),
            Party::Relay(name) => itertools::Either::Right(name.as_str()),
        });
    let nodes = (!nodes.is_empty()).then(|| words::node_list(&nodes));
    let relays = match relays.len() {
        0 => None,
        1..=MAX_NAMED_BUNDLES => Some(relays.join(", ")),
        count => Some(counted(count as u64, "relay")),
    };
    nodes.into_iter().chain(relays).join(", ")
}

/// The corners of a model's curve, and beneath them those of the star's.
pub(super) fn add_tradeoffs(summary: &mut Summary, analysis: &Analysis, own: &Tradeoff) {
    let (system, shape) = (&analysis.system, analysis.system.model().shape());
    let Some(given) = &own.system else {
        return summary
            .note("There is no trade-off: the capacity is 0 however α and β are scaled.");
    };
    let labelled = |name: &'static str, curve: &'_ Tradeoff| {
        let label = |index| words::corner(index, curve.corners.len());
        let corners = curve.corners.iter().enumerate();
        corners.map(|(index, corner)| (name, label(index), corner.clone())).collect_vec()
    };
    let mut points = labelled(shape.name(), own);
    points.push((shape.name(), "this system", given.clone()));
    points.extend(analysis.star_tradeoff.iter().flat_map(|star| labelled("star", star)));
    let caption = "Storage against repair traffic for a file of size 1; each curve is straight between its corners";
    let rows = points.iter().map(|(name, label, corner)| {
        let across = corner.gamma_cross_rack.as_ref().map(fraction).unwrap_or_default();
        let [alpha, offered, sent] =
            [&corner.alpha, &corner.gamma, &corner.gamma_sent].map(fraction);
        [(*name).to_owned(), (*label).to_owned(), alpha, offered, sent, across]
    });
    let header = ["Repair", "Point", "Mean α", "Offered γ", "Sent", "Across racks"];
    if system.has_racks() {
        summary.table(caption, header, rows);
    } else {
        let [a, b, c, d, e, _] = header;
        summary.table(caption, [a, b, c, d, e], rows.map(|[a, b, c, d, e, _]| [a, b, c, d, e]));
    }
    let handouts = match shape {
        Shape::Central => {
            " It also has what the centre hands to the other newcomers, which γ leaves out."
        }
        _ => "",
    };
    summary.note(format!(
        "Traffic is for each node rebuilt, over the edges that cross a link. In what is sent, no sender sends more than it holds.{handouts} All edges keep their ratios along a curve, and other ratios may do better. The star has the same nodes and d = {}, with β as given or else 1.",
        system.d()
    ));
}
