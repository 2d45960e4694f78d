//! Cuts of the information flow graph.
//!
//! A cut is given by the order in which k nodes fail. Each newcomer adds the lesser of its storage
//! and of what it downloads from nodes that have not failed before it. The first `free_steps`
//! newcomers add nothing: that gives the bounds against an eavesdropper, who has seen those, and
//! against liars.

use serde::Serialize;

use crate::system::{NodeId, RepairGraph, System};

/// Steps of an inner loop that one capacity may take: some seconds.
pub(super) const MAX_WORK: u128 = 5_000_000_000;

/// Failures and a collector that together let through no more than the capacity.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// With stars: the k nodes that fail and are repaired, in order. Otherwise it is empty.
    pub failures: Vec<Failure>,
    /// The k nodes that the collector reads afterwards, ascending.
    pub collector: Vec<NodeId>,
    /// With any other repair model: the moves of the cheapest path, whose repairs are the history.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<WitnessStep>,
}

/// One move of a [`Witness`], and its share of the cut.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct WitnessStep {
    /// Which move it is.
    #[serde(rename = "move")]
    pub kind: CutMove,
    /// The nodes that the collector comes to know, or forgets.
    pub nodes: Vec<NodeId>,
    /// The most that they can tell a collector who knows the nodes of the earlier moves.
    pub symbols: u64,
    /// For a repair, its graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<RepairGraph>,
    /// The edges of that graph which the cut crosses, counted from 1.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cut_edges: Vec<usize>,
}

/// A way in which the set of nodes that a collector knows can change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CutMove {
    /// It learns all that one node stores.
    Read,
    /// A repair takes place, and it learns what reached some of the newcomers.
    Repair,
    /// It gives up a node, which may then fail again.
    Forget,
}

impl Witness {
    /// The graphs of its repairs, in order. There are none with stars.
    pub(crate) fn graphs(&self) -> impl Iterator<Item = &RepairGraph> + Clone {
        self.steps.iter().filter_map(|step| step.graph.as_ref())
    }
}

/// One failure of a [`Witness`], and its share of the cut.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The node that fails.
    pub node: NodeId,
    /// The helpers that repair it.
    pub helpers: Vec<NodeId>,
    /// Whether its storage or its download is what limits it.
    pub limited_by: CutSide,
    /// The most it can tell a collector that has read the newcomers before it.
    pub symbols: u64,
}

/// Where a cut crosses a newcomer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CutSide {
    /// At its α.
    Storage,
    /// At the β of its helpers, earlier newcomers excepted.
    Download,
}

/// What a cut pays per symbol of storage and of download.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    pub storage: u128,
    pub download: u128,
}

impl Prices {
    pub const PLAIN: Self = Self { storage: 1, download: 1 };
}

/// A cut, with the symbols it crosses of each kind.
pub(super) struct Cut {
    pub storage: u128,
    pub download: u128,
    pub witness: Witness,
}

impl Cut {
    /// For a cut at plain prices, where no step is above an α and so the sum fits.
    pub fn symbols(&self) -> u64 {
        (self.storage + self.download) as u64
    }
}

/// The cheapest cut in which the nodes fail in this order.
pub(super) fn cut_along(
    system: &System,
    mut order: Vec<NodeId>,
    prices: Prices,
    free_steps: usize,
) -> Cut {
    let mut is_known = vec![false; system.n()];
    let mut storage = 0;
    let mut download = 0;
    let mut failures = Vec::new();
    for (step, &node) in order.iter().enumerate() {
        let (news, helpers) = system.cheapest_helpers(node, |helper| is_known[helper.index()]);
        is_known[node.index()] = true;
        if step < free_steps {
            continue;
        }
        let alpha = u128::from(system.alpha(node));
        let (limited_by, symbols) = if alpha * prices.storage <= news * prices.download {
            storage += alpha;
            (CutSide::Storage, alpha)
        } else {
            download += news;
            (CutSide::Download, news)
        };
        failures.push(Failure {
            node,
            helpers,
            limited_by,
            symbols: symbols.try_into().unwrap_or(u64::MAX),
        });
    }
    order.sort();
    Cut { storage, download, witness: Witness { failures, collector: order, steps: Vec::new() } }
}
