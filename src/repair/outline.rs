//! A repair without its coefficients: who sends how much to whom, and what each reads to do so.
//!
//! This is all that a count of traffic or of time needs, and it costs no arithmetic on matrices.
//! Ceph's `minimum_to_decode` plays the same part.

use crate::code::Reads;
use std::collections::HashMap;

use crate::system::{NodeId, Party, RepairGraph, System};

/// One transfer. Amounts are in symbols, and are fractions where work is split in proportion.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub sent_symbols: f64,
    /// What the sender reads from its own disk.
    pub read_symbols: f64,
}

/// The transfers of one repair.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Outline {
    pub edges: Vec<Edge>,
}

impl Edge {
    /// Stored symbols that are sent as they are.
    fn forwarding(from: NodeId, to: NodeId, symbols: f64) -> Self {
        Self { from, to, sent_symbols: symbols, read_symbols: symbols }
    }
}

impl Outline {
    /// Random coding: each helper sends β symbols. It reads all that it stores, or with least reads
    /// only those, until [`Self::widened`] adds the rest.
    pub(super) fn of_random(
        system: &System,
        reads: Reads,
        newcomer: NodeId,
        helpers: &[NodeId],
    ) -> Self {
        let edge = |(&helper, beta): (&NodeId, u64)| {
            let stored = system.alpha(helper);
            let sent = symbols_mixed(beta, stored);
            let read = if sent > 0 && reads == Reads::All { stored } else { sent };
            Edge {
                from: helper,
                to: newcomer,
                sent_symbols: sent as f64,
                read_symbols: read as f64,
            }
        };
        Self { edges: helpers.iter().zip(system.betas(newcomer, helpers)).map(edge).collect() }
    }

    /// Random coding over a graph in which each helper has one edge that crosses a link, as with rack
    /// relays. That edge carries its reads.
    pub fn of_graph(system: &System, graph: &RepairGraph) -> Self {
        let (mut edges, mut held) = (Vec::new(), HashMap::<&Party, u64>::new());
        let mut reads = HashMap::new();
        for edge in &graph.edges {
            let survivor = graph.survivor(&edge.from);
            let stored = survivor.map(|node| system.alpha(node));
            let sent = symbols_mixed(edge.symbols, stored.unwrap_or_else(|| held[&edge.from]));
            *held.entry(&edge.to).or_default() += sent;
            if sent > 0 {
                reads.extend(survivor.zip(stored));
            }
            if let Some((from, to)) = graph.link(edge) {
                let read_symbols = reads.remove(&from).unwrap_or(0) as f64;
                edges.push(Edge { from, to, sent_symbols: sent as f64, read_symbols });
            }
        }
        Self { edges }
    }

    /// Decoding an MDS code: the whole file from the first `holders` that have it between them.
    /// Each comes with the symbols that it stores.
    pub fn of_first_holders(
        newcomer: NodeId,
        holders: impl IntoIterator<Item = (NodeId, u64)>,
        file_symbols: u64,
    ) -> Self {
        let (mut edges, mut wanted) = (Vec::new(), file_symbols);
        for (holder, stored) in holders {
            let symbols = stored.min(wanted);
            if symbols == 0 {
                break;
            }
            wanted -= symbols;
            edges.push(Edge::forwarding(holder, newcomer, symbols as f64));
        }
        Self { edges }
    }

    /// A fallback: the whole file from all `holders`, each in proportion to the symbols that it
    /// stores. Which symbols are independent depends on coefficients, and an outline has none.
    pub fn of_all_holders(
        newcomer: NodeId,
        holders: impl Iterator<Item = (NodeId, u64)> + Clone,
        file_symbols: u64,
    ) -> Self {
        let all_stored = holders.clone().map(|(_, stored)| stored).sum::<u64>().max(1);
        let edge = |(holder, stored): (NodeId, u64)| {
            Edge::forwarding(holder, newcomer, (stored * file_symbols) as f64 / all_stored as f64)
        };
        Self { edges: holders.map(edge).collect() }
    }

    /// With the further reads of helpers that must widen, spread over all in proportion.
    pub fn widened(mut self, read_per_sent: f64) -> Self {
        for edge in &mut self.edges {
            edge.read_symbols = edge.sent_symbols * read_per_sent;
        }
        self
    }

    /// The helpers that read anything.
    pub fn reader_count(&self) -> usize {
        self.edges.iter().filter(|edge| edge.read_symbols > 0.0).count()
    }

    pub fn sent_symbols(&self) -> f64 {
        self.edges.iter().map(|edge| edge.sent_symbols).sum()
    }

    pub fn read_symbols(&self) -> f64 {
        self.edges.iter().map(|edge| edge.read_symbols).sum()
    }
}

/// The mixes that a helper sends over a link of `beta`. More than it stores would add nothing.
pub(super) fn symbols_mixed(beta: u64, stored: u64) -> u64 {
    beta.min(stored)
}
