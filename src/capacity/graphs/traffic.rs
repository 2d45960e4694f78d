//! The mean traffic of a model's repairs for each node rebuilt, as its trade-off counts it.
//!
//! All graphs of the model are taken to be equally likely. Only edges that cross a link count.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational;

use crate::capacity::fraction::whole;
use crate::system::{NodeId, RepairModel, System};

/// Edges that scale alike.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    /// The edge's symbols, or `None` for a centre's handout, which is as large as the node.
    beta: Option<u64>,
    /// The α that it cannot pass, if it comes from a survivor or is a handout.
    alpha: Option<u64>,
    crosses_racks: bool,
}

/// How often each kind of edge occurs for one node rebuilt.
pub(in crate::capacity) struct MeanTraffic(Vec<(Kind, BigRational)>);

impl MeanTraffic {
    /// It looks at every pair of nodes.
    pub fn of(system: &System) -> Self {
        let (n, d) = (system.n(), system.d());
        let pairs = || system.ids().cartesian_product(system.ids()).filter(|(from, to)| from != to);
        let kind = |(from, to): (NodeId, NodeId), beta, alpha| Kind {
            beta,
            alpha,
            crosses_racks: system.rack_of(from) != system.rack_of(to),
        };
        let download =
            |(from, to)| kind((from, to), Some(system.link(from, to)), Some(system.alpha(from)));
        let per_pair = |edges: usize, nodes: usize| whole(edges) / whole(nodes * n * (n - 1));
        let mut traffic = Self(Vec::new());
        match system.model() {
            RepairModel::Star => traffic.add(pairs().map(download), per_pair(d, 1)),
            RepairModel::Cooperative { together, exchange } => {
                traffic.add(pairs().map(download), per_pair(d, 1));
                let exchanged =
                    |pair: (NodeId, NodeId)| kind(pair, Some(exchange[pair.0.index()]), None);
                traffic.add(pairs().map(exchanged), per_pair(together - 1, 1));
            }
            RepairModel::Central { together } => {
                traffic.add(pairs().map(download), per_pair(d, *together));
                let handout = |pair: (NodeId, NodeId)| kind(pair, None, Some(system.alpha(pair.1)));
                traffic.add(pairs().map(handout), per_pair(together - 1, *together));
            }
            RepairModel::RackRelays { helper_racks } => {
                let (racks, (_, cross_rack)) = (system.racks(), system.rack_betas());
                let near = pairs().filter(|&(from, to)| system.rack_of(from) == system.rack_of(to));
                traffic.add(near.map(download), whole(n).recip());
                for rack in &racks {
                    let host = system.relay_host(rack);
                    let gathered =
                        rack.iter().filter(|&&it| it != host).map(|&it| download((it, host)));
                    let relayed = Kind { beta: Some(cross_rack), alpha: None, crosses_racks: true };
                    let chance =
                        whole((n - rack.len()) * helper_racks) / whole(n * (racks.len() - 1));
                    traffic.add(gathered.chain([relayed]), chance);
                }
            }
            RepairModel::Graphs(graphs) => {
                let edges = graphs.iter().flat_map(|graph| {
                    graph.edges.iter().filter_map(|edge| {
                        let alpha = graph.survivor(&edge.from).map(|node| system.alpha(node));
                        Some(kind(graph.link(edge)?, Some(edge.symbols), alpha))
                    })
                });
                let rebuilt: usize = graphs.iter().map(|graph| graph.newcomers.len()).sum();
                traffic.add(edges, whole(rebuilt).recip());
            }
        }
        traffic
    }

    fn add(&mut self, edges: impl Iterator<Item = Kind>, weight: BigRational) {
        let mut counts = BTreeMap::<Kind, u64>::new();
        edges.for_each(|kind| *counts.entry(kind).or_default() += 1);
        self.0.extend(counts.into_iter().map(|(kind, count)| (kind, &weight * whole(count))));
    }

    /// The bandwidth that the edges offer, before any scaling.
    pub fn offered(&self) -> BigRational {
        self.0.iter().map(|(kind, weight)| weight * whole(kind.beta.unwrap_or(0))).sum()
    }

    /// What is sent when every α is multiplied by `x` and every edge by `y`.
    pub fn sent(&self, x: &BigRational, y: &BigRational) -> BigRational {
        self.0.iter().map(|(kind, weight)| weight * kind.symbols(x, y)).sum()
    }

    /// The part of that which goes from one rack to another.
    pub fn sent_across_racks(&self, x: &BigRational, y: &BigRational) -> BigRational {
        let across = self.0.iter().filter(|(kind, _)| kind.crosses_racks);
        across.map(|(kind, weight)| weight * kind.symbols(x, y)).sum()
    }
}

impl Kind {
    fn symbols(self, x: &BigRational, y: &BigRational) -> BigRational {
        let limits = [self.alpha.map(|it| x * whole(it)), self.beta.map(|it| y * whole(it))];
        limits.into_iter().flatten().min().unwrap_or_else(|| whole(0))
    }
}
