//! Ranks and bases of rows that are mostly unit rows, as those of a systematic code are.
//!
//! A unit row settles its column at no cost. Only the other rows need elimination, and only in the
//! columns that no unit row has settled. With one of ten data nodes lost, that is a hundredth of the
//! matrix.

use std::ops::Range;

use itertools::Itertools;

use super::matrix::unit_column_of;
use super::{Field, Kernel, Matrix};

/// Some rows, sorted into unit rows and others.
pub(crate) struct UnitSplit<'a> {
    field: Field,
    rows: Vec<&'a [u8]>,
    /// By column: the place of the first row that is its unit row, if any is.
    unit_rows: Vec<Option<usize>>,
    /// The places of all other rows.
    others: Vec<usize>,
}

impl<'a> UnitSplit<'a> {
    pub fn new(
        field: Field,
        column_count: usize,
        rows: impl IntoIterator<Item = &'a [u8]>,
    ) -> Self {
        let (rows, mut unit_rows) = (rows.into_iter().collect_vec(), vec![None; column_count]);
        let is_other = |&place: &usize| match unit_column_of(rows[place], field) {
            Some(column) => *unit_rows[column].get_or_insert(place) != place,
            None => true,
        };
        let others = (0..rows.len()).filter(is_other).collect();
        Self { field, rows, unit_rows, others }
    }

    pub fn rank(&self, kernel: Kernel) -> usize {
        let open = self.open_part();
        let open_columns = open.column_count();
        self.rows.len() - self.others.len() + open.into_rank(open_columns, kernel)
    }

    /// The places of a basis: the unit rows in order, and then the first others that raise the rank.
    pub fn basis(&self, kernel: Kernel) -> Vec<usize> {
        let raising = self.open_part().independent_rows(kernel).into_iter();
        self.units().chain(raising.map(|place| self.others[place])).collect()
    }

    /// That basis ascending, and the weights that give each of the other rows from it.
    pub fn basis_and_rest(&self, kernel: Kernel) -> (Vec<usize>, Matrix) {
        let (raising, on_raising) = self.open_part().basis_and_rest(kernel);
        let rest = (0..self.others.len()).filter(|place| raising.binary_search(place).is_err());
        let rest = rest.map(|place| self.rows[self.others[place]]).collect_vec();
        let raising = raising.iter().map(|&place| self.others[place]).collect_vec();
        let basis = self.units().chain(raising.iter().copied()).sorted().collect_vec();

        // What the raising rows leave of each other row lies in the settled columns, where it is that
        // row's weights on the unit rows.
        let raising_rows = raising.iter().map(|&place| self.rows[place]);
        let raising_rows = Matrix::from_rows_in(self.field, self.unit_rows.len(), raising_rows);
        let mut left = on_raising.times(&raising_rows, kernel);
        for (left, row) in left.rows_mut().zip(&rest) {
            left.iter_mut().zip(*row).for_each(|(left, byte)| *left ^= byte);
        }
        let place_in_basis = |row| basis.partition_point(|&other| other < row);
        let of_units =
            self.unit_rows.iter().enumerate().filter_map(|(column, &row)| Some((column, row?)));
        let of_units = runs(of_units.map(|(column, row)| (column, place_in_basis(row))));
        let of_raising = runs(raising.iter().map(|&row| place_in_basis(row)).enumerate());
        let mut weights = Matrix::zero_in(self.field, rest.len(), basis.len());
        for (index, target) in weights.rows_mut().enumerate() {
            self.copy_runs(&of_units, left.row(index), target);
            self.copy_runs(&of_raising, on_raising.row(index), target);
        }
        (basis, weights)
    }

    /// A basis of the linear relations among the rows, one for each row outside [`Self::basis`].
    pub fn relations(&self, kernel: Kernel) -> Matrix {
        let (basis, weights) = self.basis_and_rest(kernel);
        let rest = (0..self.rows.len()).filter(|row| basis.binary_search(row).is_err());
        let (of_basis, pieces) = (runs(basis.iter().copied().enumerate()), self.field.pieces());
        let mut relations = Matrix::zero_in(self.field, weights.row_count(), self.rows.len());
        for ((relation, weights), own) in relations.rows_mut().zip(weights.rows()).zip(rest) {
            self.copy_runs(&of_basis, weights, relation);
            relation[own * pieces] = 1;
        }
        relations
    }

    fn units(&self) -> impl Iterator<Item = usize> {
        self.unit_rows.iter().flatten().copied().sorted()
    }

    /// The other rows, in the columns that have no unit row.
    fn open_part(&self) -> Matrix {
        let open = runs(self.unit_rows.iter().positions(Option::is_none).zip(0..));
        let width = open.iter().map(|(columns, _)| columns.len()).sum();
        let mut part = Matrix::zero_in(self.field, self.others.len(), width);
        for (target, &place) in part.rows_mut().zip(&self.others) {
            self.copy_runs(&open, self.rows[place], target);
        }
        part
    }

    fn copy_runs(&self, runs: &[Run], source: &[u8], target: &mut [u8]) {
        let pieces = self.field.pieces();
        for (columns, to) in runs {
            let bytes = &source[columns.start * pieces..columns.end * pieces];
            target[to * pieces..][..bytes.len()].copy_from_slice(bytes);
        }
    }
}

/// Adjacent columns, and the column that the first of them goes to.
type Run = (Range<usize>, usize);

/// Joins `moves` of single columns into runs.
fn runs(moves: impl Iterator<Item = (usize, usize)>) -> Vec<Run> {
    let singles = moves.map(|(from, to)| (from..from + 1, to));
    let joined = singles.coalesce(|(run, to), (next, next_to)| {
        if (run.end, to + run.len()) == (next.start, next_to) {
            Ok((run.start..next.end, to))
        } else {
            Err(((run, to), (next, next_to)))
        }
    });
    joined.collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn ranks_and_bases_are_those_of_plain_elimination() {
        let (rng, kernel) = (&mut ChaCha8Rng::seed_from_u64(1), Kernel::default());
        for bits in [1, 8, 16].repeat(60) {
            let (field, width) = (Field::with_bits(bits).unwrap(), rng.random_range(1..12));
            let mut rows = Matrix::random_in(field, rng.random_range(0..16), width, rng);
            let (field, unit_share) = (rows.field(), rng.random());
            for row in rows.rows_mut() {
                if rng.random_bool(unit_share) {
                    row.fill(0);
                    row[rng.random_range(0..width) * field.pieces()] = 1;
                }
            }
            let split = UnitSplit::new(field, width, rows.rows());
            let (basis, weights) = split.basis_and_rest(kernel);
            assert_eq!([split.rank(kernel), basis.len()], [rows.rank(kernel); 2]);
            assert_eq!(split.basis(kernel).into_iter().sorted().collect_vec(), basis);
            let rest = rows.picked((0..rows.row_count()).filter(|row| !basis.contains(row)));
            assert_eq!(weights.times(&rows.picked(basis), kernel), rest);
        }
    }
}
