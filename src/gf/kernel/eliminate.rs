//! Gaussian elimination in place, written once for every vector.

use std::mem::take;
use std::ops::Range;

use super::Line;
use super::vector::Vector;
use crate::gf::tables::{TABLES, Tables};

/// Larger matrices are swept in bands of rows, few enough for the prefetcher to follow them all.
const CACHED_BYTES: usize = 256 << 10;
const BAND_ROWS: usize = 8;

/// Which rows a pivot's column is cleared from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::gf) enum Clear {
    /// Those below it: enough for a rank. The pivot rows themselves are left meaningless.
    Below,
    /// All others, with pivots scaled to 1: reduced form.
    All,
}

/// One pass of elimination. Pivot rows are gathered at the top.
pub(in crate::gf) struct Elimination<'a> {
    pub rows: &'a mut [Line],
    pub lines_per_row: usize,
    /// Rows at the top that are pivots already.
    pub settled: usize,
    /// Where pivots are sought. Columns to the left are left meaningless.
    pub pivot_columns: Range<usize>,
    /// Columns in use. Those to the right are left meaningless, unless they are all zero.
    pub width: usize,
    pub clear: Clear,
}

/// Returns the number of pivot rows, settled ones included.
///
/// # Safety
///
/// The CPU must support `V`.
#[inline(always)]
pub(super) unsafe fn run<V: Vector>(job: Elimination<'_>) -> usize {
    let stride = job.lines_per_row * Line::BYTES;
    assert!(job.pivot_columns.end <= job.width && job.width <= stride);
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(job.rows);
    let (tables, mut rank, is_cached) = (&*TABLES, job.settled, bytes.len() <= CACHED_BYTES);
    for column in job.pivot_columns {
        let top = rank * stride;
        let Some(last_row) = bytes.len().checked_sub(stride).filter(|&last_row| top <= last_row)
        else {
            break;
        };
        if bytes[top + column] == 0 {
            let mut below = (top + stride..=last_row).step_by(stride);
            let Some(found) = below.find(|row| bytes[row + column] != 0) else { continue };
            let (above, below) = bytes.split_at_mut(found);
            above[top..][..stride].swap_with_slice(&mut below[..stride]);
        }
        rank += 1;
        if top == last_row && job.clear == Clear::Below {
            break;
        }
        let mut pivot = Pivot {
            tables,
            inverse: tables.inverses[usize::from(bytes[top + column])],
            above: if job.clear == Clear::All { 0..top } else { 0..0 },
            below: top + stride..last_row + 1,
            rows: bytes.as_mut_ptr(),
            top,
            stride,
            column,
        };
        // SAFETY: the pivot's offsets are whole rows, `V::BYTES` divides the stride, and the
        // width is within it.
        unsafe {
            if is_cached {
                pivot.sweep::<V>(job.width);
                continue;
            }
            let (above, below) = (take(&mut pivot.above), take(&mut pivot.below));
            pivot.sweep::<V>(job.width);
            pivot.inverse = 1;
            for rows in [above, below] {
                for band in rows.clone().step_by(BAND_ROWS * stride) {
                    pivot.below = band..rows.end.min(band + BAND_ROWS * stride);
                    pivot.sweep::<V>(job.width);
                }
            }
        }
    }
    rank
}

/// One pivot and the rows it clears, as byte offsets from `rows`.
struct Pivot {
    tables: &'static Tables,
    rows: *mut u8,
    stride: usize,
    top: usize,
    column: usize,
    inverse: u8,
    above: Range<usize>,
    below: Range<usize>,
}

impl Pivot {
    /// Scales the pivot row and clears its column, right to left so that each row's multiplier is
    /// overwritten last.
    ///
    /// # Safety
    ///
    /// The CPU must support `V`, and `width` rounded up to vectors must lie within a row.
    #[inline(always)]
    unsafe fn sweep<V: Vector>(&self, width: usize) {
        let (first, mut end) = (self.column / V::BYTES, width.div_ceil(V::BYTES));
        // SAFETY: every call stays between vectors `first` and `end`.
        unsafe {
            while end - first > 3 {
                end -= 3;
                self.apply::<V, 3>(end * V::BYTES);
            }
            match end - first {
                1 => self.apply::<V, 1>(first * V::BYTES),
                2 => self.apply::<V, 2>(first * V::BYTES),
                _ => self.apply::<V, 3>(first * V::BYTES),
            }
        }
    }

    /// # Safety
    ///
    /// The CPU must support `V`, and `WIDTH` vectors from `offset` must lie within a row.
    #[inline(always)]
    unsafe fn apply<V: Vector, const WIDTH: usize>(&self, offset: usize) {
        // SAFETY: `top` and every step of `above` and `below` start a whole row.
        unsafe {
            let inverse = V::factor(V::table(self.tables, self.inverse));
            let mut operands = [V::zero().operand(); WIDTH];
            for (lane, operand) in operands.iter_mut().enumerate() {
                let place = self.rows.add(self.top + offset + lane * V::BYTES);
                let scaled = V::zero().add_product(V::load(place).operand(), inverse);
                scaled.store(place);
                *operand = scaled.operand();
            }
            self.subtract::<V, WIDTH>(&operands, offset, self.above.clone());
            self.subtract::<V, WIDTH>(&operands, offset, self.below.clone());
        }
    }

    /// # Safety
    ///
    /// As for [`Self::apply`], and every step of `rows` must start a whole row.
    #[inline(always)]
    unsafe fn subtract<V: Vector, const WIDTH: usize>(
        &self,
        operands: &[V::Operand; WIDTH],
        offset: usize,
        mut rows: Range<usize>,
    ) {
        while !rows.is_empty() {
            // SAFETY: the caller promises that the column and the vectors lie within this row.
            unsafe {
                let row = self.rows.add(rows.start);
                let factor = V::factor(V::table(self.tables, *row.add(self.column)));
                for (lane, &operand) in operands.iter().enumerate() {
                    let place = row.add(offset + lane * V::BYTES);
                    V::load(place).add_product(operand, factor).store(place);
                }
            }
            rows.start += self.stride;
        }
    }
}
