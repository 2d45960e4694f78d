//! Incremental Gauss–Jordan elimination, as rows arrive singly or in batches.
//!
//! The basis is kept in reduced row echelon form, so one product tells whether a new row is
//! independent of it. In network coding, such a row is called *innovative*.

use itertools::Itertools;

use super::kernel::{Clear, Weights};
use super::{Field, Kernel, Matrix};

/// Rows that are taken in by one product, once the span is large enough for that to pay.
const BATCH_ROWS: usize = 128;
const BATCH_FROM_COLUMNS: usize = 384;

/// The span of the rows inserted so far, kept in reduced echelon form.
#[derive(Debug, Clone)]
pub struct Echelon {
    basis: Matrix,
    pivot_columns: Vec<usize>,
    /// Scratch space for how much of each basis row a new row contains, kept to save an allocation.
    weights: Vec<u8>,
    /// Scratch space for what is left of the new row once those are subtracted.
    residual: Matrix,
    kernel: Kernel,
}

impl Echelon {
    /// The empty span, for rows of `column_count` elements.
    pub fn new(column_count: usize, kernel: Kernel) -> Self {
        Self::new_in(Field::BYTE, column_count, kernel)
    }

    /// As [`Self::new`], in `field`.
    pub fn new_in(field: Field, column_count: usize, kernel: Kernel) -> Self {
        let basis = Matrix::zero_in(field, 0, column_count);
        let residual = Matrix::zero_in(field, 1, column_count);
        Self { basis, pivot_columns: Vec::new(), weights: Vec::new(), residual, kernel }
    }

    /// The dimension of the span.
    pub fn rank(&self) -> usize {
        self.pivot_columns.len()
    }

    /// Adds a row, and returns whether it raised the rank.
    ///
    /// # Panics
    ///
    /// If the row has the wrong length.
    pub fn insert(&mut self, row: &[u8]) -> bool {
        let rank = self.rank();
        let width = self.basis.column_count();
        let field = self.basis.field();
        let pieces = self.basis.field().pieces();
        assert_eq!(row.len(), width * pieces, "the row has the wrong length");
        if rank == width {
            return false;
        }
        // In reduced form a row's own entries say how much of each basis row it contains.
        self.weights.clear();
        self.weights.extend(
            self.pivot_columns.iter().flat_map(|&column| &row[column * pieces..][..pieces]),
        );
        for residual in self.residual.rows_mut() {
            residual.copy_from_slice(row);
        }
        if pieces == 1 {
            let weights =
                Weights { bytes: &self.weights, stride: rank, row_count: 1, column_count: rank };
            self.kernel.add_product(
                weights,
                self.basis.lines_mut().1,
                self.residual.lines_mut().1,
                0,
            );
        } else {
            let spanned = Matrix::from_rows_in(field, rank, [&self.weights[..]])
                .times(&self.basis, self.kernel);
            for (residual, part) in self.residual.rows_mut().flatten().zip(spanned.row(0)) {
                *residual ^= part;
            }
        }
        let column = self.residual.leading_column(0);
        if column == width {
            return false;
        }
        self.basis.push_row(self.residual.row(0));
        self.basis.eliminate(rank, column..column + 1, width, Clear::All, self.kernel);
        self.pivot_columns.push(column);
        true
    }

