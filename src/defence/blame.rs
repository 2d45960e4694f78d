//! The fewest parties who must be lying, for all that the others say to fit one file.
//!
//! This is minimum-distance decoding by exhaustive search, with all that one party says counted as
//! one position. Sets of parties are left out, smallest first, until the parity checks hold on the
//! rest.

use itertools::Itertools;
use rand::Rng;

use crate::codec::CodedSymbol;
use crate::gf::{Field, Kernel, Matrix, UnitSplit};
use crate::progress;
use crate::system::NodeId;

/// Each byte of a probe makes a miss 256 times rarer.
const PROBE_BYTES: usize = 8;

/// Symbols, or their sketches, as they came from one node.
#[derive(Debug, Clone)]
pub(crate) struct Delivery {
    pub from: NodeId,
    pub symbols: Vec<CodedSymbol>,
}

/// All that one party says: rows of coefficients, each with its value.
pub(crate) type Claim<'a> = Vec<(&'a [u8], &'a [u8])>;

impl Delivery {
    pub fn claim(&self) -> Claim<'_> {
        self.symbols.iter().map(|symbol| (&symbol.coefficients[..], &symbol.payload[..])).collect()
    }
}

/// The parity checks among some rows of coefficients. Each row outside a basis is a combination of
/// the basis rows, so its value must be the same combination of their values.
pub(crate) struct ParityChecks {
    basis: Vec<usize>,
    rest: Vec<usize>,
    /// For each row of `rest`, its weights on the rows of `basis`.
    weights: Matrix,
}

impl ParityChecks {
    pub fn among(rows: &Matrix, kernel: Kernel) -> Self {
        let split = UnitSplit::new(rows.field(), rows.column_count(), rows.rows());
        let (basis, weights) = split.basis_and_rest(kernel);
        let rest = (0..rows.row_count()).filter(|row| basis.binary_search(row).is_err()).collect();
        Self { basis, rest, weights }
    }

    /// Whether one file gives each row its value.
    pub fn hold(&self, values: &[&[u8]], kernel: Kernel) -> bool {
        let Some(length) = values.first().map(|value| value.len()) else { return true };
        let inputs = self.basis.iter().map(|&row| values[row]).collect_vec();
        let expected = kernel.product(&self.weights, &inputs, length);
        self.rest.iter().zip(expected.chunks(length.max(1))).all(|(&row, it)| values[row] == it)
    }

    /// A short parity-check matrix, made of random combinations of the checks. Its product with
    /// true values is zero, and with any others is zero with a chance of at most 2⁻⁶⁴. It has no
    /// rows if there are no checks.
    pub fn probe(&self, kernel: Kernel, rng: &mut impl Rng) -> Matrix {
        let field = self.weights.field();
        let count = self.rest.len();
        let sums = PROBE_BYTES.div_ceil(field.pieces());
        let of_rest = if count <= sums {
            Matrix::identity_in(field, count)
        } else {
            Matrix::random_in(field, sums, count, rng)
        };
        let of_basis = of_rest.times(&self.weights, kernel);
        let mut probe = Matrix::zero_in(field, of_rest.row_count(), self.basis.len() + count);
        for (index, row) in probe.rows_mut().enumerate() {
            for (places, part) in [(&self.basis, &of_basis), (&self.rest, &of_rest)] {
                for (place, element) in places.iter().zip(part.row(index).chunks(field.pieces())) {
                    row[place * field.pieces()..][..field.pieces()].copy_from_slice(element);
                }
            }
        }
        probe
    }
}

/// The smallest sets of parties, of up to `most`, without whom all claims agree.
///
/// If the claims agree as they are, that is the empty set alone. If at most `most` parties lie, and
/// the file is still determined after leaving out any `2 × most`, it is the set of liars alone.
pub(crate) fn smallest_blames<'a>(
    field: Field,
    claims: &'a [Claim<'a>],
    most: usize,
    kernel: Kernel,
) -> impl Iterator<Item = Vec<usize>> + 'a {
    let agree_without = move |blamed: &Vec<usize>| {
        progress::checkpoint();
        let kept = claims.iter().enumerate().filter(|(party, _)| !blamed.contains(party));
        let (rows, values): (Vec<_>, Vec<_>) =
            kept.flat_map(|(_, claim)| claim.iter().copied()).unzip();
        let width = rows.first().map_or(0, |row| row.len() / field.pieces());
        ParityChecks::among(&Matrix::from_rows_in(field, width, rows), kernel).hold(&values, kernel)
    };
    let mut sets = (0..=most).flat_map(|size| (0..claims.len()).combinations(size));
    // The search is lazy, and ends with the last set of the first size at which any agrees.
    let mut least_size = usize::MAX;
    std::iter::from_fn(move || {
        let set = sets.by_ref().take_while(|set| set.len() <= least_size).find(&agree_without)?;
        least_size = set.len();
        Some(set)
    })
}
