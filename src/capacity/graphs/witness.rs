//! From a cheapest path over counts of like nodes to a history of real nodes and graphs.

use itertools::Itertools;

use super::moves::{Move, Moves};
use super::symmetry::{Count, Symmetry};
use crate::capacity::cut::{CutMove, Witness, WitnessStep};
use crate::capacity::flow::least_cut;
use crate::system::{NodeId, RepairGraph, RepairModel, System};

/// One move of a path, by the set that it leads to and its cost.
pub(super) struct PathStep<'a> {
    pub set: &'a [Count],
    pub is_storage: bool,
    pub symbols: u128,
}

/// The path counts like racks together. So each of its moves is looked for anew among those from
/// the real set.
pub(super) fn witness_along(
    system: &System,
    symmetry: &Symmetry,
    path: &[PathStep<'_>],
) -> Witness {
    let mut moves = Moves::new(system, &symmetry.classes, u128::MAX);
    let mut counts = vec![0; symmetry.classes.len()];
    let mut is_known = vec![false; system.n()];
    let mut steps = Vec::new();
    for wanted in path {
        let mut found = None;
        moves.for_each(&counts, &mut |kind, next, symbols| {
            let is_alike =
                (matches!(kind, Move::Read(_)), symbols) == (wanted.is_storage, wanted.symbols);
            if found.is_none() && is_alike {
                let mut canonical = next.to_vec();
                symmetry.canonicalise(&mut canonical);
                if canonical == wanted.set {
                    found = Some((step_of(system, kind, symbols, &is_known), next.to_vec()));
                }
            }
        });
        let (step, next) = found.expect("equivalent sets have equivalent moves");
        for node in &step.nodes {
            is_known[node.index()] = step.kind != CutMove::Forget;
        }
        steps.push(step);
        counts = next;
    }
    let collector = system.ids().filter(|node| is_known[node.index()]).collect();
    Witness { failures: Vec::new(), collector, steps }
}

fn step_of(system: &System, kind: Move<'_>, symbols: u128, is_known: &[bool]) -> WitnessStep {
    let plain = |kind, nodes| WitnessStep {
        kind,
        nodes,
        symbols: symbols.try_into().unwrap_or(u64::MAX),
        graph: None,
        cut_edges: Vec::new(),
    };
    match kind {
        Move::Read(node) => plain(CutMove::Read, vec![node]),
        Move::Forget(node) => plain(CutMove::Forget, vec![node]),
        Move::Repair { newcomers, read, listed } => {
            let is_known = |node: NodeId| is_known[node.index()];
            let graph = least_graph(system, newcomers, listed, is_known);
            let cut = least_cut(&graph, is_known, read);
            // A centre's handouts are as large as the nodes, so a cut there is left to the moves that
            // read them. Only the trade-off, which weighs α and β apart, can prefer the dearer cut.
            let handouts = match system.model() {
                RepairModel::Central { .. } => {
                    read.iter().map(|&it| u128::from(system.alpha(it))).sum()
                }
                _ => u128::MAX,
            };
            debug_assert_eq!(cut.symbols, symbols.min(handouts), "a closed form is a least cut");
            WitnessStep {
                graph: Some(graph),
                cut_edges: cut.edges.into_iter().map(|index| index + 1).collect(),
                ..plain(CutMove::Repair, read.iter().copied().sorted().collect())
            }
        }
    }
}

/// The graph that brings `newcomers` least from the nodes that are not known.
fn least_graph(
    system: &System,
    newcomers: &[NodeId],
    listed: usize,
    is_known: impl Fn(NodeId) -> bool,
) -> RepairGraph {
    let survivors = system.ids().filter(|node| !newcomers.contains(node)).collect_vec();
    let helpers = |newcomer| {
        let news = |helper, beta| if is_known(helper) { 0 } else { i128::from(beta) };
        system.best_helpers(newcomer, &survivors, news).expect("d nodes survive").1
    };
    let downloads = || newcomers.iter().sorted().map(|&it| (it, helpers(it))).collect_vec();
    match system.model() {
        RepairModel::Star => system.cooperative_graph(&downloads(), &[]),
        RepairModel::Cooperative { exchange, .. } => {
            system.cooperative_graph(&downloads(), exchange)
        }
        RepairModel::Central { .. } => system.central_graph(newcomers, &helpers(newcomers[0])),
        RepairModel::RackRelays { helper_racks } => {
            let others = system.racks().into_iter().filter(|rack| !rack.contains(&newcomers[0]));
            let unknown = |rack: &Vec<NodeId>| rack.iter().filter(|&&it| !is_known(it)).count();
            let least = others.sorted_by_cached_key(unknown).take(*helper_racks);
            system.rack_relay_graph(newcomers[0], &least.sorted().collect_vec())
        }
        RepairModel::Graphs(graphs) => graphs[listed].clone(),
    }
}

impl System {
    /// One graph of its model, to show what they look like.
    pub(in crate::capacity) fn example_graph(&self) -> RepairGraph {
        let newcomers = self.ids().take(self.model().most_newcomers()).collect_vec();
        least_graph(self, &newcomers, 0, |_| false)
    }
}
