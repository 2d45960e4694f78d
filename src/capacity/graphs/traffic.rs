//! The mean traffic of a model's repairs for each node rebuilt, as its trade-off counts it.
//!
//! All graphs of the model are taken to be equally likely. Only edges that cross a link count.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexSet;
use itertools::Itertools;
use num_rational::BigRational;

use crate::capacity::fraction::whole;
use crate::system::{NodeId, Party, RepairGraph, RepairModel, System};

/// What limits an edge. It carries the least of those that it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Limits {
    /// Its own symbols. A centre's handout has none.
    beta: Option<u64>,
    /// What its sender stores, or for a handout, its receiver.
    alpha: Option<u64>,
    /// What its sender has received, as a place in [`MeanTraffic::inflows`].
    inflow: Option<usize>,
}

/// What a relay or a newcomer receives: the `taken` largest of some edges. Where it may pick its
/// helpers, that is the most that it can receive, and so an upper bound.
#[derive(PartialEq, Eq, Hash)]
struct Inflow {
    edges: BTreeMap<Limits, usize>,
    taken: usize,
}

/// Like edges, and how many of them there are on average for one node rebuilt.
struct Bundle {
    limits: Limits,
    crosses_racks: bool,
    mean_count: BigRational,
}

pub(in crate::capacity) struct MeanTraffic<'a> {
    system: &'a System,
    bundles: Vec<Bundle>,
    /// Each refers only to earlier ones.
    inflows: IndexSet<Inflow>,
}

/// An edge between two nodes.
type Link = ((NodeId, NodeId), Limits);

impl<'a> MeanTraffic<'a> {
    /// It looks at every pair of nodes.
    pub fn of(system: &'a System) -> Self {
        let mut traffic = Self { system, bundles: Vec::new(), inflows: IndexSet::new() };
        match system.model() {
            RepairModel::Star => traffic.add_downloads(1),
            RepairModel::Cooperative { together, exchange } => {
                traffic.add_downloads(1);
                traffic.add_among_newcomers(*together, 1, |from, _| {
                    (Some(exchange[from.index()]), None)
                });
            }
            RepairModel::Central { together } => {
                traffic.add_downloads(*together);
                traffic.add_among_newcomers(*together, *together, |_, to| {
                    (None, Some(system.alpha(to)))
                });
            }
            RepairModel::RackRelays { helper_racks } => traffic.add_racks(*helper_racks),
            RepairModel::Graphs(graphs) => {
                let links = graphs.iter().flat_map(|graph| traffic.links_of(graph)).collect_vec();
                let rebuilt: usize = graphs.iter().map(|graph| graph.newcomers.len()).sum();
                traffic.add(links.into_iter(), whole(rebuilt).recip());
            }
        }
        traffic
    }

    /// One download from d helpers for each `rebuilt` nodes.
    fn add_downloads(&mut self, rebuilt: usize) {
        let (system, n) = (self.system, self.system.n());
        let links = pairs(system).map(|(from, to)| ((from, to), download(system, from, to)));
        self.add(links, whole(system.d()) / whole(rebuilt * n * (n - 1)));
    }

    /// A newcomer that has downloaded sends to each of the others, once for each `rebuilt` nodes.
    /// `limits` gives such an edge's β and α.
    fn add_among_newcomers(
        &mut self,
        together: usize,
        rebuilt: usize,
        limits: impl Fn(NodeId, NodeId) -> (Option<u64>, Option<u64>),
    ) {
        let (system, n) = (self.system, self.system.n());
        let downloaded = |to| {
            let edges = system.others(to).into_iter().map(|from| download(system, from, to));
            self.inflow(edges, system.d())
        };
        let inflows = system.ids().map(downloaded).collect_vec();
        let links = pairs(system).map(|(from, to)| {
            let (beta, alpha) = limits(from, to);
            ((from, to), Limits { beta, alpha, inflow: Some(inflows[from.index()]) })
        });
        self.add(links, whole(together - 1) / whole(rebuilt * n * (n - 1)));
    }

