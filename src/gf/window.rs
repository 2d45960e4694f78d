//! Rank tests on narrow bands of a matrix's columns, without allocating.

use std::ops::Range;

use super::kernel::{Clear, Elimination, Line};
use super::matrix::lines_for;
use super::{Kernel, Matrix};

/// Scratch space for ranking many small windows.
pub(crate) struct WindowRanker {
    kernel: Kernel,
    scratch: Vec<Line>,
}

impl WindowRanker {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, scratch: Vec::new() }
    }

    /// How far the rank of `matrix`'s `columns` falls short of `wanted`.
    pub fn shortfall(&mut self, matrix: &Matrix, columns: Range<usize>, wanted: usize) -> usize {
        // Nearly always the first `wanted` rows that are plainly not zero will do.
        let likely = matrix.rows().filter(|row| row[columns.start] != 0).take(wanted);
        if self.rank(likely, columns.clone()) == wanted {
            return 0;
        }
        wanted.saturating_sub(self.rank(matrix.rows(), columns))
    }

    fn rank<'a>(&mut self, rows: impl Iterator<Item = &'a [u8]>, columns: Range<usize>) -> usize {
        self.scratch.clear();
        for row in rows {
            for line in 0..lines_for(columns.len()) {
                // A whole line is quicker to copy than a part, and the excess is ignored.
                let rest = &row[columns.start + line * Line::BYTES..];
                self.scratch
                    .push(rest.first_chunk().map_or_else(|| padded(rest), |line| Line(*line)));
            }
        }
        self.kernel.eliminate(Elimination {
            rows: &mut self.scratch,
            lines_per_row: lines_for(columns.len()),
            settled: 0,
            pivot_columns: 0..columns.len(),
            width: columns.len(),
            clear: Clear::Below,
        })
    }
}

fn padded(bytes: &[u8]) -> Line {
    let mut line = Line::ZERO;
    line.0[..bytes.len()].copy_from_slice(bytes);
    line
}
