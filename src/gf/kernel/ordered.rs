//! The product of a small matrix with long rows, from tables that lie in the order of their use.
//!
//! This is the shape that storage systems run, such as 10 inputs by 4 outputs. Each coefficient's
//! table is copied once into one array, so the inner loop walks a pointer and looks nothing up.
//! Inputs are read where they lie. The outputs are cut into *bands* of nearly equal height, and a band
//! is summed in registers in one pass over the inputs.

use std::ops::Range;

use super::line::Line;
use super::product::{CACHE_LINE_BYTES, Product, READ_AHEAD_BYTES, STRIP_BUDGET_BYTES, Weights};
use super::vector::Vector;
use crate::gf::tables::TABLES;

/// The most outputs whose sums fit in registers beside an operand and a table.
const MAX_BAND_ROWS: usize = 6;
/// Larger tables would crowd the inputs out of the first-level cache.
const MAX_TABLE_BYTES: usize = 8 << 10;

/// Above this, bit planes are the faster.
const MAX_COEFFICIENTS: usize = 1024;

/// One backend's tables for one matrix: band by band, then input by input, then output by output.
#[derive(Clone)]
pub(super) struct OrderedTables(Vec<Line>);

/// The rows of each band.
#[inline(always)]
fn bands(outputs: usize) -> impl Iterator<Item = Range<usize>> {
    let (mut top, mut left) = (0, outputs.div_ceil(MAX_BAND_ROWS));
    std::iter::from_fn(move || {
        let height = match left {
            0 => return None,
            1 => outputs - top,
            _ => (outputs - top).div_ceil(left),
        };
        (top, left) = (top + height, left - 1);
        Some(top - height..top)
    })
}

impl OrderedTables {
    /// `None` if the matrix is too large for this product to be the faster.
    pub fn new<V: Vector>(weights: Weights<'_>) -> Option<Self> {
        let table_bytes = weights.row_count * weights.column_count * size_of::<V::Table>();
        if table_bytes > MAX_TABLE_BYTES
            || weights.row_count * weights.column_count > MAX_COEFFICIENTS
        {
            return None;
        }
        let mut lines = vec![Line::ZERO; table_bytes.div_ceil(Line::BYTES)];
        let (tables, all) = (bytemuck::cast_slice_mut::<Line, V::Table>(&mut lines), &*TABLES);
        for band in bands(weights.row_count) {
            let of_band = &mut tables[band.start * weights.column_count..];
            for (place, row) in band.clone().enumerate() {
                for (input, &weight) in weights.row(row).iter().enumerate() {
                    of_band[input * band.len() + place] = *V::table(all, weight);
                }
            }
        }
        Some(Self(lines))
    }
}

/// A tile is `WIDE` registers of each output, or `NARROW` in a band of more than four.
///
/// # Safety
///
/// The CPU must support `V`, the job must be sound and not add, its columns must hold a register,
/// and `tables` must be those of its coefficients for `V`.
#[inline(always)]
pub(super) unsafe fn run<V: Vector, const WIDE: usize, const NARROW: usize>(
    job: &Product<'_>,
    tables: &OrderedTables,
) {
    let (tables, length) = (tables.0.as_ptr().cast(), job.columns.len());
    let all_bytes = (job.inputs.len() + job.outputs.len()) * length;
    // SAFETY: each branch has checked that the columns hold one of its tiles.
    unsafe {
        if length < WIDE * V::BYTES {
            Pass::<V, false> { job, tables, streams: false }.each_band::<1, 1>(job.columns.clone());
        } else if all_bytes < V::READ_AHEAD_FROM_BYTES {
            Pass::<V, false> { job, tables, streams: false }.strips::<WIDE, NARROW>();
        } else {
            let streams = job.streams(WIDE * V::BYTES);
            Pass::<V, true> { job, tables, streams }.strips::<WIDE, NARROW>();
            if streams {
                V::finish_streaming();
            }
        }
    }
}

/// A product under way. `READS_AHEAD` is a constant, to keep a branch out of the inner loop.
struct Pass<'a, V: Vector, const READS_AHEAD: bool> {
    job: &'a Product<'a>,
    tables: *const V::Table,
    streams: bool,
}