    fn add_racks(&mut self, helper_racks: usize) {
        let system = self.system;
        let (n, racks, (same_rack, cross_rack)) = (system.n(), system.racks(), system.rack_betas());
        let within =
            |from| Limits { beta: Some(same_rack), alpha: Some(system.alpha(from)), inflow: None };
        let near = pairs(system).filter(|&(from, to)| system.rack_of(from) == system.rack_of(to));
        self.add(near.map(|pair| (pair, within(pair.0))), whole(n).recip());
        for (place, rack) in racks.iter().enumerate() {
            let (host, elsewhere) = (system.relay_host(rack), racks[(place + 1) % racks.len()][0]);
            let inflow = Some(self.inflow(rack.iter().copied().map(within), rack.len()));
            let relayed =
                ((host, elsewhere), Limits { beta: Some(cross_rack), alpha: None, inflow });
            let gathered =
                rack.iter().filter(|&&it| it != host).map(|&it| ((it, host), within(it)));
            let chance = whole((n - rack.len()) * helper_racks) / whole(n * (racks.len() - 1));
            self.add(gathered.chain([relayed]), chance);
        }
    }

    fn links_of(&mut self, graph: &RepairGraph) -> Vec<Link> {
        let (mut links, mut arrived) = (Vec::new(), HashMap::<&Party, Vec<Limits>>::new());
        for round in graph.rounds() {
            let mut sent = Vec::with_capacity(round.len());
            for edge in round {
                let alpha = graph.survivor(&edge.from).map(|node| self.system.alpha(node));
                let inflow =
                    arrived.get(&edge.from).map(|it| self.inflow(it.iter().copied(), it.len()));
                sent.push(Limits { beta: Some(edge.symbols), alpha, inflow });
            }
            for (edge, limits) in round.iter().zip(sent) {
                arrived.entry(&edge.to).or_default().push(limits);
                links.extend(graph.link(edge).map(|ends| (ends, limits)));
            }
        }
        links
    }

    fn inflow(&mut self, edges: impl Iterator<Item = Limits>, taken: usize) -> usize {
        self.inflows.insert_full(Inflow { edges: edges.counts().into_iter().collect(), taken }).0
    }

    fn add(&mut self, links: impl Iterator<Item = Link>, weight: BigRational) {
        let rack_of = |node| self.system.rack_of(node);
        let counts = links.counts_by(|((from, to), limits)| (limits, rack_of(from) != rack_of(to)));
        self.bundles.extend(counts.into_iter().map(|((limits, crosses_racks), count)| Bundle {
            limits,
            crosses_racks,
            mean_count: &weight * whole(count),
        }));
    }

    /// The bandwidth that the edges offer, before any scaling.
    pub fn offered(&self) -> BigRational {
        self.bundles.iter().map(|it| &it.mean_count * whole(it.limits.beta.unwrap_or(0))).sum()
    }

    /// What is sent when every α is multiplied by `x` and every edge by `y`: in all, and across racks.
    pub fn sent(&self, x: &BigRational, y: &BigRational) -> (BigRational, BigRational) {
        let carried = |limits: Limits, received: &[BigRational]| {
            let (stored, offered) =
                (limits.alpha.map(|it| x * whole(it)), limits.beta.map(|it| y * whole(it)));
            let held = limits.inflow.map(|place| received[place].clone());
            [stored, offered, held].into_iter().flatten().min().unwrap_or_else(|| whole(0))
        };
        let mut received = Vec::with_capacity(self.inflows.len());
        for Inflow { edges, taken } in &self.inflows {
            let amounts = edges.iter().map(|(&limits, &count)| (carried(limits, &received), count));
            let (mut total, mut wanted) = (whole(0), *taken);
            for (amount, count) in amounts.sorted().rev() {
                total += amount * whole(count.min(wanted));
                wanted -= count.min(wanted);
            }
            received.push(total);
        }
        let mean = |bundle: &Bundle| &bundle.mean_count * carried(bundle.limits, &received);
        let across = self.bundles.iter().filter(|bundle| bundle.crosses_racks);
        (self.bundles.iter().map(mean).sum(), across.map(mean).sum())
    }
}

/// Every ordered pair of distinct nodes.
fn pairs(system: &System) -> impl Iterator<Item = (NodeId, NodeId)> {
    system.ids().cartesian_product(system.ids()).filter(|(from, to)| from != to)
}

fn download(system: &System, from: NodeId, to: NodeId) -> Limits {
    Limits { beta: Some(system.link(from, to)), alpha: Some(system.alpha(from)), inflow: None }
}
