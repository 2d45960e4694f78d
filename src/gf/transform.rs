//! A sparse matrix applied to long rows of bytes.
//!
//! The kernels multiply dense matrices, but the matrices of systematic and local codes are mostly
//! zeros. Such a matrix is split into copies and a few dense blocks, each over only the inputs that
//! its rows use.

use itertools::{Either, Itertools};

use super::kernel::{Program, Slot};
use super::{Kernel, Matrix};

/// On shorter rows it takes longer to look for zeros than to multiply by them.
const SPARSE_FROM_BYTES: usize = 2048;

/// A matrix made ready to be applied to many sets of rows.
///
/// Outputs are grouped by the inputs that they use, so zeros are never multiplied, and a row with
/// a single 1 is a copy. The kernel's tables are laid out once and kept. [`Kernel::multiply`] does all
/// that in each call.
///
/// ```
/// use regensim::gf::{Kernel, Matrix, Transform};
///
/// let systematic = Matrix::from_rows(2, [&[1, 0][..], &[0, 1], &[1, 1]]);
/// let transform = Transform::new(&systematic, Kernel::default());
/// let mut coded = [[0; 2]; 3];
/// transform.apply(&[&[1, 2], &[4, 8]], &mut coded.each_mut().map(|row| &mut row[..]));
/// assert_eq!(coded, [[1, 2], [4, 8], [5, 10]]);
/// ```
#[derive(Debug, Clone)]
pub struct Transform {
    input_count: usize,
    output_count: usize,
    /// The pieces into which the field cuts each row.
    pieces: usize,
    /// On those pieces.
    program: Program,
}

impl Transform {
    /// Prepares `matrix`, which has a row for each output and a column for each input.
    pub fn new(matrix: &Matrix, kernel: Kernel) -> Self {
        Self {
            input_count: matrix.column_count(),
            output_count: matrix.row_count(),
            pieces: matrix.field().pieces(),
            program: program(&matrix.expanded(), kernel),
        }
    }

    pub(super) fn of_program(program: Program, input_count: usize, output_count: usize) -> Self {
        Self { input_count, output_count, pieces: 1, program }
    }

    /// As [`Kernel::multiply`].
    ///
    /// # Panics
    ///
    /// As that does.
    pub fn apply(&self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
        if self.pieces == 1 {
            return self.program.run(inputs, outputs);
        }
        assert_eq!(
            [inputs.len(), outputs.len()],
            [self.input_count, self.output_count],
            "the matrix must be outputs × inputs"
        );
        if let Some((inputs, mut outputs)) = cut_into_pieces(inputs, outputs, self.pieces) {
            self.program.run(&inputs, &mut outputs);
        }
    }

    /// As [`Self::apply`], on rows of `length` bytes and into a new buffer of rows end to end.
    pub(crate) fn applied(&self, inputs: &[&[u8]], length: usize) -> Vec<u8> {
        let mut rows = vec![0; self.output_count * length];
        if length > 0 {
            self.apply(inputs, &mut rows.chunks_mut(length).collect_vec());
        }
        rows
    }

    /// Its product with `rows` of `column_count` coefficients each, over GF(2^8).
    pub(crate) fn times<'a>(
        &self,
        column_count: usize,
        rows: impl IntoIterator<Item = &'a [u8]>,
    ) -> Matrix {
        let mut product = Matrix::zero(self.output_count, column_count);
        self.apply(&rows.into_iter().collect_vec(), &mut product.rows_mut().collect_vec());
        product
    }

    /// Its matrix, for one over GF(2^8).
    pub(crate) fn multiplied_out(&self) -> Matrix {
        // The rows of the identity overlap in one buffer, which has a single 1 in its middle.
        let size = self.input_count;
        let mut spike = vec![0; 2 * size + 1];
        spike[size] = 1;
        self.times(size, (0..size).map(|row| &spike[size - row..][..size]))
    }

    pub(crate) fn output_count(&self) -> usize {
        self.output_count
    }

    pub(crate) fn kernel(&self) -> Kernel {
        self.program.kernel()
    }

    /// The bytes that it multiplies and adds for each byte of a row's length. Zeros that are passed
    /// over, and copies, count nothing.
    pub(crate) fn multiplications(&self) -> f64 {
        self.program.multiplications() as f64 / self.pieces as f64
    }
}

