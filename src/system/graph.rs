//! One repair as a graph: survivors send, relays pass on, and newcomers keep what they need.
//!
//! The graph has no coefficients. It says only who may send how many symbols to whom, and in which
//! order. `docs/graphs.md` shows how a scenario lists one.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::NodeId;

/// One way to replace some nodes.
///
/// ```
/// use regensim::system::{NodeId, RepairGraph};
///
/// let [one, two, three] = [0, 1, 2].map(NodeId::from_index);
/// let tree = RepairGraph::new([one])
///     .with_relay("a", three)
///     .with_edge(two, "a", 1)
///     .with_edge(three, "a", 2)
///     .with_edge("a", one, 2);
/// assert_eq!(tree.helpers(), [two, three]);
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RepairGraph {
    /// The nodes that are replaced. Each stores α mixes of all that it has received.
    pub newcomers: Vec<NodeId>,
    /// The name of each relay, and the node that it runs on.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub relays: BTreeMap<String, NodeId>,
    /// The transfers, in the order in which they take place.
    pub edges: Vec<GraphEdge>,
}

/// One transfer: mixes of what a survivor stores, or of what a relay or a newcomer has received.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GraphEdge {
    /// The sender.
    pub from: Party,
    /// A relay or a newcomer.
    pub to: Party,
    /// The most that it carries. No sender sends more symbols than it holds.
    pub symbols: u64,
    /// Whether it takes place together with the edge before it, and so cannot pass on what that
    /// one brings.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub simultaneous: bool,
}

/// One end of an edge. It serialises as a node's number or a relay's name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Party {
    /// A survivor or a newcomer.
    Node(NodeId),
    /// A relay, which stores nothing once the repair is over.
    Relay(String),
}

impl RepairGraph {
    /// A graph that replaces `newcomers`, as yet without edges.
    pub fn new(newcomers: impl IntoIterator<Item = NodeId>) -> Self {
        let newcomers = newcomers.into_iter().collect();
        Self { newcomers, relays: BTreeMap::new(), edges: Vec::new() }
    }

    /// The same graph with a relay that runs on `host`.
    #[must_use]
    pub fn with_relay(mut self, name: impl Into<String>, host: NodeId) -> Self {
        self.relays.insert(name.into(), host);
        self
    }

    /// The same graph with one more edge, which takes place after the others.
    #[must_use]
    pub fn with_edge(mut self, from: impl Into<Party>, to: impl Into<Party>, symbols: u64) -> Self {
        self.edges.push(GraphEdge::new(from, to, symbols));
        self
    }

    /// The survivors that send or run a relay, ascending. All must be up.
    pub fn helpers(&self) -> Vec<NodeId> {
        let senders = self.edges.iter().filter_map(|edge| self.survivor(&edge.from));
        let hosts = self.relays.values().copied().filter(|host| !self.newcomers.contains(host));
        senders.chain(hosts).sorted().dedup().collect()
    }

    /// The node, if `party` is one that sends from its own storage.
    pub(crate) fn survivor(&self, party: &Party) -> Option<NodeId> {
        match party {
            Party::Node(node) if !self.newcomers.contains(node) => Some(*node),
            Party::Node(_) | Party::Relay(_) => None,
        }
    }

    /// The nodes at the two ends of `edge`, unless they are the same and it crosses no link.
    pub(crate) fn link(&self, edge: &GraphEdge) -> Option<(NodeId, NodeId)> {
        let (from, to) = (edge.from.host(&self.relays), edge.to.host(&self.relays));
        (from != to).then_some((from, to))
    }

    /// The edges in rounds. An edge can pass on only what arrived in an earlier round.
    pub(crate) fn rounds(&self) -> impl Iterator<Item = &[GraphEdge]> {
        self.edges.chunk_by(|_, next| next.simultaneous)
    }

    /// The most edges that a symbol passes on its way to a newcomer. In a star it is 1.
    pub(crate) fn depth(&self) -> usize {
        let mut depths = HashMap::<&Party, usize>::new();
        for round in self.rounds() {
            let arrival = |edge: &GraphEdge| depths.get(&edge.from).map_or(1, |depth| depth + 1);
            let arrivals = round.iter().map(arrival).collect_vec();
            for (edge, depth) in round.iter().zip(arrivals) {
                let deepest = depths.entry(&edge.to).or_default();
                *deepest = depth.max(*deepest);
            }
        }
        depths.into_values().max().unwrap_or(0)
    }
}

impl GraphEdge {
    pub(crate) fn new(from: impl Into<Party>, to: impl Into<Party>, symbols: u64) -> Self {
        Self { from: from.into(), to: to.into(), symbols, simultaneous: false }
    }
}

impl Party {
    /// The node that it is, or that it runs on. A relay must be among `relays`.
    pub(crate) fn host(&self, relays: &BTreeMap<String, NodeId>) -> NodeId {
        match self {
            Self::Node(node) => *node,
            Self::Relay(name) => relays[name],
        }
    }
}

impl From<NodeId> for Party {
    fn from(node: NodeId) -> Self {
        Self::Node(node)
    }
}

impl From<&str> for Party {
    fn from(relay: &str) -> Self {
        Self::Relay(relay.to_owned())
    }
}

impl fmt::Display for Party {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => write!(formatter, "node {node}"),
            Self::Relay(name) => write!(formatter, "relay `{name}`"),
        }
    }
}
