//! Dense matrices over a finite field: products, and rank, inverse and solving by Gauss–Jordan
//! elimination.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use itertools::Itertools;
use rand::Rng;

use super::kernel::{Clear, Elimination, Line, Weights, lines_for};
use super::transpose::transpose;
use super::{Field, Kernel};

/// A dense matrix over GF(2^8), or over the [`Field`] that it was made in.
///
/// A row is its elements' bytes end to end. Rows start on cache lines and are padded with zeros, so
/// kernels work in whole registers.
#[derive(Clone, PartialEq, Eq)]
pub struct Matrix {
    lines: Vec<Line>,
    row_count: usize,
    column_count: usize,
    field: Field,
}

/// The column of the 1 in a row of `field` that is otherwise 0.
pub(super) fn unit_column_of(row: &[u8], field: Field) -> Option<usize> {
    let place = leading_zeros(row);
    let (&first, rest) = row[place..].split_first()?;
    let is_unit =
        first == 1 && place.is_multiple_of(field.pieces()) && leading_zeros(rest) == rest.len();
    is_unit.then(|| place / field.pieces())
}

/// The zeros that `bytes` start with. Long runs of them are passed over many at a time.
fn leading_zeros(bytes: &[u8]) -> usize {
    fn in_steps_of<const STEP: usize>(bytes: &[u8]) -> usize {
        STEP * bytes.as_chunks::<STEP>().0.iter().take_while(|chunk| **chunk == [0; STEP]).count()
    }
    let mut zeros = in_steps_of::<32>(bytes);
    zeros += in_steps_of::<8>(&bytes[zeros..]);
    zeros + in_steps_of::<1>(&bytes[zeros..])
}

impl Matrix {
    /// The matrix of zeros.
    pub fn zero(row_count: usize, column_count: usize) -> Self {
        Self::zero_in(Field::BYTE, row_count, column_count)
    }

    /// As [`Self::zero`], in `field`.
    pub fn zero_in(field: Field, row_count: usize, column_count: usize) -> Self {
        let lines_per_row = lines_for(column_count.saturating_mul(field.pieces()));
        let lines = vec![Line::ZERO; row_count.saturating_mul(lines_per_row)];
        Self { lines, row_count, column_count, field: field.max(Field::BYTE) }
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::identity_in(Field::BYTE, size)
    }

    /// As [`Self::identity`], in `field`.
    pub fn identity_in(field: Field, size: usize) -> Self {
        Self::selection(field, &(0..size).collect_vec(), size)
    }

    /// The matrix whose product with another is the `picked` rows of that one.
    pub(crate) fn selection(field: Field, picked: &[usize], column_count: usize) -> Self {
        let mut matrix = Self::zero_in(field, picked.len(), column_count);
        for (row, &column) in matrix.rows_mut().zip(picked) {
            row[column * field.pieces()] = 1;
        }
        matrix
    }

    /// A matrix of independent, uniformly random elements.
    pub fn random(row_count: usize, column_count: usize, rng: &mut (impl Rng + ?Sized)) -> Self {
        Self::random_in(Field::BYTE, row_count, column_count, rng)
    }

    /// As [`Self::random`], in `field`.
    pub fn random_in(
        field: Field,
        row_count: usize,
        column_count: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Self {
        let mut matrix = Self::zero_in(field, row_count, column_count);
        for row in matrix.rows_mut() {
            field.draw(row, rng);
        }
        matrix
    }

    /// The matrix with these rows.
    ///
    /// # Panics
    ///
    /// If a row is not `column_count` long.
    pub fn from_rows<'a>(column_count: usize, rows: impl IntoIterator<Item = &'a [u8]>) -> Self {
        Self::from_rows_in(Field::BYTE, column_count, rows)
    }

