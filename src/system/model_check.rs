//! The limits of a repair model, and the checks that it fits a system.

use std::collections::HashSet;

use super::error::check_amounts;
use super::{GraphEdge, Links, NodeId, Party, RepairGraph, RepairModel, System, SystemError};

/// The most graphs that a model may list.
const MAX_GRAPHS: usize = 10_000;
/// The most edges of one listed graph.
const MAX_EDGES: usize = 2_000;
/// The capacity tries every subset of a listed graph's newcomers.
const MAX_LISTED_NEWCOMERS: usize = 8;
/// The most newcomers of one cooperative or central repair.
pub(crate) const MAX_TOGETHER: usize = 64;

/// Why a repair model does not fit a system.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant and fields")]
pub enum ModelError {
    #[error("a repair takes 1 to {MAX_TOGETHER} newcomers together, not {together}")]
    Together { together: usize },
    #[error(
        "with {together} of the {n} nodes lost, only {} survive, but a repair needs d = {d} helpers; lower `together` or d (and k, which may not pass d), or add nodes",
        n.saturating_sub(*together)
    )]
    TooFewSurvivors { together: usize, n: usize, d: usize },
    #[error("expected {expected} values of `exchange`, one per node, but found {actual}")]
    ExchangeCount { expected: usize, actual: usize },
    #[error(
        "a rule gives the β of one star; list such repairs as `repair.graphs`, or remove the rules"
    )]
    Rules,
    #[error(
        "random coding through rack relays needs `bandwidth.same_rack` and `bandwidth.cross_rack`; give both, and a `rack` for each node"
    )]
    NoRackBandwidth,
    #[error("all nodes are in one rack, so no relay has work to do; give them two racks or more")]
    OneRack,
    #[error(
        "a repair takes 1 to {others} helper racks, as a newcomer has {others} other racks, not {helper_racks}"
    )]
    HelperRacks { helper_racks: usize, others: usize },
    #[error(
        "a model lists at most {MAX_GRAPHS} graphs, not {count}; use a built-in shape, or fewer nodes"
    )]
    GraphCount { count: usize },
    #[error("no graph repairs node {node}; add one that has it among its `newcomers`")]
    Unrepaired { node: NodeId },
    #[error("graph {number}: {cause}")]
    InGraph { number: usize, cause: GraphError },
    #[error(transparent)]
    Amount(SystemError),
}

/// Why a listed graph is not valid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant and fields")]
pub enum GraphError {
    #[error(
        "a graph has 1 to {MAX_LISTED_NEWCOMERS} newcomers, not {count}; split it, or use a built-in shape"
    )]
    NewcomerCount { count: usize },
    #[error(
        "a graph has at most {MAX_EDGES} edges, not {count}; merge those between the same ends"
    )]
    EdgeCount { count: usize },
    #[error("no edge leads to node {node}; add one, or take it out of `newcomers`")]
    NothingReceived { node: NodeId },
    #[error("relay `{name}` sends nothing; add an edge from it, or remove it")]
    IdleRelay { name: String },
    #[error("there is no relay `{name}`; add it to `relays`, with the node that it runs on")]
    UnknownRelay { name: String },
    #[error("{sender} holds nothing when it is to send; list an edge to it first")]
    NothingHeld { sender: Party },
    #[error("{sender} sends to itself; remove the edge")]
    Loop { sender: Party },
    #[error("node {node} is a survivor, and receives nothing; send to a relay that runs on it")]
    ToSurvivor { node: NodeId },
    #[error("no edge from {receiver} passes this on; list it before the relay sends, or remove it")]
    DeadEnd { receiver: Party },
    #[error("edge {number}: {cause}")]
    InEdge { number: usize, cause: Box<GraphError> },
    #[error(transparent)]
    Nodes(#[from] SystemError),
}

impl System {
    /// The same system, repaired as `model` says.
    ///
    /// ```
    /// use regensim::system::{RepairModel, System};
    ///
    /// let model = RepairModel::Cooperative { together: 2, exchange: vec![1; 6] };
    /// let system = System::uniform(6, 3, 4, 3, 1)?.with_model(model)?;
    /// assert_eq!(regensim::capacity::exact(&system)?.symbols, 9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the model does not fit the nodes, d or the bandwidth, or a listed graph is not valid.
    pub fn with_model(self, model: RepairModel) -> Result<Self, ModelError> {
        if !model.is_star() && self.rules().next().is_some() {
            return Err(ModelError::Rules);
        }
        match &model {
            RepairModel::Star => {}
            RepairModel::Cooperative { together, exchange } => {
                self.check_together(*together)?;
                if exchange.len() != self.n() {
                    let (expected, actual) = (self.n(), exchange.len());
                    return Err(ModelError::ExchangeCount { expected, actual });
                }
                check_amounts(exchange).map_err(ModelError::Amount)?;
            }
            RepairModel::Central { together } => self.check_together(*together)?,
            RepairModel::RackRelays { helper_racks } => self.check_racks(*helper_racks)?,
            RepairModel::Graphs(graphs) => self.check_graphs(graphs)?,
        }
        Ok(Self { model, ..self })
    }

