//! Summing a star's terms on their way to the newcomer, through rack relays or along a chain.
//!
//! The newcomer's mix is a sum with one term for each helper, and a term has only as many rows as
//! the newcomer stores. So a helper that passes on the symbols of others can add up their terms and
//! its own first, and never has to send more than the newcomer's α. The newcomer gets the same bytes.
//!
//! The helpers then form a tree, in which each sends once. [`hops`] lays that tree out, for plans
//! and for outlines alike.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

use itertools::Itertools;

use super::graph_plan::{Newcomer, Sender};
use super::{Contribution, Edge, GraphPlan, Outline, PlannedEdge, RepairPlan};
use crate::gf::{Kernel, Matrix};
use crate::system::{NodeId, Party, Shape};

/// What a tree is laid out for.
#[derive(Clone, Copy)]
pub(crate) struct Relaying<RackOf> {
    pub shape: Shape,
    pub newcomer: NodeId,
    /// Its α, which is the size of a sum.
    pub newcomer_symbols: u64,
    pub rack_of: RackOf,
}

/// The helper at `place` in the star sends to the node `to`.
struct Hop {
    place: usize,
    to: NodeId,
}

impl<Rack: Eq + Hash, RackOf: Fn(NodeId) -> Rack> Relaying<RackOf> {
    /// `sent` has each helper of the star with its symbols. Each hop comes after those into it.
    fn hops(&self, sent: &[(NodeId, f64)]) -> Vec<Hop> {
        let is_near =
            |rack: &[usize]| (self.rack_of)(sent[rack[0]].0) == (self.rack_of)(self.newcomer);
        let racks = (0..sent.len()).into_group_map_by(|&place| (self.rack_of)(sent[place].0));
        // The newcomer's own rack comes last, so that a chain enters it only once.
        let racks = racks.into_values().sorted_by_key(|rack| (is_near(rack), rack[0]));
        let straight = |place| Hop { place, to: self.newcomer };
        match self.shape {
            Shape::Chain => {
                let order = racks.flatten().collect_vec();
                let next = order.iter().skip(1).map(|&place| sent[place].0).chain([self.newcomer]);
                order.iter().zip(next).map(|(&place, to)| Hop { place, to }).collect()
            }
            Shape::RackRelays => {
                let mut hops = Vec::with_capacity(sent.len());
                for rack in racks {
                    let total: f64 = rack.iter().map(|&place| sent[place].1).sum();
                    if is_near(&rack) || total <= self.newcomer_symbols as f64 {
                        hops.extend(rack.into_iter().map(straight));
                        continue;
                    }
                    // The helper that sends most relays, since its own symbols then cross no link.
                    // Among equals it depends on the newcomer, which spreads the work.
                    let places =
                        rack.iter().copied().cycle().skip(self.newcomer.index()).take(rack.len());
                    let relay = places.max_by(|&a, &b| sent[a].1.total_cmp(&sent[b].1));
                    let relay = relay.expect("a rack has a helper");
                    let others = rack.into_iter().filter(|&place| place != relay);
                    hops.extend(others.map(|place| Hop { place, to: sent[relay].0 }));
                    hops.push(straight(relay));
                }
                hops
            }
            _ => (0..sent.len()).map(straight).collect(),
        }
    }

    /// The star `outline` as a tree. Every helper reads what it did before.
    pub fn outline(&self, outline: Outline) -> Outline {
        if self.shape.is_star() {
            return outline;
        }
        let sent = outline.edges.iter().map(|edge| (edge.from, edge.sent_symbols)).collect_vec();
        let mut arrived = HashMap::<NodeId, f64>::new();
        let relayed = |Hop { place, to }| {
            let edge = outline.edges[place];
            let held = edge.sent_symbols + arrived.get(&edge.from).unwrap_or(&0.0);
            let sent_symbols = held.min(self.newcomer_symbols as f64);
            *arrived.entry(to).or_default() += sent_symbols;
            Edge { to, sent_symbols, ..edge }
        };
        Outline { edges: self.hops(&sent).into_iter().map(relayed).collect() }
    }

