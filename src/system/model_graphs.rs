//! The graphs of the built-in repair models, once their newcomers and helpers are chosen.

use std::cmp::Reverse;

use itertools::Itertools;

use super::{GraphEdge, Links, NodeId, Party, RepairGraph, System};

const CENTRE: &str = "centre";

impl System {
    /// The nodes of each rack, ascending, by first member. Nodes without a rack count as one.
    pub(crate) fn racks(&self) -> Vec<Vec<NodeId>> {
        let by_leader = self.ids().into_group_map_by(|&node| self.rack_of(node));
        by_leader.into_values().sorted().collect()
    }

    /// A number that the nodes of one rack share.
    pub(crate) fn rack_of(&self, node: NodeId) -> usize {
        self.rack_leaders[node.index()]
    }

    pub(crate) fn has_racks(&self) -> bool {
        self.nodes.iter().any(|node| node.rack.is_some())
    }

    /// `same_rack` and `cross_rack`, for a system whose bandwidth goes by rack.
    pub(crate) fn rack_betas(&self) -> (u64, u64) {
        match self.links {
            Links::Racks { same_rack, cross_rack } => (same_rack, cross_rack),
            _ => unreachable!("rack relays are refused unless bandwidth goes by rack"),
        }
    }

    /// Each newcomer downloads from its own helpers. Then all exchange at once, so that each passes
    /// on only its own download.
    pub(crate) fn cooperative_graph(
        &self,
        downloads: &[(NodeId, Vec<NodeId>)],
        exchange: &[u64],
    ) -> RepairGraph {
        let mut graph = RepairGraph::new(downloads.iter().map(|&(newcomer, _)| newcomer));
        for (newcomer, helpers) in downloads {
            let download = |&from| GraphEdge::new(from, *newcomer, self.link(from, *newcomer));
            graph.edges.extend(helpers.iter().map(download));
        }
        let pairs = graph.newcomers.iter().cartesian_product(&graph.newcomers);
        for (place, (&from, &to)) in pairs.filter(|(from, to)| from != to).enumerate() {
            let edge = GraphEdge::new(from, to, exchange[from.index()]);
            graph.edges.push(GraphEdge { simultaneous: place > 0, ..edge });
        }
        graph
    }

    /// The centre runs on the first of `newcomers`, and hands each all that it is to store.
    pub(crate) fn central_graph(&self, newcomers: &[NodeId], helpers: &[NodeId]) -> RepairGraph {
        let host = newcomers[0];
        let mut graph = RepairGraph::new(newcomers.iter().copied()).with_relay(CENTRE, host);
        let downloads = helpers.iter().map(|&it| GraphEdge::new(it, CENTRE, self.link(it, host)));
        let handouts = newcomers.iter().map(|&it| GraphEdge::new(CENTRE, it, self.alpha(it)));
        graph.edges.extend(downloads.chain(handouts));
        graph
    }

    /// `helper_racks` are the nodes of each other rack that takes part.
    pub(crate) fn rack_relay_graph(
        &self,
        newcomer: NodeId,
        helper_racks: &[Vec<NodeId>],
    ) -> RepairGraph {
        let (same_rack, cross_rack) = self.rack_betas();
        let mut graph = RepairGraph::new([newcomer]);
        let neighbours = self.others(newcomer).into_iter();
        for neighbour in neighbours.filter(|&it| self.rack_of(it) == self.rack_of(newcomer)) {
            graph.edges.push(GraphEdge::new(neighbour, newcomer, same_rack));
        }
        for rack in helper_racks {
            let host = self.relay_host(rack);
            let name = format!("rack {}", self.nodes[host.index()].rack.as_deref().unwrap_or(""));
            let relay = Party::Relay(name.clone());
            graph.relays.insert(name, host);
            graph.edges.extend(rack.iter().map(|&it| GraphEdge::new(it, relay.clone(), same_rack)));
            graph.edges.push(GraphEdge::new(relay, newcomer, cross_rack));
        }
        graph
    }

    /// The first of a rack's largest nodes, since what it gives the relay then crosses no link.
    pub(crate) fn relay_host(&self, rack: &[NodeId]) -> NodeId {
        let largest = rack.iter().copied().min_by_key(|&node| Reverse(self.alpha(node)));
        largest.expect("a rack has a node")
    }
}