    /// The repairs that may occur.
    pub fn model(&self) -> &RepairModel {
        &self.model
    }

    /// The same nodes, d and β, repaired over stars.
    pub(crate) fn as_star(&self) -> Self {
        Self { model: RepairModel::Star, ..self.clone() }
    }

    fn check_together(&self, together: usize) -> Result<(), ModelError> {
        let (n, d) = (self.n(), self.d);
        if !(1..=MAX_TOGETHER).contains(&together) {
            Err(ModelError::Together { together })
        } else if together + d > n {
            Err(ModelError::TooFewSurvivors { together, n, d })
        } else {
            Ok(())
        }
    }

    fn check_racks(&self, helper_racks: usize) -> Result<(), ModelError> {
        let others = self.racks().len() - 1;
        if !matches!(self.links, Links::Racks { .. }) {
            Err(ModelError::NoRackBandwidth)
        } else if others == 0 {
            Err(ModelError::OneRack)
        } else if !(1..=others).contains(&helper_racks) {
            Err(ModelError::HelperRacks { helper_racks, others })
        } else {
            Ok(())
        }
    }

    fn check_graphs(&self, graphs: &[RepairGraph]) -> Result<(), ModelError> {
        if graphs.len() > MAX_GRAPHS {
            return Err(ModelError::GraphCount { count: graphs.len() });
        }
        for (number, graph) in (1..).zip(graphs) {
            self.check_graph(graph).map_err(|cause| ModelError::InGraph { number, cause })?;
        }
        let repaired: HashSet<_> = graphs.iter().flat_map(|graph| &graph.newcomers).collect();
        match self.ids().find(|node| !repaired.contains(node)) {
            Some(node) => Err(ModelError::Unrepaired { node }),
            None => Ok(()),
        }
    }

    /// Checks that `graph` is a repair on these nodes, with no part that could have no effect.
    pub(crate) fn check_graph(&self, graph: &RepairGraph) -> Result<(), GraphError> {
        if graph.edges.len() > MAX_EDGES {
            return Err(GraphError::EdgeCount { count: graph.edges.len() });
        }
        if !(1..=MAX_LISTED_NEWCOMERS).contains(&graph.newcomers.len()) {
            return Err(GraphError::NewcomerCount { count: graph.newcomers.len() });
        }
        self.check_flow(graph)?;
        let in_edge = |index: usize, cause| GraphError::InEdge { number: index + 1, cause };
        let mut senders = HashSet::new();
        let mut dead_end = None;
        let mut end = graph.edges.len();
        for round in graph.rounds().collect::<Vec<_>>().into_iter().rev() {
            end -= round.len();
            let is_dead = |edge: &GraphEdge| {
                matches!(edge.to, Party::Relay(_)) && !senders.contains(&edge.to)
            };
            dead_end = round.iter().position(is_dead).map(|place| end + place).or(dead_end);
            senders.extend(round.iter().map(|edge| &edge.from));
        }
        let is_idle = |name: &&String| !senders.contains(&Party::from(name.as_str()));
        if let Some(name) = graph.relays.keys().find(is_idle) {
            return Err(GraphError::IdleRelay { name: name.clone() });
        }
        dead_end.map_or(Ok(()), |index| {
            let receiver = graph.edges[index].to.clone();
            Err(in_edge(index, Box::new(GraphError::DeadEnd { receiver })))
        })
    }

    /// Checks that every party of `graph` exists, and has received something before it needs it.
    pub(crate) fn check_flow(&self, graph: &RepairGraph) -> Result<(), GraphError> {
        self.check_nodes(&graph.newcomers)?;
        graph.relays.values().try_for_each(|&host| self.check_nodes(&[host]))?;
        let (mut receivers, mut number) = (HashSet::new(), 0);
        for round in graph.rounds() {
            for edge in round {
                number += 1;
                self.check_edge(graph, edge, &receivers)
                    .map_err(|cause| GraphError::InEdge { number, cause: Box::new(cause) })?;
            }
            receivers.extend(round.iter().map(|edge| &edge.to));
        }
        match graph.newcomers.iter().find(|&&node| !receivers.contains(&Party::Node(node))) {
            Some(&node) => Err(GraphError::NothingReceived { node }),
            None => Ok(()),
        }
    }

    fn check_edge(
        &self,
        graph: &RepairGraph,
        edge: &GraphEdge,
        receivers: &HashSet<&Party>,
    ) -> Result<(), GraphError> {
        check_amounts([&edge.symbols])?;
        for party in [&edge.from, &edge.to] {
            match party {
                Party::Node(node) => self.check_nodes(&[*node])?,
                Party::Relay(name) if graph.relays.contains_key(name) => {}
                Party::Relay(name) => return Err(GraphError::UnknownRelay { name: name.clone() }),
            }
        }
        if edge.from == edge.to {
            Err(GraphError::Loop { sender: edge.from.clone() })
        } else if let Some(node) = graph.survivor(&edge.to) {
            Err(GraphError::ToSurvivor { node })
        } else if graph.survivor(&edge.from).is_none() && !receivers.contains(&edge.from) {
            Err(GraphError::NothingHeld { sender: edge.from.clone() })
        } else {
            Ok(())
        }
    }
}
