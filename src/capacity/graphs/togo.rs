//! The graph of all moves, and the cheapest ways through it.

use std::collections::VecDeque;

use indexmap::IndexSet;
use itertools::Itertools;
use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::{EdgeRef, Reversed};

use super::moves::{Move, Moves};
use super::symmetry::{Count, Symmetry};
use super::witness::{PathStep, witness_along};
use crate::capacity::cut::{Cut, Prices};
use crate::capacity::states::States;
use crate::capacity::subsets::BindingState;
use crate::progress;
use crate::system::System;

/// Steps of inner loops that listing the moves may take: some seconds.
const MAX_LISTING_WORK: u128 = 1_500_000_000;
/// Each move takes 32 bytes.
const MAX_MOVES: usize = 1 << 23;
/// Each class has a list of the β from every other.
const MAX_CLASSES: usize = 1 << 10;
/// The counts of all sets together, at two bytes each.
const MAX_COUNTS: usize = 1 << 26;
/// About the edges of all graphs in a witness.
const MAX_WITNESS_EDGES: usize = 2_000_000;
/// What Dijkstra's algorithm spends on a move, in steps of the star's inner loops.
const SEARCH_WORK_PER_MOVE: u128 = 100;

/// Every set of up to k nodes, up to interchange, and the moves between them.
pub(in crate::capacity) struct MoveGraph<'a> {
    system: &'a System,
    symmetry: Symmetry,
    /// The vertices in order, from the empty set. The goal comes after them.
    sets: IndexSet<Box<[Count]>>,
    /// Each set of k nodes leads to the goal at no cost.
    moves: DiGraph<(), Cost>,
}

/// What a move costs. The trade-off puts different prices on the two kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    is_storage: bool,
    /// It saturates above all that a system can store, where the move is never the cheapest.
    symbols: u64,
}

impl Cost {
    const FREE: Self = Self { is_storage: false, symbols: 0 };

    fn at(self, prices: Prices) -> u128 {
        u128::from(self.symbols) * if self.is_storage { prices.storage } else { prices.download }
    }
}

/// The cheapest ways at some prices.
struct Paths {
    /// By vertex.
    togo: Vec<u128>,
    /// By vertex: the last move of a shortest way to it, if it lies on a cheapest path to the goal.
    reached_by: Vec<Option<EdgeIndex>>,
}

impl<'a> MoveGraph<'a> {
    /// `None` if the moves are too many.
    pub fn new(system: &'a System) -> Option<Self> {
        Self::of_moves(system, |moves| moves)
    }

