//! Which graph of a model repairs a lost node, given who else is lost and who is up.
//!
//! The capacity covers every graph of the model and no other. So a graph is never cut down to fit:
//! if it has more newcomers than are lost, it replaces live nodes too. If no graph has all its
//! helpers up, there is none, and the caller falls back to downloading the file.

use std::cmp::Reverse;

use itertools::Itertools;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{HelperPolicy, Sources};
use crate::system::{GraphEdge, NodeId, RepairGraph, RepairModel, System};

/// Who can take part in a repair.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Situation<'a> {
    /// The node that is to be replaced.
    pub newcomer: NodeId,
    /// All nodes that hold no data.
    pub lost: &'a [NodeId],
    /// The nodes that may help, ascending.
    pub up: &'a [NodeId],
}

impl HelperPolicy {
    /// A graph of the system's model that replaces the newcomer, and as few live nodes as it can.
    pub(crate) fn choose_graph(
        self,
        system: &System,
        situation: Situation<'_>,
        rng: &mut (impl Rng + ?Sized),
    ) -> Option<RepairGraph> {
        match system.model() {
            RepairModel::Star => None,
            RepairModel::Cooperative { together, exchange } => {
                let newcomers = situation.newcomers(system, *together, rng);
                let download = |&it: &NodeId| {
                    Some((it, self.survivors(system, situation, &newcomers, it, rng)?))
                };
                let downloads = newcomers.iter().map(download).collect::<Option<Vec<_>>>()?;
                Some(system.cooperative_graph(&downloads, exchange))
            }
            RepairModel::Central { together } => {
                let newcomers = situation.newcomers(system, *together, rng);
                let helpers = self.survivors(system, situation, &newcomers, newcomers[0], rng)?;
                Some(system.central_graph(&newcomers, &helpers))
            }
            RepairModel::RackRelays { helper_racks } => {
                self.through_racks(system, situation, *helper_racks, rng)
            }
            RepairModel::Graphs(graphs) => {
                self.among_listed(system, situation, graphs, rng).cloned()
            }
        }
    }

    /// d helpers for `receiver` that are up and not among `newcomers`.
    fn survivors(
        self,
        system: &System,
        situation: Situation<'_>,
        newcomers: &[NodeId],
        receiver: NodeId,
        rng: &mut (impl Rng + ?Sized),
    ) -> Option<Vec<NodeId>> {
        let up = situation.up.iter().copied().filter(|it| !newcomers.contains(it)).collect_vec();
        match self.choose(system, receiver, &up, rng) {
            Sources::Helpers(helpers) => Some(helpers),
            Sources::Fallback(_) => None,
        }
    }

    fn through_racks(
        self,
        system: &System,
        situation: Situation<'_>,
        helper_racks: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Option<RepairGraph> {
        let is_whole = |rack: &Vec<NodeId>| {
            rack.iter().all(|&node| node == situation.newcomer || situation.is_up(node))
        };
        let (own, mut others): (Vec<_>, Vec<_>) = system
            .racks()
            .into_iter()
            .filter(is_whole)
            .partition(|it| it.contains(&situation.newcomer));
        if own.is_empty() || others.len() < helper_racks {
            return None;
        }
        let (same_rack, _) = system.rack_betas();
        let gathered = |rack: &Vec<NodeId>| -> u64 {
            rack.iter().map(|&node| system.alpha(node).min(same_rack)).sum()
        };
        match self {
            Self::Random => others.shuffle(rng),
            Self::Fastest => others.sort_by_key(|rack| Reverse(gathered(rack))),
            Self::Slowest | Self::Nearest => others.sort_by_key(gathered),
        }
        others.truncate(helper_racks);
        others.sort();
        Some(system.rack_relay_graph(situation.newcomer, &others))
    }

    fn among_listed<'g>(
        self,
        system: &System,
        situation: Situation<'_>,
        graphs: &'g [RepairGraph],
        rng: &mut (impl Rng + ?Sized),
    ) -> Option<&'g RepairGraph> {
        let is_possible = |graph: &&RepairGraph| {
            graph.newcomers.contains(&situation.newcomer)
                && graph.helpers().into_iter().all(|helper| situation.is_up(helper))
        };
        let fit = |graph: &&RepairGraph| {
            let lost_replaced =
                graph.newcomers.iter().filter(|it| situation.lost.contains(it)).count();
            let live_replaced = graph.newcomers.len() - lost_replaced;
            (live_replaced, Reverse(lost_replaced))
        };
        let fitting = graphs.iter().filter(is_possible).min_set_by_key(fit);
        let sent = |graph: &RepairGraph, is_counted: &dyn Fn(NodeId, NodeId) -> bool| {
            let counts =
                |edge: &&GraphEdge| graph.link(edge).is_some_and(|(a, b)| is_counted(a, b));
            graph.edges.iter().filter(counts).map(|edge| u128::from(edge.symbols)).sum::<u128>()
        };
        let in_all = |graph: &&RepairGraph| sent(graph, &|_, _| true);
        let across_racks =
            |graph: &&RepairGraph| sent(graph, &|a, b| system.rack_of(a) != system.rack_of(b));
        match self {
            Self::Random => fitting.choose(rng).copied(),
            Self::Fastest => fitting.into_iter().max_by_key(in_all),
            Self::Slowest => fitting.into_iter().min_by_key(in_all),
            Self::Nearest => fitting.into_iter().min_by_key(|it| (across_racks(it), in_all(it))),
        }
    }
}

impl Situation<'_> {
    fn is_up(self, node: NodeId) -> bool {
        self.up.binary_search(&node).is_ok()
    }

    /// The newcomer and others to make up `together`: first lost nodes, then random ones that may not
    /// help, and then random ones that may.
    fn newcomers(
        self,
        system: &System,
        together: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Vec<NodeId> {
        let mut others = system.others(self.newcomer);
        others.shuffle(rng);
        others.sort_by_key(|&node| (!self.lost.contains(&node), self.is_up(node)));
        std::iter::once(self.newcomer).chain(others).take(together).collect()
    }
}