/// Splits the rows of `matrix` into copies and some dense products. Rows get products of their own
/// where that skips enough zeros, and otherwise all share one.
fn program(matrix: &Matrix, kernel: Kernel) -> Program {
    let mut program = Program::new(matrix.column_count(), matrix.row_count(), kernel);
    let (copies, others): (Vec<_>, Vec<_>) = (0..matrix.row_count()).partition_map(|row| {
        matrix.unit_column(row).map_or(Either::Right(row), |column| Either::Left((column, row)))
    });
    let sorted = others.into_iter().sorted_by_cached_key(|&row| matrix.leading_column(row));
    let singles = sorted.map(|row| Support { rows: vec![row], used: matrix.row(row).to_vec() });
    let apart = singles.coalesce(|a, b| {
        if a.joined_work(&b) <= a.work() + b.work() { Ok(a.join(b)) } else { Err((a, b)) }
    });
    let apart = apart.collect_vec();
    // One large product does less work per coefficient than several small ones, so the rows stay
    // apart only if that saves a third of the work.
    let together = apart
        .iter()
        .cloned()
        .reduce(Support::join)
        .filter(|all| 2 * all.work() < 3 * apart.iter().map(Support::work).sum::<usize>());
    for Support { rows, used } in together.map_or(apart, |all| vec![all]) {
        let inputs = used.iter().positions(|&used| used != 0).collect_vec();
        let mut weights = Matrix::zero(rows.len(), inputs.len());
        for (weights, row) in weights.rows_mut().zip(rows.iter().map(|&row| matrix.row(row))) {
            for (weight, &input) in weights.iter_mut().zip(&inputs) {
                *weight = row[input];
            }
        }
        let sources = inputs.iter().map(|&input| Slot::Input(input as u32)).collect_vec();
        let targets = rows.iter().map(|&row| Slot::Output(row as u32)).collect_vec();
        let factors = program.add_factors(weights.weights());
        program.add_product(factors, &sources, &targets);
    }
    for (column, row) in copies {
        program.add_copy(Slot::Input(column as u32), Slot::Output(row as u32));
    }
    program
}

/// Some rows of a matrix, and a row that is zero only where they all are.
#[derive(Clone)]
struct Support {
    rows: Vec<usize>,
    used: Vec<u8>,
}

impl Support {
    /// The cost of these rows as one product. Reading an input costs about as much as multiplying
    /// by it, hence the one row more.
    fn work(&self) -> usize {
        nonzeros(&self.used) * (self.rows.len() + 1)
    }

    fn joined_work(&self, other: &Self) -> usize {
        let used = self.used.iter().zip(&other.used).filter(|(a, b)| **a | **b != 0);
        used.count() * (self.rows.len() + other.rows.len() + 1)
    }

    fn join(mut self, other: Self) -> Self {
        self.rows.extend(other.rows);
        for (used, other) in self.used.iter_mut().zip(other.used) {
            *used |= other;
        }
        self
    }
}

fn nonzeros(row: &[u8]) -> usize {
    row.iter().filter(|&&weight| weight != 0).count()
}

impl Kernel {
    /// Overwrites output `r` with the sum over `i` of `coefficients[r][i] × inputs[i]`.
    ///
    /// In a larger field than GF(2^8), each row is cut into [pieces](super::Field::pieces), on which
    /// [`Matrix::expanded`] acts. Large products are split by column over the current `rayon` pool.
    ///
    /// # Panics
    ///
    /// If the matrix is not outputs × inputs, or the rows differ in length or cannot be cut so.
    pub fn multiply(self, coefficients: &Matrix, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
        let pieces = coefficients.field().pieces();
        if is_sparse(coefficients, outputs.first().map_or(0, |row| row.len())) {
            Transform::new(coefficients, self).apply(inputs, outputs);
        } else if pieces == 1 {
            self.combine(coefficients.weights(), inputs, outputs);
        } else if let Some((inputs, mut outputs)) = cut_into_pieces(inputs, outputs, pieces) {
            self.combine(coefficients.expanded().weights(), &inputs, &mut outputs);
        }
    }

    /// As [`Self::multiply`], into a new buffer of rows end to end. A dense product never zeroes it.
    pub(crate) fn product(self, coefficients: &Matrix, inputs: &[&[u8]], length: usize) -> Vec<u8> {
        if is_sparse(coefficients, length) {
            return Transform::new(coefficients, self).applied(inputs, length);
        }
        let pieces = coefficients.field().pieces();
        let expanded = coefficients.expanded();
        self.combined(expanded.weights(), &cut_inputs(inputs, length, pieces), length / pieces)
    }
}

/// Whether a quarter of the matrix is zero, and the rows long enough for that to matter.
fn is_sparse(matrix: &Matrix, length: usize) -> bool {
    let pieces = matrix.field().pieces();
    length >= SPARSE_FROM_BYTES * pieces
        && 4 * matrix.rows().map(nonzeros).sum::<usize>()
            < 3 * matrix.row_count() * matrix.column_count() * pieces
}

type Pieces<'a> = (Vec<&'a [u8]>, Vec<&'a mut [u8]>);

/// Every row in equal `pieces`, unless there is nothing to write.
fn cut_into_pieces<'a>(
    inputs: &[&'a [u8]],
    outputs: &'a mut [&mut [u8]],
    pieces: usize,
) -> Option<Pieces<'a>> {
    let length = outputs.first()?.len();
    assert!(outputs.iter().all(|row| row.len() == length), "output rows differ in length");
    let inputs = cut_inputs(inputs, length, pieces);
    (length > 0).then(|| {
        (inputs, outputs.iter_mut().flat_map(|row| row.chunks_mut(length / pieces)).collect())
    })
}

fn cut_inputs<'a>(rows: &[&'a [u8]], length: usize, pieces: usize) -> Vec<&'a [u8]> {
    assert!(length.is_multiple_of(pieces), "rows must be whole elements");
    assert!(rows.iter().all(|row| row.len() == length), "rows differ in length");
    let piece = length / pieces;
    rows.iter().flat_map(|row| (0..pieces).map(move |at| &row[at * piece..][..piece])).collect()
}