impl<V: Vector, const READS_AHEAD: bool> Pass<'_, V, READS_AHEAD> {
    /// With several bands, each passes over a strip of the inputs while that is in the cache.
    ///
    /// # Safety
    ///
    /// As for [`run`], and the columns must hold a wide tile. The methods below rely on it.
    #[inline(always)]
    unsafe fn strips<const WIDE: usize, const NARROW: usize>(&self) {
        let Range { mut start, end } = self.job.columns;
        let strip_bytes = if self.job.outputs.len() <= MAX_BAND_ROWS {
            end - start
        } else {
            (STRIP_BUDGET_BYTES / self.job.inputs.len()).max(1).next_multiple_of(WIDE * V::BYTES)
        };
        while start < end {
            // SAFETY: the strip lies within the columns.
            unsafe { self.each_band::<WIDE, NARROW>(start..end.min(start + strip_bytes)) };
            start += strip_bytes;
        }
    }

    #[inline(always)]
    unsafe fn each_band<const WIDE: usize, const NARROW: usize>(&self, strip: Range<usize>) {
        for band in bands(self.job.outputs.len()) {
            // SAFETY: each arm takes the rows of the band.
            unsafe {
                match band.len() {
                    1 => self.sum::<1, WIDE>(band.start, strip.clone()),
                    2 => self.sum::<2, WIDE>(band.start, strip.clone()),
                    3 => self.sum::<3, WIDE>(band.start, strip.clone()),
                    4 => self.sum::<4, WIDE>(band.start, strip.clone()),
                    5 => self.sum::<5, NARROW>(band.start, strip.clone()),
                    _ => self.sum::<MAX_BAND_ROWS, NARROW>(band.start, strip.clone()),
                }
            }
        }
    }

    /// Writes the strip of `ROWS` outputs, from `first_row` on.
    #[inline(always)]
    unsafe fn sum<const ROWS: usize, const WIDTH: usize>(
        &self,
        first_row: usize,
        strip: Range<usize>,
    ) {
        let (inputs, tile_bytes) = (self.job.inputs, WIDTH * V::BYTES);
        let last_column = self.job.columns.end - tile_bytes;
        let (pairs, singles) =
            if V::ADDS_IN_PAIRS { inputs.as_chunks::<2>() } else { (&[][..], inputs) };
        // SAFETY: the band's outputs and tables exist. A tile that would overrun steps back to end with
        // the row, and `streams` is set only if none does and all are aligned.
        unsafe {
            let outputs = self.job.outputs.as_ptr().add(first_row).cast::<[*mut u8; ROWS]>().read();
            let mut start = strip.start;
            while start < strip.end {
                let column = start.min(last_column);
                let mut tables = self.tables.add(first_row * inputs.len());
                let mut sums = [[V::zero(); WIDTH]; ROWS];
                for pair in pairs {
                    Self::add_inputs(&mut sums, pair, column, tables);
                    tables = tables.add(2 * ROWS);
                }
                for &input in singles {
                    Self::add_inputs(&mut sums, &[input], column, tables);
                    tables = tables.add(ROWS);
                }
                for (sums, output) in sums.iter().zip(outputs) {
                    for (lane, sum) in sums.iter().enumerate() {
                        let target = output.add(column + lane * V::BYTES);
                        if READS_AHEAD && self.streams {
                            sum.stream(target)
                        } else {
                            sum.store(target)
                        }
                    }
                }
                start += tile_bytes;
            }
        }
    }

    /// Adds the tile at `column` of each of `inputs` to the sums. `tables` are those of the first.
    #[inline(always)]
    unsafe fn add_inputs<const ROWS: usize, const WIDTH: usize, const COUNT: usize>(
        sums: &mut [[V; WIDTH]; ROWS],
        inputs: &[*const u8; COUNT],
        column: usize,
        tables: *const V::Table,
    ) {
        // SAFETY: the tile lies within each input, and each has a table for every row.
        unsafe {
            let mut operands = [[V::zero().operand(); WIDTH]; COUNT];
            for (operands, input) in operands.iter_mut().zip(inputs) {
                for (lane, operand) in operands.iter_mut().enumerate() {
                    let source = input.add(column + lane * V::BYTES);
                    if READS_AHEAD && (lane * V::BYTES).is_multiple_of(CACHE_LINE_BYTES) {
                        V::prefetch_near(source.wrapping_add(READ_AHEAD_BYTES));
                    }
                    *operand = V::load(source).operand();
                }
            }
            for (row, sums) in sums.iter_mut().enumerate() {
                for (input, operands) in operands.iter().enumerate() {
                    let factor = V::factor(&*tables.add(input * ROWS + row));
                    for (sum, &operand) in sums.iter_mut().zip(operands) {
                        *sum = sum.add_product(operand, factor);
                    }
                }
            }
        }
    }
}
