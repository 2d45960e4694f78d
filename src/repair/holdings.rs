//! The coefficient rows that each node holds.

use itertools::Itertools;
use rand::Rng;
use rand::seq::IndexedRandom;

use super::Origin;
use crate::gf::{Field, Kernel, Matrix, UnitSplit};
use crate::system::NodeId;

/// Multiply-accumulates that one sample of collectors may cost: some milliseconds.
const SAMPLE_WORK_BYTES: usize = 1 << 28;
pub(crate) const MAX_SAMPLE_SETS: usize = 256;

/// The coefficient rows of every node that holds data: all that a plan is drawn from.
///
/// Methods panic if given a node beyond the n that it was made for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Holdings {
    field: Field,
    file_symbols: usize,
    rows: Vec<Option<Matrix>>,
    /// What each node was built from, which only least reads keep track of.
    origins: Vec<Origin>,
}

impl Holdings {
    /// n nodes that hold nothing yet.
    pub fn empty(n: usize, file_symbols: usize) -> Self {
        Self::empty_in(Field::BYTE, n, file_symbols)
    }

    /// As [`Self::empty`], in `field`.
    pub fn empty_in(field: Field, n: usize, file_symbols: usize) -> Self {
        Self { field, file_symbols, rows: vec![None; n], origins: vec![Origin::default(); n] }
    }

    /// The field of the coefficients.
    pub fn field(&self) -> Field {
        self.field
    }

    /// B, the length of every row.
    pub fn file_symbols(&self) -> usize {
        self.file_symbols
    }

    /// What `node` holds, unless it is lost.
    pub fn get(&self, node: NodeId) -> Option<&Matrix> {
        self.rows[node.index()].as_ref()
    }

    /// Gives `node` these rows, as if first placed. After a repair use [`Self::install`], which
    /// also keeps what least reads need to know of it.
    ///
    /// # Panics
    ///
    /// If they are not B elements of the field.
    pub fn insert(&mut self, node: NodeId, rows: Matrix) {
        assert_eq!(rows.column_count(), self.file_symbols, "rows must have B coefficients");
        assert_eq!(rows.field().pieces(), self.field.pieces(), "rows must be in the same field");
        self.rows[node.index()] = Some(rows);
        self.origins[node.index()] = Origin::default();
    }

    pub(crate) fn insert_from(&mut self, node: NodeId, rows: Matrix, origin: Origin) {
        self.insert(node, rows);
        self.origins[node.index()] = origin;
    }

    pub(super) fn origin(&self, node: NodeId) -> &Origin {
        &self.origins[node.index()]
    }

    /// The origins of all nodes but `newcomer`. That of a lost node has no claims.
    pub(crate) fn origins_without(&self, newcomer: NodeId) -> impl Iterator<Item = &Origin> {
        let (before, rest) = self.origins.split_at(newcomer.index());
        before.iter().chain(&rest[1..])
    }

    /// Loses what `node` holds.
    pub fn remove(&mut self, node: NodeId) {
        self.rows[node.index()] = None;
        self.origins[node.index()] = Origin::default();
    }

    /// The nodes that hold data, ascending.
    pub fn live(&self) -> Vec<NodeId> {
        self.rows.iter().positions(Option::is_some).map(NodeId::from_index).collect()
    }

    /// The nodes that hold no data, ascending.
    pub fn lost(&self) -> Vec<NodeId> {
        self.rows.iter().positions(Option::is_none).map(NodeId::from_index).collect()
    }

    /// The rank of what `nodes` hold together. They can decode if it is B.
    pub fn rank(&self, nodes: &[NodeId], kernel: Kernel) -> usize {
        let rows = nodes.iter().filter_map(|&node| self.get(node)).flat_map(Matrix::rows);
        UnitSplit::new(self.field, self.file_symbols, rows).rank(kernel)
    }

    /// The rows of `nodes`, one node after another.
    pub(crate) fn stack(&self, nodes: impl Iterator<Item = NodeId>) -> Matrix {
        let rows = nodes.filter_map(|node| self.get(node)).flat_map(Matrix::rows);
        Matrix::from_rows_in(self.field, self.file_symbols, rows)
    }

    pub(crate) fn slots(&self) -> impl ExactSizeIterator<Item = Option<&Matrix>> {
        self.rows.iter().map(Option::as_ref)
    }

    /// Distinct random sets of `size` of `candidates`, in lexicographic order, as many as can be
    /// ranked quickly. Empty if there are too few candidates.
    pub(crate) fn sample_sets(
        &self,
        candidates: &[NodeId],
        size: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Vec<Vec<NodeId>> {
        let stored: usize = self.slots().flatten().map(Matrix::row_count).sum();
        let row_bytes = self.file_symbols * self.field.pieces();
        let count =
            (SAMPLE_WORK_BYTES / row_bytes.pow(2) / stored.max(1)).clamp(1, MAX_SAMPLE_SETS);
        let sets = (0..count).map(|_| candidates.sample(rng, size).copied().sorted().collect_vec());
        sets.filter(|set| set.len() == size).sorted().dedup().collect()
    }
}
