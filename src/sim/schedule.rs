//! The failures of one history, drawn as they are needed.
//!
//! A graph may replace several nodes in one repair. So how many repairs a failure takes is known only
//! afterwards, and the schedule is told the count each time.

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::{Failures, Order, Purpose, Step, Streams};
use crate::capacity::Witness;
use crate::system::{NodeId, RepairGraph, System};

/// What happens next.
#[derive(Debug, Clone)]
pub(super) enum Turn<'a> {
    /// These nodes fail together, and are repaired in this order.
    Fail(Vec<NodeId>, Means<'a>),
    Collect(&'a [NodeId]),
}

/// What a failure is repaired from.
#[derive(Debug, Clone, Copy)]
pub(super) enum Means<'a> {
    Policy,
    Helpers(&'a [NodeId]),
    Graph(&'a RepairGraph),
}

pub(super) struct Schedule<'a> {
    failures: &'a Failures,
    script: std::slice::Iter<'a, Step>,
    nodes: Vec<NodeId>,
    /// Whether every repair replaces one node, so that the count of repairs can be met exactly.
    replaces_singly: bool,
    /// One round of the worst case.
    worst_case: Vec<Turn<'a>>,
    /// The nodes that have failed in turn, or the turns of the worst case that were played.
    position: usize,
    rng: ChaCha8Rng,
}

impl<'a> Schedule<'a> {
    /// `witness` is used in worst-case order only.
    pub fn new(
        failures: &'a Failures,
        system: &System,
        witness: Option<&'a Witness>,
        streams: Streams,
    ) -> Self {
        Self {
            failures,
            script: failures.script.iter(),
            nodes: system.ids().collect(),
            replaces_singly: system.model().most_newcomers() == 1,
            worst_case: witness.map_or_else(Vec::new, worst_case),
            position: 0,
            rng: streams.rng(Purpose::Failures),
        }
    }

    pub fn is_in_script(&self) -> bool {
        self.script.len() > 0
    }

    /// The next turn after so many `repairs`, unless the history is over.
    pub fn next(&mut self, repairs: u64) -> Option<Turn<'a>> {
        if let Some(step) = self.script.next() {
            return Some(match step {
                Step::Fail { nodes, helpers } => Turn::Fail(
                    nodes.clone(),
                    helpers.as_deref().map_or(Means::Policy, Means::Helpers),
                ),
                Step::Collect(nodes) => Turn::Collect(nodes),
            });
        }
        if repairs >= self.failures.count {
            return None;
        }
        let mut together = self.failures.at_once.clamp(1, self.nodes.len());
        if self.replaces_singly {
            together = (self.failures.count - repairs).min(together as u64) as usize;
        }
        let nodes = match self.failures.order {
            Order::Random => self.nodes.sample(&mut self.rng, together).copied().collect(),
            Order::RoundRobin => {
                let from_here = self.nodes.iter().copied().cycle().skip(self.position);
                self.position = (self.position + together) % self.nodes.len();
                from_here.take(together).collect()
            }
            Order::WorstCase => {
                let turn = self.worst_case.get(self.position)?.clone();
                self.position = (self.position + 1) % self.worst_case.len();
                return Some(turn);
            }
        };
        Some(Turn::Fail(nodes, Means::Policy))
    }
}

/// The repairs of a witness. One that needs none has its collector's nodes fail in turn.
fn worst_case(witness: &Witness) -> Vec<Turn<'_>> {
    let stars =
        witness.failures.iter().map(|it| Turn::Fail(vec![it.node], Means::Helpers(&it.helpers)));
    let graphs =
        witness.graphs().map(|graph| Turn::Fail(graph.newcomers.clone(), Means::Graph(graph)));
    let turns = stars.chain(graphs).collect_vec();
    if turns.is_empty() {
        witness.collector.iter().map(|&node| Turn::Fail(vec![node], Means::Policy)).collect()
    } else {
        turns
    }
}
