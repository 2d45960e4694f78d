//! A helper's side of a repair: the matrix that it applies, and the rows that it then sends.
//!
//! A [`Contribution`] makes a [`Transfer`] from one node's rows, and the rest of a repair is given
//! only transfers. So no repair can use data that did not cross a link.

use itertools::Itertools;
use serde::Serialize;

use crate::codec::{CodedSymbol, Layout, combine, transformed};
use crate::gf::{Kernel, Matrix, Prepared, Transform};
use crate::system::NodeId;

/// What a node can hold: coefficient rows alone, coded symbols with their bytes, or a share's block.
pub trait Rows: Sized + Sealed {
    /// What fixes the length of a row even when there are none.
    type Shape: Copy;

    /// The combinations, one per row of `weights`, of all `parts` stacked in order.
    fn combine(weights: &Matrix, parts: &[&Self], shape: Self::Shape, kernel: Kernel) -> Self;

    /// The same, by weights over GF(2^8) that have been prepared.
    #[doc(hidden)]
    fn transform(weights: &Transform, parts: &[&Self], shape: Self::Shape) -> Self;
}

/// As [`Rows::combine`], in the faster way if `weights` have one.
pub(crate) fn apply<R: Rows>(
    weights: &Prepared,
    parts: &[&R],
    shape: R::Shape,
    kernel: Kernel,
) -> R {
    match weights.transform(kernel) {
        Some(transform) => R::transform(transform, parts, shape),
        None => R::combine(weights.matrix(), parts, shape, kernel),
    }
}

pub(crate) use sealed::Sealed;

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::Matrix {}
    impl Sealed for Vec<super::CodedSymbol> {}
}

impl Rows for Matrix {
    /// The number of columns.
    type Shape = usize;

    fn combine(weights: &Matrix, parts: &[&Self], column_count: usize, kernel: Kernel) -> Self {
        weights.times_stack(parts, column_count, kernel)
    }

    fn transform(weights: &Transform, parts: &[&Self], column_count: usize) -> Self {
        weights.times(column_count, parts.iter().flat_map(|part| part.rows()))
    }
}

impl Rows for Vec<CodedSymbol> {
    type Shape = Layout;

    fn combine(weights: &Matrix, parts: &[&Self], layout: Layout, kernel: Kernel) -> Self {
        combine(weights, &parts.iter().copied().flatten().collect_vec(), layout, kernel)
    }

    fn transform(weights: &Transform, parts: &[&Self], layout: Layout) -> Self {
        transformed(weights, &parts.iter().copied().flatten().collect_vec(), layout)
    }
}

/// One helper's part in a repair.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Contribution {
    node: NodeId,
    pub(super) matrix: Prepared,
    #[serde(skip)]
    symbols_read: usize,
}

/// What one helper sent.
#[derive(Debug, Clone)]
pub struct Transfer<R> {
    pub(super) from: NodeId,
    rows: R,
}

impl<R> Transfer<R> {
    /// What crossed the link.
    pub fn rows(&self) -> &R {
        &self.rows
    }

    /// For a simulated liar, who changes it on its way.
    pub(crate) fn rows_mut(&mut self) -> &mut R {
        &mut self.rows
    }
}

impl Contribution {
    /// Sends one combination of all that it stores per row of `matrix`.
    pub(super) fn mixing(node: NodeId, matrix: Matrix) -> Self {
        let symbols_read = if matrix.row_count() > 0 { matrix.column_count() } else { 0 };
        Self { node, matrix: matrix.into(), symbols_read }
    }

    /// Reads only the symbols that `matrix` has a weight on.
    pub(super) fn applying(node: NodeId, matrix: Matrix) -> Self {
        Self { node, symbols_read: matrix.used_columns().len(), matrix: matrix.into() }
    }

    /// Sends the `picked` of its `own` symbols as they are.
    pub(super) fn forwarding(node: NodeId, picked: &[usize], own: &Matrix) -> Self {
        let matrix = Matrix::selection(own.field(), picked, own.row_count());
        Self { node, matrix: matrix.into(), symbols_read: picked.len() }
    }

    /// The same reads, with `weights` applied to the symbols before they are sent.
    pub(super) fn followed_by(&self, weights: &Matrix, kernel: Kernel) -> Self {
        Self { matrix: weights.times(self.matrix(), kernel).into(), ..*self }
    }

    /// The helper.
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// A row per symbol sent, a column per symbol that the helper stores.
    pub fn matrix(&self) -> &Matrix {
        self.matrix.matrix()
    }

    /// The symbols that the helper sends.
    pub fn symbols_sent(&self) -> usize {
        self.matrix().row_count()
    }

    /// The stored symbols that the helper reads to send them. A random mix reads them all.
    pub fn symbols_read(&self) -> usize {
        self.symbols_read
    }

    /// The helper's side of the repair, from what it holds and nothing else.
    ///
    /// # Panics
    ///
    /// If `own` is not as many rows of `shape` as the helper stores.
    pub fn send<R: Rows>(&self, own: &R, shape: R::Shape, kernel: Kernel) -> Transfer<R> {
        Transfer { from: self.node, rows: apply(&self.matrix, &[own], shape, kernel) }
    }

    /// What the helper's own machine made by [`Self::matrix`], and sent.
    pub(crate) fn arrived<R>(&self, rows: R) -> Transfer<R> {
        Transfer { from: self.node, rows }
    }
}
