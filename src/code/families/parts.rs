//! Matrices that several families are made from.

use std::ops::Range;

use crate::gf::{Kernel, Matrix, element};
use crate::system::{NodeId, System};

/// The elements of GF(2^8), and so the longest Cauchy or Vandermonde code.
pub(super) const FIELD_SIZE: usize = 256;

/// Systematic Cauchy rows, of which any `dimension` are independent.
pub(super) fn mds(length: usize, dimension: usize) -> Matrix {
    Matrix::from_fn(length, dimension, |row, column| {
        if row < dimension {
            u8::from(row == column)
        } else {
            element::inverse((row ^ column) as u8)
        }
    })
}

/// `copies` of [`mds`] side by side, for nodes that take their rows in runs of so many.
pub(super) fn interleaved_mds(length: usize, dimension: usize, copies: usize) -> Matrix {
    let one = mds(length / copies, dimension / copies);
    Matrix::from_fn(length, dimension, |row, column| {
        if row % copies == column % copies { one.row(row / copies)[column / copies] } else { 0 }
    })
}

/// The same code in the basis of its first independent rows, shortened: only the files are kept for
/// which the first `zeros` rows, which must be independent, store zero.
pub(super) fn systematic(rows: &Matrix, zeros: usize, kernel: Kernel) -> Matrix {
    let (basis, weights) = rows.basis_and_rest(kernel);
    let mut kept = Matrix::zero(rows.row_count() - zeros, basis.len() - zeros);
    for (row, target) in (zeros..).zip(kept.rows_mut()) {
        match basis.binary_search(&row) {
            Ok(place) => target[place - zeros] = 1,
            Err(before) => target.copy_from_slice(&weights.row(row - before)[zeros..]),
        }
    }
    kept
}

/// The identity of size `dimension`, and `rows` below it.
pub(super) fn under_identity(dimension: usize, rows: impl Iterator<Item = Vec<u8>>) -> Matrix {
    let (identity, rows) = (Matrix::identity(dimension), rows.collect::<Vec<_>>());
    Matrix::from_rows(dimension, identity.rows().chain(rows.iter().map(Vec::as_slice)))
}

/// The place of entry (`row`, `column`) among the distinct ones of a symmetric matrix.
pub(super) fn symmetric_place(row: usize, column: usize) -> usize {
    let (low, high) = (row.min(column), row.max(column));
    high * (high + 1) / 2 + low
}

pub(super) fn others(system: &System, node: NodeId) -> impl Iterator<Item = NodeId> + use<> {
    system.ids().filter(move |&other| other != node)
}

/// The element that stands for a node in a Vandermonde row: its number, and 0 for the 256th.
pub(super) fn point(index: usize) -> u8 {
    (index + 1) as u8
}

/// The first `nodes` in `count` groups, the larger ones first.
pub(super) fn even_groups(nodes: usize, count: usize) -> Vec<Range<usize>> {
    let start = |group: usize| group * (nodes / count) + group.min(nodes % count);
    (0..count).map(|group| start(group)..start(group + 1)).collect()
}
