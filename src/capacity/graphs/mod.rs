//! The minimum cut for any repair model, as a shortest path over sets of nodes.
//!
//! Let T be the nodes whose contents the collector already knows. A *move* reads one more node,
//! reads some newcomers of a repair, or forgets a node. `togo(T)` is the cost of the cheapest moves
//! from T to any k nodes, and the capacity is `togo` of the empty set. `docs/model.md` has the proof.
//!
//! Forgetting leads back to smaller sets, so the table cannot be filled size by size as the star's
//! is. All moves are listed once, as a graph, and Dijkstra's algorithm runs backwards over that.

mod moves;
mod symmetry;
#[cfg(test)]
mod tests;
mod togo;
mod traffic;
mod witness;

pub(super) use togo::MoveGraph;
pub(super) use traffic::MeanTraffic;