    /// As [`Self::from_rows`], in `field`.
    ///
    /// # Panics
    ///
    /// If a row is not `column_count` elements of [`Field::pieces`] bytes.
    pub fn from_rows_in<'a>(
        field: Field,
        column_count: usize,
        rows: impl IntoIterator<Item = &'a [u8]>,
    ) -> Self {
        let rows = rows.into_iter().collect_vec();
        let mut matrix = Self::zero_in(field, rows.len(), column_count);
        for (target, row) in matrix.rows_mut().zip(rows) {
            target.copy_from_slice(row);
        }
        matrix
    }

    /// The matrix over GF(2^8) with `element(row, column)` in each place.
    pub(crate) fn from_fn(
        row_count: usize,
        column_count: usize,
        element: impl Fn(usize, usize) -> u8,
    ) -> Self {
        let mut matrix = Self::zero(row_count, column_count);
        for (index, row) in matrix.rows_mut().enumerate() {
            for (column, byte) in row.iter_mut().enumerate() {
                *byte = element(index, column);
            }
        }
        matrix
    }

    /// The rows at `places`.
    pub(crate) fn picked(&self, places: impl IntoIterator<Item = usize>) -> Self {
        self.with_rows(places.into_iter().map(|place| self.row(place)))
    }

    /// The columns that are not all zero.
    pub(crate) fn used_columns(&self) -> Vec<usize> {
        let mut any = vec![0; self.row_bytes()];
        for row in self.rows() {
            for (any, byte) in any.iter_mut().zip(row) {
                *any |= byte;
            }
        }
        any.chunks(self.field.pieces()).positions(|bytes| bytes.iter().any(|&it| it != 0)).collect()
    }

    /// The same as runs of adjacent columns. Each is one seek for a helper that applies this matrix.
    pub(crate) fn used_column_runs(&self) -> Vec<std::ops::Range<usize>> {
        let columns = self.used_columns();
        let runs = columns.chunk_by(|left, right| left + 1 == *right);
        runs.map(|run| run[0]..run[0] + run.len()).collect()
    }

    /// Whether it uses some of its columns and not all, so that a helper can read less than it stores.
    pub(crate) fn uses_only_some_columns(&self) -> bool {
        (1..self.column_count).contains(&self.used_columns().len())
    }

    /// A matrix of the same field and width, with other rows.
    pub(crate) fn with_rows<'a>(&self, rows: impl IntoIterator<Item = &'a [u8]>) -> Self {
        Self::from_rows_in(self.field, self.column_count, rows)
    }

    /// The matrix whose columns, of `row_count` elements each, lie end to end in `columns`.
    pub(crate) fn from_columns(field: Field, row_count: usize, columns: &[u8]) -> Self {
        let column_count = columns.len() / (row_count * field.pieces());
        let mut matrix = Self::zero_in(field, row_count, column_count);
        transpose(columns, field.pieces(), row_count, &mut matrix.lines);
        matrix
    }

    /// Its columns as rows.
    pub(crate) fn transposed(&self) -> Self {
        if self.row_count == 0 || self.column_count == 0 {
            return Self::zero_in(self.field, self.column_count, self.row_count);
        }
        Self::from_columns(self.field, self.column_count, &self.rows().collect_vec().concat())
    }

    /// The field of its arithmetic. For a matrix drawn in a subfield, that is GF(2^8).
    pub fn field(&self) -> Field {
        self.field
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// The number of columns.
    pub fn column_count(&self) -> usize {
        self.column_count
    }

    /// Row `index`, counted from 0.
    ///
    /// # Panics
    ///
    /// If there is no such row.
    #[inline]
    pub fn row(&self, index: usize) -> &[u8] {
        &self.bytes()[index * self.stride()..][..self.stride()][..self.row_bytes()]
    }

    /// The rows, top first.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.row_prefixes(self.row_bytes())
    }

    /// The rows, top first, for writing.
    pub fn rows_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [u8]> {
        self.row_prefixes_mut(self.row_bytes())
    }

    /// The column of the 1 in a row that is otherwise 0.
    pub(crate) fn unit_column(&self, row: usize) -> Option<usize> {
        unit_column_of(self.row(row), self.field)
    }

    /// The same map over GF(2^8), on pieces of symbols. Each row becomes x^t times itself, for t
    /// below [`Field::pieces`], so each element becomes a square block.
    pub fn expanded(&self) -> Cow<'_, Self> {
        match self.field.pieces() {
            1 => Cow::Borrowed(self),
            _ => Cow::Owned(Self::expansion_of(self.field, self.column_count, self.rows(), 0)),
        }
    }

    /// `rows` as [`Self::expanded`] gives them, each after `lead` zeros.
    pub(super) fn expansion_of<'a>(
        field: Field,
        column_count: usize,
        rows: impl ExactSizeIterator<Item = &'a [u8]>,
        lead: usize,
    ) -> Self {
        let mut expanded =
            Self::zero(rows.len() * field.pieces(), lead + column_count * field.pieces());
        let mut targets = expanded.rows_mut().map(|row| &mut row[lead..]).collect_vec();
        for (row, multiples) in rows.zip(targets.chunks_mut(field.pieces())) {
            multiples[0].copy_from_slice(row);
            let Some(modulus) = field.extension() else { continue };
            for power in 1..multiples.len() {
                let (lower, higher) = multiples.split_at_mut(power);
                modulus.add_times_x(lower[power - 1], higher[0]);
            }
        }
        expanded
    }

    /// The product `self × right`.
    ///
    /// # Panics
    ///
    /// If `right` is in another field, or has not one row per column of `self`.
    pub fn times(&self, right: &Self, kernel: Kernel) -> Self {
        self.times_stack(&[right], right.column_count, kernel)
    }

    /// The column that each row picks, if all are unit rows.
    pub(crate) fn selected_columns(&self) -> Option<Vec<usize>> {
        (0..self.row_count).map(|row| self.unit_column(row)).collect()
    }

    /// The product of `self` with `parts` stacked in order, each `column_count` wide.
    pub(crate) fn times_stack(&self, parts: &[&Self], column_count: usize, kernel: Kernel) -> Self {
        assert!(parts.iter().all(|it| (it.field, it.column_count) == (self.field, column_count)));
        // Where helpers forward what they store, the product only picks rows.
        if let ([part], Some(picked)) = (parts, self.selected_columns()) {
            assert_eq!(self.column_count, part.row_count, "the matrix must be outputs × inputs");
            return part.picked(picked);
        }
        let pieces = self.field.pieces();
        let mut product = Self::zero_in(self.field, self.row_count, column_count);
        let length = kernel.padded(product.row_bytes());
        let inputs = parts.iter().flat_map(|part| part.row_prefixes(length)).collect_vec();
        let Some(modulus) = self.field.extension() else {
            kernel.combine(
                self.weights(),
                &inputs,
                &mut product.row_prefixes_mut(length).collect_vec(),
            );
            return product;
        };
        // One product over GF(2^8) gives each row's term in every power of x, and Horner's rule
        // sums them. Neither side is expanded, so it costs e² and not e³.
        let mut by_power = Self::zero(self.row_count * pieces, self.column_count);
        for (index, target) in by_power.rows_mut().enumerate() {
            let bytes = self.row(index / pieces).iter().skip(index % pieces).step_by(pieces);
            for (target, &byte) in target.iter_mut().zip(bytes) {
                *target = byte;
            }
        }
        let mut terms = Self::zero(by_power.row_count, product.row_bytes());
        kernel.combine(
            by_power.weights(),
            &inputs,
            &mut terms.row_prefixes_mut(length).collect_vec(),
        );
        for (row, terms) in
            product.rows_mut().zip(terms.rows_mut().collect_vec().chunks_mut(pieces))
        {
            for power in (1..pieces).rev() {
                let (lower, higher) = terms.split_at_mut(power);
                modulus.add_times_x(higher[0], lower[power - 1]);
            }
            row.copy_from_slice(terms[0]);
        }
        product
    }

    /// The number of linearly independent rows.
    pub fn rank(&self, kernel: Kernel) -> usize {
        self.clone().into_rank(self.column_count, kernel)
    }

    /// The rank of the first `columns` columns.
    pub(crate) fn into_rank(mut self, columns: usize, kernel: Kernel) -> usize {
        self.eliminate(0, 0..columns, columns, Clear::Below, kernel)
    }

    /// The inverse, or `None` if the matrix is singular or not square.
    pub fn inverse(&self, kernel: Kernel) -> Option<Self> {
        let size = self.row_count;
        if size != self.column_count {
            return None;
        }
        let mut augmented = self.beside_identity(size);
        if augmented.eliminate(0, 0..size, 2 * size, Clear::All, kernel) < size {
            return None;
        }
        let in_order = (0..size).sorted_by_cached_key(|&row| augmented.leading_column(row));
        Some(self.with_rows(in_order.map(|row| &augmented.row(row)[self.row_bytes()..])))
    }

    /// Weights X with `X × self = targets`, or `None` if some target is outside the span of the rows.
    ///
    /// ```
    /// use regensim::gf::{Kernel, Matrix};
    ///
    /// let rows = Matrix::from_rows(3, [&[1, 1, 0][..], &[0, 1, 0]]);
    /// let weights = rows.solve(&Matrix::from_rows(3, [&[1, 0, 0][..]]), Kernel::default());
    /// assert_eq!(weights, Some(Matrix::from_rows(2, [&[1, 1][..]])));
    /// ```
    ///
    /// # Panics
    ///
    /// If `targets` is in another field, or of another width.
    pub fn solve(&self, targets: &Self, kernel: Kernel) -> Option<Self> {
        let (weights, solves_all) = self.solve_each(targets, kernel);
        solves_all.then_some(weights)
    }

    /// As [`Self::solve`], with zeros for the targets outside the span, and whether there were none.
    pub(crate) fn solve_each(&self, targets: &Self, kernel: Kernel) -> (Self, bool) {
        assert_eq!((targets.field, targets.column_count), (self.field, self.column_count));
        let columns = self.column_count;
        let mut augmented = self.beside_identity(columns);
        augmented.eliminate(0, 0..columns, augmented.column_count, Clear::All, kernel);
        let pivots = (0..self.row_count).filter(|&row| augmented.leading_column(row) < columns);
        let basis = augmented.with_rows(pivots.map(|row| augmented.row(row)));
        let mut rest = Self::zero_in(self.field, targets.row_count, augmented.column_count);
        for (wide, target) in rest.rows_mut().zip(targets.rows()) {
            wide[..target.len()].copy_from_slice(target);
        }
        let (lines_per_row, rows) = rest.lines_mut();
        basis.clear_from(rows, lines_per_row, 0, kernel);
        let is_within = |row| rest.leading_column(row) >= columns;
        let mut weights = Self::zero_in(self.field, targets.row_count, self.row_count);
        for (row, weights) in weights.rows_mut().enumerate().filter(|&(row, _)| is_within(row)) {
            weights.copy_from_slice(&rest.row(row)[self.row_bytes()..]);
        }
        (weights, (0..targets.row_count).all(is_within))
    }

    /// The augmented matrix `[A | I]`, where A is the first `columns` of this one.
    pub(super) fn beside_identity(&self, columns: usize) -> Self {
        let pieces = self.field.pieces();
        let mut augmented = Self::zero_in(self.field, self.row_count, columns + self.row_count);
        for (index, (wide, row)) in augmented.rows_mut().zip(self.rows()).enumerate() {
            wide[..columns * pieces].copy_from_slice(&row[..columns * pieces]);
            wide[(columns + index) * pieces] = 1;
        }
        augmented
    }

    /// The first column in which `row` is not zero; the width, if there is none.
    pub(super) fn leading_column(&self, row: usize) -> usize {
        leading_zeros(self.row(row)) / self.field.pieces()
    }

    /// The number of lines in a row, and the lines of all rows.
    pub(super) fn lines_mut(&mut self) -> (usize, &mut [Line]) {
        (lines_for(self.row_bytes()), &mut self.lines)
    }

    pub(super) fn push_row(&mut self, row: &[u8]) {
        let start = self.bytes().len();
        let length = self.row_bytes();
        self.lines.resize(self.lines.len() + lines_for(length), Line::ZERO);
        bytemuck::cast_slice_mut(&mut self.lines)[start..][..length].copy_from_slice(row);
        self.row_count += 1;
    }

    /// Eliminates in place, and returns the number of pivot rows. [`Elimination`] describes the
    /// parameters.
    pub(super) fn eliminate(
        &mut self,
        settled: usize,
        pivot_columns: Range<usize>,
        width: usize,
        clear: Clear,
        kernel: Kernel,
    ) -> usize {
        let field = self.field;
        let (lines_per_row, rows) = self.lines_mut();
        let job = Elimination { rows, lines_per_row, settled, pivot_columns, width, clear };
        kernel.eliminate_in(field, job)
    }

    /// This matrix as a kernel takes it. It must be over GF(2^8).
    pub(super) fn weights(&self) -> Weights<'_> {
        let Self { row_count, column_count, .. } = *self;
        Weights { bytes: self.bytes(), stride: self.stride(), row_count, column_count }
    }

    #[inline]
    fn row_bytes(&self) -> usize {
        self.column_count * self.field.pieces()
    }

    #[inline]
    fn stride(&self) -> usize {
        lines_for(self.row_bytes()) * Line::BYTES
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.lines)
    }

    fn row_prefixes(&self, length: usize) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.bytes().chunks(self.stride()).map(move |row| &row[..length])
    }

    fn row_prefixes_mut(&mut self, length: usize) -> impl ExactSizeIterator<Item = &mut [u8]> {
        let stride = self.stride();
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.lines);
        bytes.chunks_mut(stride).map(move |row| &mut row[..length])
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.rows().map(hex::encode)).finish()
    }
}

/// A list of rows over GF(2^8), each a hex string: those of [`Matrix::expanded`].
impl serde::Serialize for Matrix {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.expanded().rows().map(hex::encode))
    }
}
