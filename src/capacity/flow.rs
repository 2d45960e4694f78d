//! The information flow graph of a repair history.

use petgraph::algo::dinics;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::system::{NodeId, System, SystemError};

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
