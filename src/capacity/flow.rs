//! The information flow graph of a repair history.

use std::collections::HashMap;

use petgraph::Direction;
use petgraph::algo::dinics;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::system::{GraphError, NodeId, Party, RepairGraph, System, SystemError};

/// The width of an edge that never binds. It is far above any sum of others, and far below overflow.
const UNLIMITED: u128 = 1 << 100;

/// Each node life is a pair of vertices joined by its α; a newcomer's is fed by its helpers' β.
///
/// No code can deliver more to a collector than the max-flow to it.
#[derive(Debug, Clone)]
pub struct FlowGraph<'a> {
    system: &'a System,
    graph: DiGraph<(), u128>,
    source: NodeIndex,
    /// The vertex that holds what each node stores now.
    stored: Vec<NodeIndex>,
}

impl<'a> FlowGraph<'a> {
    /// The graph just after the first placement.
    pub fn new(system: &'a System) -> Self {
        let mut graph = DiGraph::new();
        let source = graph.add_node(());
        let place = |node| {
            let stored = graph.add_node(());
            graph.add_edge(source, stored, u128::from(system.alpha(node)));
            stored
        };
        let stored = system.ids().map(place).collect();
        Self { system, graph, source, stored }
    }

    /// Replaces `node` by a newcomer that downloads from `helpers`.
    ///
    /// # Errors
    ///
    /// Unless the helpers are d distinct other nodes of the system.
    pub fn repair(&mut self, node: NodeId, helpers: &[NodeId]) -> Result<(), SystemError> {
        self.system.check_helpers(node, helpers)?;
        let (received, stored) = (self.graph.add_node(()), self.graph.add_node(()));
        for (helper, beta) in helpers.iter().zip(self.system.betas(node, helpers)) {
            self.graph.add_edge(self.stored[helper.index()], received, beta.into());
        }
        self.graph.add_edge(received, stored, self.system.alpha(node).into());
        self.stored[node.index()] = stored;
        Ok(())
    }

    /// Replaces the newcomers of `repair`, which need not be a graph of the system's model.
    ///
    /// # Errors
    ///
    /// Unless it is a repair on the system's nodes.
    pub fn repair_by(&mut self, repair: &RepairGraph) -> Result<(), GraphError> {
        self.system.check_flow(repair)?;
        let laid_out = lay_out(&mut self.graph, repair, |node| self.stored[node.index()]);
        for (&node, received) in repair.newcomers.iter().zip(laid_out.received) {
            let stored = self.graph.add_node(());
            self.graph.add_edge(received, stored, self.system.alpha(node).into());
            self.stored[node.index()] = stored;
        }
        Ok(())
    }

    /// The max-flow to a collector that reads these nodes now.
    ///
    /// # Errors
    ///
    /// Unless they are distinct nodes of the system.
    pub fn max_flow(&self, collector: &[NodeId]) -> Result<u64, SystemError> {
        self.system.check_nodes(collector)?;
        let mut graph = self.graph.clone();
        let sink = graph.add_node(());
        for &node in collector {
            graph.add_edge(self.stored[node.index()], sink, self.system.alpha(node).into());
        }
        // At most the system's total α, which fits.
        Ok(dinics(&graph, self.source, sink).0 as u64)
    }
}

/// Where one repair lies in a flow graph.
struct LaidOut {
    /// For each newcomer, the vertex that holds all that it has received.
    received: Vec<NodeIndex>,
    /// In the order of the repair's own.
    edges: Vec<EdgeIndex>,
}

/// Adds `repair` to `graph`, with each survivor sending from its `stored` vertex.
///
/// The graph is time-expanded: a party that receives again after it has sent gets a new vertex, so
/// that nothing flows backwards in time.
fn lay_out(
    graph: &mut DiGraph<(), u128>,
    repair: &RepairGraph,
    stored: impl Fn(NodeId) -> NodeIndex,
) -> LaidOut {
    struct Inbox {
        vertex: NodeIndex,
        has_sent: bool,
    }
    let mut inboxes = HashMap::<&Party, Inbox>::new();
    let mut edges = Vec::with_capacity(repair.edges.len());
    for round in repair.rounds() {
        let mut senders = Vec::with_capacity(round.len());
        for edge in round {
            senders.push(repair.survivor(&edge.from).map(&stored).unwrap_or_else(|| {
                let inbox = inboxes.get_mut(&edge.from).expect("a sender has received something");
                inbox.has_sent = true;
                inbox.vertex
            }));
        }
        for (edge, sender) in round.iter().zip(senders) {
            let empty = || Inbox { vertex: graph.add_node(()), has_sent: false };
            let inbox = inboxes.entry(&edge.to).or_insert_with(empty);
            if inbox.has_sent {
                let later = graph.add_node(());
                graph.add_edge(inbox.vertex, later, UNLIMITED);
                *inbox = Inbox { vertex: later, has_sent: false };
            }
            edges.push(graph.add_edge(sender, inbox.vertex, edge.symbols.into()));
        }
    }
    let received = repair.newcomers.iter().map(|&node| inboxes[&Party::Node(node)].vertex);
    LaidOut { received: received.collect(), edges }
}

/// A minimum cut of one repair's graph.
pub(super) struct RepairCut {
    pub symbols: u128,
    /// The places of the edges that it crosses.
    pub edges: Vec<usize>,
}

/// The least cut between the survivors that are not known and the newcomers that are `read`.
pub(super) fn least_cut(
    repair: &RepairGraph,
    is_known: impl Fn(NodeId) -> bool,
    read: &[NodeId],
) -> RepairCut {
    let mut graph = DiGraph::new();
    let [unknown, known, collector] = [(); 3].map(|()| graph.add_node(()));
    let laid_out = lay_out(&mut graph, repair, |node| if is_known(node) { known } else { unknown });
    for (node, &received) in repair.newcomers.iter().zip(&laid_out.received) {
        if read.contains(node) {
            graph.add_edge(received, collector, UNLIMITED);
        }
    }
    let (symbols, flows) = dinics(&graph, unknown, collector);
    // The source's side of the cut is what it still reaches in the residual graph.
    let (mut is_reached, mut pending) = (vec![false; graph.node_count()], vec![unknown]);
    while let Some(vertex) = pending.pop() {
        if std::mem::replace(&mut is_reached[vertex.index()], true) {
            continue;
        }
        let unfilled = graph.edges(vertex).filter(|edge| flows[edge.id().index()] < *edge.weight());
        let incoming = graph.edges_directed(vertex, Direction::Incoming);
        let used = incoming.filter(|edge| flows[edge.id().index()] > 0);
        pending.extend(unfilled.map(|edge| edge.target()).chain(used.map(|edge| edge.source())));
    }
    let is_cut = |&(_, &edge): &(usize, &EdgeIndex)| {
        let ends = graph.edge_endpoints(edge);
        ends.is_some_and(|(from, to)| is_reached[from.index()] && !is_reached[to.index()])
    };
    let edges = laid_out.edges.iter().enumerate().filter(is_cut).map(|(place, _)| place);
    RepairCut { symbols, edges: edges.collect() }
}