    pub(super) fn of_moves(
        system: &'a System,
        adjust: impl for<'m> FnOnce(Moves<'m>) -> Moves<'m>,
    ) -> Option<Self> {
        if system.k() * system.n() * system.model().most_newcomers() > MAX_WITNESS_EDGES {
            return None;
        }
        let symmetry = Symmetry::new(system);
        let classes = symmetry.classes.len();
        if classes > MAX_CLASSES {
            return None;
        }
        let mut sets = IndexSet::from([vec![0; classes].into_boxed_slice()]);
        let mut graph = DiGraph::new();
        let mut moves = adjust(Moves::new(system, &symmetry.classes, MAX_LISTING_WORK));
        let (mut collectors, mut canonical, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let mut from = 0;
        while let Some(known) = sets.get_index(from).cloned() {
            progress::checkpoint();
            if known.iter().map(|&count| usize::from(count)).sum::<usize>() == system.k() {
                collectors.push(NodeIndex::new(from));
            } else {
                moves.for_each(&known, &mut |kind, next, symbols| {
                    next.clone_into(&mut canonical);
                    symmetry.canonicalise(&mut canonical);
                    let to = sets.get_index_of(&canonical[..]);
                    let to = to.unwrap_or_else(|| sets.insert_full(canonical[..].into()).0);
                    let is_storage = matches!(kind, Move::Read(_));
                    found.push((to, Cost { is_storage, symbols: saturated(symbols) }));
                });
            }
            let is_too_large =
                graph.edge_count() + found.len() > MAX_MOVES || sets.len() * classes > MAX_COUNTS;
            if moves.work > MAX_LISTING_WORK || is_too_large {
                return None;
            }
            found.sort_unstable();
            found.dedup_by_key(|(to, cost)| (*to, cost.is_storage));
            graph.extend_with_edges(
                found.drain(..).map(|(to, cost)| (from as u32, to as u32, cost)),
            );
            from += 1;
        }
        drop(moves);
        let goal = graph.add_node(());
        graph.extend_with_edges(collectors.into_iter().map(|set| (set, goal, Cost::FREE)));
        Some(Self { system, symmetry, sets, moves: graph })
    }

    /// Steps of the inner loop for one search at new prices.
    pub fn search_work(&self) -> u128 {
        self.moves.edge_count() as u128 * SEARCH_WORK_PER_MOVE
    }

    /// The most that one repair of a cut can cost, unless that is too large to hold.
    pub fn dearest_repair(&self) -> Option<u64> {
        let repairs = self.moves.edge_weights().filter(|cost| !cost.is_storage);
        repairs.map(|cost| cost.symbols).max().filter(|&symbols| symbols < u64::MAX)
    }

    /// The cheapest cut, in as few moves as there can be.
    pub fn cheapest(&self, prices: Prices) -> Cut {
        let paths = self.paths(prices);
        let mut at = self.goal();
        let backwards = std::iter::from_fn(|| {
            let edge = paths.reached_by[at.index()]?;
            let (from, to) = self.moves.edge_endpoints(edge)?;
            at = from;
            Some((to, self.moves[edge]))
        });
        let step = |(to, cost): (NodeIndex, Cost)| PathStep {
            set: &self.sets[to.index()],
            is_storage: cost.is_storage,
            symbols: cost.symbols.into(),
        };
        let mut path = backwards.skip(1).map(step).collect_vec();
        path.reverse();
        let symbols_of = |is_storage: bool| {
            path.iter().filter(|step| step.is_storage == is_storage).map(|step| step.symbols).sum()
        };
        let witness = witness_along(self.system, &self.symmetry, &path);
        Cut { storage: symbols_of(true), download: symbols_of(false), witness }
    }

    /// Visits the sets of 1 to k nodes whose floor no larger set implies, class by class. `None` if
    /// they are too many.
    pub fn for_each_binding_state(&self, mut visit: impl FnMut(BindingState<'_>)) -> Option<()> {
        let (states, paths) = (States::new(self.system)?, self.paths(Prices::PLAIN));
        let classes = &self.symmetry.classes;
        let vertex = |counts: &[usize]| {
            let mut counts = counts.iter().map(|&count| count as Count).collect_vec();
            self.symmetry.canonicalise(&mut counts);
            self.sets.get_index_of(&counts[..]).expect("reading nodes reaches every set")
        };
        for size in 1..=self.system.k() {
            states.for_each(size, |counts| {
                let own = vertex(counts);
                let is_implied_with = |class: usize| {
                    let Some(&node) = classes[class].get(counts[class]) else { return false };
                    counts[class] += 1;
                    let larger = paths.togo[vertex(counts)];
                    counts[class] -= 1;
                    paths.togo[own] == larger + u128::from(self.system.alpha(node))
                };
                if size < self.system.k() && (0..classes.len()).any(is_implied_with) {
                    return;
                }
                let picks = classes.iter().map(Vec::as_slice).zip(counts.iter().copied());
                visit(BindingState {
                    picks: picks.filter(|&(_, count)| count > 0).collect(),
                    togo: paths.togo[own] as u64,
                    is_tight: paths.reached_by[own].is_some(),
                });
            });
        }
        Some(())
    }

    fn goal(&self) -> NodeIndex {
        NodeIndex::new(self.sets.len())
    }

    fn paths(&self, prices: Prices) -> Paths {
        progress::checkpoint();
        let costs =
            dijkstra(Reversed(&self.moves), self.goal(), None, |edge| edge.weight().at(prices));
        let togo = self.moves.node_indices().map(|vertex| costs[&vertex]).collect_vec();
        // Moves that cost nothing can run in circles, so the path is found by breadth-first search
        // among the moves that waste nothing.
        let (start, mut reached_by) = (NodeIndex::new(0), vec![None; togo.len()]);
        let mut queue = VecDeque::from([start]);
        while let Some(from) = queue.pop_front() {
            // They are stored last first. Going forwards puts the low-numbered nodes in a witness.
            for edge in self.moves.edges(from).collect_vec().into_iter().rev() {
                let to = edge.target();
                let wastes_nothing =
                    togo[from.index()] == edge.weight().at(prices) + togo[to.index()];
                if wastes_nothing && to != start && reached_by[to.index()].is_none() {
                    reached_by[to.index()] = Some(edge.id());
                    queue.push_back(to);
                }
            }
        }
        Paths { togo, reached_by }
    }
}

fn saturated(symbols: u128) -> u64 {
    symbols.try_into().unwrap_or(u64::MAX)
}