    /// As [`Self::insert`] on each row in turn, but at the pace of a product. Returns the places of
    /// the rows that raised the rank.
    ///
    /// # Panics
    ///
    /// If a row has the wrong length.
    pub fn insert_all<'a>(&mut self, rows: impl IntoIterator<Item = &'a [u8]>) -> Vec<usize> {
        let field = self.basis.field();
        let width = self.basis.column_count();
        let kernel = self.kernel;
        if width < BATCH_FROM_COLUMNS {
            return rows.into_iter().positions(|row| self.insert(row)).collect();
        }
        let mut raised = Vec::new();
        for (first, rows) in (0..).step_by(BATCH_ROWS).zip(&rows.into_iter().chunks(BATCH_ROWS)) {
            let mut batch = self.basis.with_rows(rows);
            let mut new = Self::new_in(field, width, kernel);
            if self.rank() == width {
                continue;
            }
            let (lines_per_row, rows) = batch.lines_mut();
            self.basis.clear_from(rows, lines_per_row, 0, kernel);
            raised.extend(batch.rows().positions(|row| new.insert(row)).map(|place| first + place));
            new.basis.clear_from(self.basis.lines_mut().1, lines_per_row, 0, kernel);
            for row in new.basis.rows() {
                self.basis.push_row(row);
            }
            self.pivot_columns.extend(new.pivot_columns);
        }
        raised
    }
}

impl Matrix {
    /// The places of the rows that are independent of those above them.
    pub(crate) fn independent_rows(&self, kernel: Kernel) -> Vec<usize> {
        Echelon::new_in(self.field(), self.column_count(), kernel).insert_all(self.rows())
    }

    /// A basis of the vectors x with `self × xᵀ = 0`, as rows in reduced echelon form. Of a
    /// parity-check matrix, that is the systematic generator.
    ///
    /// ```
    /// use regensim::gf::{Kernel, Matrix};
    ///
    /// let generator = Matrix::from_rows(3, [&[1, 1, 1][..]]).null_space(Kernel::default());
    /// assert_eq!(generator, Matrix::from_rows(3, [&[1, 0, 1][..], &[0, 1, 1]]));
    /// ```
    pub fn null_space(&self, kernel: Kernel) -> Self {
        // The last independent columns are the ones that follow from the others.
        let (length, pieces) = (self.column_count(), self.field().pieces());
        let (bound, weights) = self.transposed().picked((0..length).rev()).basis_and_rest(kernel);
        let free = (0..length).filter(|place| bound.binary_search(place).is_err());
        let mut space = Self::zero_in(self.field(), weights.row_count(), length);
        for (row, (index, own)) in
            space.rows_mut().zip((0..weights.row_count()).rev().zip(free.rev()))
        {
            row[(length - 1 - own) * pieces] = 1;
            for (place, weight) in bound.iter().zip(weights.row(index).chunks(pieces)) {
                row[(length - 1 - place) * pieces..][..pieces].copy_from_slice(weight);
            }
        }
        space
    }

    /// The [independent rows](Self::independent_rows), and the weights that give each of the other
    /// rows from them.
    pub(crate) fn basis_and_rest(&self, kernel: Kernel) -> (Vec<usize>, Self) {
        let basis = self.independent_rows(kernel);
        let rest =
            self.picked((0..self.row_count()).filter(|row| basis.binary_search(row).is_err()));
        if rest.row_count() == 0 {
            let weights = Self::zero_in(self.field(), 0, basis.len());
            return (basis, weights);
        }
        let weights = self.picked(basis.iter().copied()).solve(&rest, kernel);
        (basis, weights.expect("the other rows follow from the independent ones"))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::gf::reference;

    #[test]
    fn the_rank_follows_every_prefix() {
        let mut rng = ChaCha8Rng::seed_from_u64(3);
        for (kernel, width) in Kernel::available().cartesian_product(vec![0, 1, 5, 33, 100]) {
            let mut rows = Matrix::random(40, width, &mut rng);
            for byte in rows.rows_mut().flatten() {
                if rng.random_ratio(19, 20) {
                    *byte = 0;
                }
            }
            let mut echelon = Echelon::new(width, kernel);
            for (index, row) in rows.rows().enumerate() {
                let (before, after) =
                    (echelon.rank(), reference::rank(rows.rows().take(index + 1)));
                assert_eq!((echelon.insert(row), echelon.rank()), (after > before, after));
                assert!(!echelon.insert(row));
            }
        }
    }
}
