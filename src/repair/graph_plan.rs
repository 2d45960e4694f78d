//! A repair over any graph, as matrices: one for each edge, and one for each newcomer.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::execute::Executor;
use super::{Contribution, Rows, Transfer};
use crate::gf::{Kernel, Matrix};
use crate::system::{NodeId, Party};

/// Who applies which matrix in a repair that need not be a star. It serialises as in a transcript.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct GraphPlan {
    pub(super) fallback: bool,
    /// The node that each relay runs on.
    pub(super) relays: BTreeMap<String, NodeId>,
    pub(super) edges: Vec<PlannedEdge>,
    pub(super) newcomers: Vec<Newcomer>,
}

/// One transfer of a [`GraphPlan`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PlannedEdge {
    pub(super) sender: Sender,
    pub(super) to: Party,
}

/// Only a survivor can send from storage. Any other sender has just its inbox.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Sender {
    Survivor(Contribution),
    Inbox { party: Party, matrix: Matrix },
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(super) struct Newcomer {
    pub node: NodeId,
    /// A row per symbol kept, a column per symbol received.
    pub mix: Matrix,
}

/// The symbols that one node sends to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LinkLoad {
    pub from: NodeId,
    pub to: NodeId,
    pub symbols: usize,
}

impl GraphPlan {
    /// Whether the newcomer gets the whole file, since no regular repair was possible.
    pub fn is_fallback(&self) -> bool {
        self.fallback
    }

    /// The transfers, in the order in which they take place.
    pub fn edges(&self) -> &[PlannedEdge] {
        &self.edges
    }

    /// Each node that is replaced, with its mix: a row per symbol kept, and a column per symbol
    /// received, in the order of the edges.
    pub fn newcomers(&self) -> impl ExactSizeIterator<Item = (NodeId, &Matrix)> {
        self.newcomers.iter().map(|newcomer| (newcomer.node, &newcomer.mix))
    }

    /// The symbols that cross a link. What a node gives to a relay that runs on it crosses none.
    pub fn symbols_sent(&self) -> usize {
        self.link_loads().map(|load| load.symbols).sum()
    }

    pub(crate) fn link_loads(&self) -> impl Iterator<Item = LinkLoad> {
        self.edges.iter().filter_map(|edge| {
            let (from, to) = (edge.sender().host(&self.relays), edge.to.host(&self.relays));
            (from != to).then(|| LinkLoad { from, to, symbols: edge.matrix().row_count() })
        })
    }

    /// The stored symbols that the survivors read. One with several edges reads once for them all.
    pub(crate) fn symbols_read(&self) -> usize {
        let reads = self.contributions().map(|it| (it.node(), it.symbols_read()));
        reads.into_grouping_map().max().into_values().sum()
    }

    fn contributions(&self) -> impl Iterator<Item = &Contribution> {
        self.edges.iter().filter_map(|edge| match &edge.sender {
            Sender::Survivor(contribution) => Some(contribution),
            Sender::Inbox { .. } => None,
        })
    }

    /// Every survivor's side of the repair, from the rows that `stored_on` finds on its node.
    pub(crate) fn send<'a, R: Rows + 'a>(
        &self,
        stored_on: impl Fn(NodeId) -> &'a R,
        shape: R::Shape,
        kernel: Kernel,
    ) -> Vec<Transfer<R>> {
        self.contributions().map(|it| it.send(stored_on(it.node()), shape, kernel)).collect()
    }

    /// What each newcomer stores, from what [`Self::send`] gave and nothing else.
    pub(crate) fn receive<R: Rows>(
        &self,
        transfers: &[Transfer<R>],
        shape: R::Shape,
        kernel: Kernel,
    ) -> Vec<R> {
        let executor = carry(&self.edges, transfers, shape, kernel);
        self.newcomers().map(|(node, mix)| executor.mix(&node.into(), mix)).collect()
    }

    /// The coefficient rows that reach each of `newcomers`, before any has chosen its mix.
    pub(super) fn received_rows<'a>(
        &self,
        newcomers: &[NodeId],
        stored_on: impl Fn(NodeId) -> &'a Matrix,
        no_rows: &Matrix,
        kernel: Kernel,
    ) -> Vec<Matrix> {
        let transfers = self.send(stored_on, no_rows.column_count(), kernel);
        let executor = carry(&self.edges, &transfers, no_rows.column_count(), kernel);
        let stacked =
            |&node: &NodeId| no_rows.with_rows(executor.inbox(&node.into()).flat_map(Matrix::rows));
        newcomers.iter().map(stacked).collect()
    }
}

/// Runs `edges` in order, given one transfer for each that leaves a survivor.
fn carry<'a, R: Rows>(
    edges: &[PlannedEdge],
    transfers: &'a [Transfer<R>],
    shape: R::Shape,
    kernel: Kernel,
) -> Executor<'a, R> {
    let (mut executor, mut transfers) = (Executor::new(shape, kernel), transfers.iter());
    for PlannedEdge { sender, to } in edges {
        match sender {
            Sender::Survivor(_) => {
                executor
                    .deliver(transfers.next().expect("a transfer for each survivor's edge"), to);
            }
            Sender::Inbox { party, matrix } => executor.pass_on(party, matrix, to),
        }
    }
    executor
}

impl PlannedEdge {
    /// Who sends.
    pub fn sender(&self) -> Party {
        match &self.sender {
            Sender::Survivor(contribution) => contribution.node().into(),
            Sender::Inbox { party, .. } => party.clone(),
        }
    }

    /// Who receives.
    pub fn receiver(&self) -> &Party {
        &self.to
    }

    /// A row per symbol sent, a column per symbol that the sender stores or has received so far.
    pub fn matrix(&self) -> &Matrix {
        match &self.sender {
            Sender::Survivor(contribution) => contribution.matrix(),
            Sender::Inbox { matrix, .. } => matrix,
        }
    }
}

impl Serialize for PlannedEdge {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut keys = serializer.serialize_struct("PlannedEdge", 3)?;
        keys.serialize_field("from", &self.sender())?;
        keys.serialize_field("to", &self.to)?;
        keys.serialize_field("matrix", self.matrix())?;
        keys.end()
    }
}
