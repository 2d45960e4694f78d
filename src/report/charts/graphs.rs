//! A repair model in pictures: its graph, the witness's cut through it, and its trade-off beside
//! the star's.

use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::capacity::{Analysis, Corner, CutMove, Tradeoff, Witness, WitnessStep};
use crate::report::draw::{
    Axis, Chart, Join, Mark, Plot, Port, Row, Rows, Series, Style, Unit, WiredParty, Wiring,
};
use crate::report::graphs::{joined_steps, step_name};
use crate::report::words::{self, counted, grouped};
use crate::system::{NodeId, Party, RepairGraph};

const MAX_REPAIRS_DRAWN: usize = 3;
const MAX_MOVES_DRAWN: usize = 30;
/// A graph with more rows or more vertical lines than these could not be read.
const MAX_PORTS: usize = 80;
const MAX_LANES: usize = 16;

const HOW_TO_READ: &str = "An edge leaves its sender with the symbols that it carries, and follows \
                           the line with its dot to the arrow at its receiver.";

pub(super) fn of_model(analysis: &Analysis) -> Vec<Chart> {
    let mut charts = Vec::new();
    let cuts = analysis.witness.iter().flat_map(cuts).take(MAX_REPAIRS_DRAWN).collect_vec();
    charts.extend(analysis.witness.as_ref().map(moves));
    if cuts.is_empty() {
        let wiring =
            analysis.example_graph.as_ref().and_then(|it| wiring(it, &HashSet::new(), &[]));
        charts.extend(wiring.map(|figure| Chart::new("A repair graph", HOW_TO_READ, figure)));
    }
    charts.extend(cuts);
    if let Some(own) = &analysis.tradeoff {
        let all = "Traffic offered per node rebuilt, γ (files)";
        charts.extend(curves(analysis, own, "traffic", all, |corner| Some(corner.gamma.value())));
        let across = |corner: &Corner| corner.gamma_cross_rack.as_ref().map(|it| it.value());
        let axis = "Sent across racks per node rebuilt (files)";
        charts.extend(curves(analysis, own, "traffic across racks", axis, across));
    }
    charts
}

fn moves(witness: &Witness) -> Chart {
    let [of_storage, of_repair, ..] = Style::SERIES;
    let row = |steps: &[WitnessStep]| {
        let symbols: u64 = steps.iter().map(|step| step.symbols).sum();
        let style = if steps[0].kind == CutMove::Repair { of_repair } else { of_storage };
        Row { label: step_name(steps), marks: vec![Mark::new(symbols as f64, Unit::Whole, style)] }
    };
    let rows = joined_steps(witness).take(MAX_MOVES_DRAWN).map(row);
    let figure = Rows::bars(Axis::new("Added to the cut (symbols)", Unit::Whole), rows)
        .with_legend([("storage", of_storage), ("edges of a repair", of_repair)]);
    let rest = match joined_steps(witness).count().saturating_sub(MAX_MOVES_DRAWN) {
        0 => String::new(),
        count => format!(", with {} that are not drawn", counted(count as u64, "later move")),
    };
    let caption =
        format!("The moves take place from the top down, and add up to the capacity{rest}.");
    Chart::new("The witness's cut", caption, figure)
}

/// A chart for each repair of the witness that is small enough to draw.
fn cuts(witness: &Witness) -> impl Iterator<Item = Chart> {
    let (mut known, mut number) = (HashSet::new(), 0);
    witness.steps.iter().filter_map(move |step| {
        for &node in &step.nodes {
            _ = if step.kind == CutMove::Forget { known.remove(&node) } else { known.insert(node) };
        }
        let graph = step.graph.as_ref()?;
        number += 1;
        let total = Some(format!("The cut carries {}", counted(step.symbols, "symbol")));
        let figure = Wiring { total, ..wiring(graph, &known, &step.cut_edges)? };
        let caption = format!(
            "{HOW_TO_READ} The collector knows the grey nodes after this move. It can learn no more \
             than crosses the bold, struck edges."
        );
        Some(Chart::new(format!("Repair {number} of the witness, and its cut"), caption, figure))
    })
}