    /// The `star` as a tree. A helper that others send to runs a relay.
    pub(super) fn plan(&self, star: &RepairPlan, kernel: Kernel) -> GraphPlan {
        let sent =
            star.helpers.iter().map(|it| (it.node(), it.symbols_sent() as f64)).collect_vec();
        let hops = self.hops(&sent);
        let relay_on = |node: NodeId| format!("relay {node}");
        let hosts = hops.iter().map(|hop| hop.to).filter(|&to| to != self.newcomer);
        let relays: BTreeMap<_, _> = hosts.map(|host| (relay_on(host), host)).collect();
        let party = |node| {
            if node == self.newcomer { Party::Node(node) } else { Party::Relay(relay_on(node)) }
        };
        let own_weights =
            split_columns(star.mix(), star.helpers.iter().map(Contribution::symbols_sent));
        // For each receiver: what the rows that have reached it are to be multiplied by in the end.
        let mut weights = HashMap::<NodeId, Vec<Matrix>>::new();
        let mut edges = Vec::new();
        for Hop { place, to } in hops {
            let (helper, own) = (&star.helpers[place], own_weights[place].clone());
            let (sender, left_to_apply) = if let Some(mut held) = weights.remove(&helper.node()) {
                let relay = party(helper.node());
                edges.push(PlannedEdge {
                    sender: Sender::Survivor(helper.clone()),
                    to: relay.clone(),
                });
                held.push(own);
                let (matrix, left_to_apply) = self.sum_or_forward(beside(&held, star.mix()));
                (Sender::Inbox { party: relay, matrix }, left_to_apply)
            } else if self.shape.is_star() || !self.is_sum_smaller(&own) {
                (Sender::Survivor(helper.clone()), own)
            } else {
                let term = helper.followed_by(&own, kernel);
                (Sender::Survivor(term), Matrix::identity_in(own.field(), own.row_count()))
            };
            edges.push(PlannedEdge { sender, to: party(to) });
            weights.entry(to).or_default().push(left_to_apply);
        }
        let mix = beside(&weights.remove(&self.newcomer).unwrap_or_default(), star.mix());
        let newcomers = vec![Newcomer { node: self.newcomer, mix }];
        GraphPlan { fallback: star.fallback, relays, edges, newcomers }
    }

    fn is_sum_smaller(&self, weights: &Matrix) -> bool {
        weights.column_count() as u64 > self.newcomer_symbols
    }

    /// The matrix that a relay applies, and what its receiver must still multiply the result by.
    fn sum_or_forward(&self, weights: Matrix) -> (Matrix, Matrix) {
        if self.is_sum_smaller(&weights) {
            let done = Matrix::identity_in(weights.field(), weights.row_count());
            (weights, done)
        } else {
            (Matrix::identity_in(weights.field(), weights.column_count()), weights)
        }
    }
}

/// Puts the helpers that are cheapest to relay first: those in the newcomer's rack, then those in
/// the rack of a `required` helper, and then those in the racks that have most of them.
/// The order is otherwise kept.
pub(crate) fn sort_nearest_first<Rack: Copy + Eq + Hash>(
    helpers: &mut [NodeId],
    required: &[NodeId],
    newcomer: NodeId,
    rack_of: impl Fn(NodeId) -> Rack,
) {
    let places = helpers.iter().enumerate().map(|(place, &helper)| (rack_of(helper), place));
    let racks = places.into_group_map();
    helpers.sort_by_key(|&helper| {
        let places = &racks[&rack_of(helper)];
        let is_far = rack_of(helper) != rack_of(newcomer);
        let adds_a_rack = required.iter().all(|&other| rack_of(other) != rack_of(helper));
        (is_far, adds_a_rack, Reverse(places.len()), places[0])
    });
}

/// `matrix` cut into blocks of columns with these `widths`.
fn split_columns(matrix: &Matrix, widths: impl Iterator<Item = usize>) -> Vec<Matrix> {
    let (pieces, mut start) = (matrix.field().pieces(), 0);
    let block = |width: usize| {
        let bytes = start * pieces..(start + width) * pieces;
        start += width;
        Matrix::from_rows_in(matrix.field(), width, matrix.rows().map(|row| &row[bytes.clone()]))
    };
    widths.map(block).collect()
}

/// `blocks` side by side. They have the field and the rows of `like`.
fn beside(blocks: &[Matrix], like: &Matrix) -> Matrix {
    let joined = |row| blocks.iter().flat_map(|block| block.row(row)).copied().collect_vec();
    let rows = (0..like.row_count()).map(joined).collect_vec();
    let width = blocks.iter().map(Matrix::column_count).sum();
    Matrix::from_rows_in(like.field(), width, rows.iter().map(Vec::as_slice))
}