/// `cut_edges` are counted from 1. `None` if the graph is too large to draw.
fn wiring(graph: &RepairGraph, known: &HashSet<NodeId>, cut_edges: &[usize]) -> Option<Wiring> {
    let mut ports = IndexMap::<&Party, Vec<Port>>::new();
    let (mut lanes, mut number) = (0, 0);
    for round in graph.rounds() {
        // A party that receives again after it has sent gets a new line, so that a box shows in which
        // order things happen.
        let mut new_lanes = IndexMap::<&Party, usize>::new();
        for edge in round {
            number += 1;
            let sends_now = round.iter().any(|other| other.from == edge.to);
            let lane = match ports.get(&edge.to).and_then(|ports| ports.last()) {
                Some(&Port::In(lane)) if !sends_now => lane,
                _ => {
                    let next = lanes + new_lanes.len();
                    *new_lanes.entry(&edge.to).or_insert(next)
                }
            };
            let (label, is_cut) = (grouped(edge.symbols), cut_edges.binary_search(&number).is_ok());
            ports.entry(&edge.from).or_default().push(Port::Out { lane, label, is_cut });
        }
        lanes += new_lanes.len();
        if lanes > MAX_LANES {
            return None;
        }
        new_lanes
            .into_iter()
            .for_each(|(to, lane)| ports.entry(to).or_default().push(Port::In(lane)));
    }
    let parties = boxes(graph, known, ports);
    let rows: usize = parties.iter().map(|party| party.ports.len()).sum();
    (rows <= MAX_PORTS).then_some(Wiring { parties, total: None })
}

/// The survivors, with those that send alike in one box, then the relays, then the newcomers.
fn boxes(
    graph: &RepairGraph,
    known: &HashSet<NodeId>,
    ports: IndexMap<&Party, Vec<Port>>,
) -> Vec<WiredParty> {
    let mut survivors = Vec::<(Vec<NodeId>, WiredParty)>::new();
    let (mut relays, mut newcomers) = (Vec::new(), Vec::new());
    for (party, ports) in ports {
        match party {
            Party::Relay(name) => {
                let name = format!("{name}, on {}", graph.relays[name]);
                relays.push(WiredParty { name, is_known: false, ports });
            }
            Party::Node(node) => {
                let wired = WiredParty {
                    name: format!("newcomer {node}"),
                    is_known: known.contains(node),
                    ports,
                };
                let is_alike =
                    |it: &WiredParty| it.is_known == wired.is_known && it.ports == wired.ports;
                if graph.newcomers.contains(node) {
                    newcomers.push(wired);
                } else if let Some((nodes, _)) = survivors.iter_mut().find(|(_, it)| is_alike(it)) {
                    nodes.push(*node);
                } else {
                    survivors.push((vec![*node], wired));
                }
            }
        }
    }
    let named = |(nodes, wired): (Vec<NodeId>, WiredParty)| {
        let name = match nodes[..] {
            [node] => format!("node {node}"),
            _ => format!("each of {}", words::node_list(&nodes)),
        };
        WiredParty { name, ..wired }
    };
    survivors.into_iter().map(named).chain(relays).chain(newcomers).collect()
}

/// The model's curve and the star's, with the `traffic` of each corner along the x axis.
fn curves(
    analysis: &Analysis,
    own: &Tradeoff,
    what: &str,
    axis: &str,
    traffic: impl Fn(&Corner) -> Option<f64>,
) -> Option<Chart> {
    let at = |corner: &Corner| Some((traffic(corner)?, corner.alpha.value()));
    let [of_model, of_system, of_star, ..] = Style::SERIES;
    let curve = |name, style, tradeoff: &Tradeoff| {
        Series::new(name, style, Join::MarkedLine, tradeoff.corners.iter().filter_map(at))
    };
    let mut series = vec![curve(analysis.system.model().shape().name(), of_model, own)];
    series.extend(analysis.star_tradeoff.iter().map(|star| curve("star", of_star, star)));
    series.push(Series::new("this system", of_system, Join::Markers, [at(own.system.as_ref()?)?]));
    let (x, y) =
        (Axis::new(axis, Unit::Real), Axis::new("Mean storage per node, α (files)", Unit::Real));
    let caption = "The least that holds a file of size 1, when every α is scaled by one factor and every edge by another.";
    Some(Chart::new(format!("Storage against repair {what}"), caption, Plot { x, y, series }))
}
