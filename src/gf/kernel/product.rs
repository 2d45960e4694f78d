//! The register-blocked product `outputs = coefficients × inputs`, written once for every vector.
//!
//! It looks each coefficient's table up as it goes, so it needs no preparation and suits any shape.
//! `ordered.rs` is faster for a small matrix on long rows.
//!
//! A *tile* is `WIDTH` registers of up to [`TILE_ROWS`] output rows, summed over all inputs without
//! touching memory. A *strip* is as many tiles as keep the inputs in the first-level cache while
//! every group of output rows passes over them.

use std::ops::Range;

use super::vector::Vector;
use crate::gf::tables::{TABLES, Tables};

const TILE_ROWS: usize = 4;
pub(super) const CACHE_LINE_BYTES: usize = 64;
/// Half of a small first-level cache; the rest is for tables and coefficients.
pub(super) const STRIP_BUDGET_BYTES: usize = 16 << 10;
/// With fewer outputs, packing a strip costs more than it saves.
const PACK_FROM_OUTPUTS: usize = 2 * TILE_ROWS + 1;
/// Outputs this large would leave the cache before anyone read them, so they are written with
/// non-temporal stores.
const STREAM_FROM_BYTES: usize = 4 << 20;
/// How far ahead inputs are prefetched. The hardware's own prefetcher follows few rows at once, and
/// none across a page.
pub(super) const READ_AHEAD_BYTES: usize = 512;

/// A matrix of coefficients, whose rows lie `stride` bytes apart.
#[derive(Clone, Copy)]
pub(in crate::gf) struct Weights<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub row_count: usize,
    pub column_count: usize,
}

impl<'a> Weights<'a> {
    #[inline]
    pub fn row(self, index: usize) -> &'a [u8] {
        &self.bytes[index * self.stride..][..self.column_count]
    }
}

/// One product over a range of columns.
///
/// To be *sound* it has one input per column and one output per row of `coefficients`, at least
/// one input, every pointer valid over `columns`, and no output overlapping any other row. If it
/// `adds`, its columns are whole cache lines.
pub(super) struct Product<'a> {
    pub coefficients: Weights<'a>,
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub columns: Range<usize>,
    /// Whether the outputs are added to, and not overwritten.
    pub adds: bool,
}

impl Product<'_> {
    pub fn over(&self, columns: Range<usize>) -> Self {
        Self { columns, ..*self }
    }

    /// Where a tile starts. One that would overrun steps back to end with the row, and writes some
    /// bytes again unchanged.
    #[inline(always)]
    pub fn column_of(&self, tile: usize, tile_bytes: usize) -> usize {
        (self.columns.start + tile * tile_bytes).min(self.columns.end - tile_bytes)
    }

    /// Whether to store past the cache: the outputs are large, and all their tiles aligned.
    pub fn streams(&self, tile_bytes: usize) -> bool {
        let is_aligned =
            |row: &*mut u8| (row.addr() + self.columns.start).is_multiple_of(CACHE_LINE_BYTES);
        !self.adds
            && self.outputs.len() * self.columns.len() >= STREAM_FROM_BYTES
            && self.columns.len().is_multiple_of(tile_bytes)
            && self.outputs.iter().all(is_aligned)
    }

    /// # Safety
    ///
    /// The CPU must support `V`, and `target` must lie within an output, aligned if it `streams`.
    #[inline(always)]
    pub unsafe fn write<V: Vector>(&self, sum: V, target: *mut u8, streams: bool) {
        // SAFETY: the caller's promises are those of each method.
        unsafe {
            match (self.adds, streams) {
                (true, _) => V::load(target).add(sum).store(target),
                (false, true) => sum.stream(target),
                (false, false) => sum.store(target),
            }
        }
    }
}

// SAFETY: threads share a product only to work on disjoint ranges of its columns.
unsafe impl Sync for Product<'_> {}

/// # Safety
///
/// The CPU must support `V`, and the job must be sound.
#[inline(always)]
pub(super) unsafe fn run<V: Vector, const WIDTH: usize>(job: &Product<'_>) {
    let (Range { start, end }, tile_bytes) = (job.columns.clone(), WIDTH * V::BYTES);
    // A last tile that steps back would add twice, so what is left then goes register by register.
    let tiled =
        if job.adds || end - start < tile_bytes { end - (end - start) % tile_bytes } else { end };
    let (tiles, rest) = (job.over(start..tiled), job.over(tiled..end));
    let all_bytes = (job.inputs.len() + job.outputs.len()) * (end - start);
    let packs = job.outputs.len() >= PACK_FROM_OUTPUTS && job.inputs.len() >= V::PACK_FROM_INPUTS;
    // SAFETY: each branch has checked that the columns hold one of its tiles.
    unsafe {
        match tiled - start {
            0 => {}
            _ if packs => Strips::<V, WIDTH, PACKED>::run(&tiles),
            _ if all_bytes >= V::READ_AHEAD_FROM_BYTES => Strips::<V, WIDTH, AHEAD>::run(&tiles),
            _ => Strips::<V, WIDTH, PLAIN>::run(&tiles),
        }
        match end - tiled {
            0 => {}
            length if length < V::BYTES => bytewise(&rest),
            _ => Strips::<V, 1, PLAIN>::run(&rest),
        }
    }
}

/// # Safety
///
/// The job must be sound.
#[inline(never)]
unsafe fn bytewise(job: &Product<'_>) {
    // SAFETY: any CPU has single bytes.
    unsafe { run::<u8, 2>(job) }
}

/// A way of reading: inputs are read where they lie.
const PLAIN: u8 = 0;
/// A way of reading: inputs are read where they lie, and prefetched.
const AHEAD: u8 = 1;
/// Each strip is first copied into one run of operands, which prepares them once and keeps rows a
/// power of two apart from evicting each other.
const PACKED: u8 = 2;

/// A product under way. `READING` is one of the ways of reading above. It is a constant because a
/// branch in the inner loop would cost a third of the speed.
struct Strips<'a, V: Vector, const WIDTH: usize, const READING: u8> {
    job: &'a Product<'a>,
    tables: &'static Tables,
    /// Tile by tile, then input by input.
    packed: Vec<[V::Operand; WIDTH]>,
    streams: bool,
}

impl<'a, V: Vector, const WIDTH: usize, const READING: u8> Strips<'a, V, WIDTH, READING> {
    const TILE_BYTES: usize = WIDTH * V::BYTES;

    /// # Safety
    ///
    /// As for [`run`], and the columns must hold at least one tile. The methods below rely on it.
    #[inline(always)]
    unsafe fn run(job: &'a Product<'a>) {
        let (inputs, outputs) = (job.inputs.len(), job.outputs.len());
        let tiles = job.columns.len().div_ceil(Self::TILE_BYTES);
        let strip_tiles =
            (STRIP_BUDGET_BYTES / (inputs * size_of::<[V::Operand; WIDTH]>())).clamp(1, tiles);
        let mut strips = Self {
            job,
            tables: &TABLES,
            packed: Vec::with_capacity(if READING == PACKED { strip_tiles * inputs } else { 0 }),
            streams: job.streams(Self::TILE_BYTES),
        };
        for first in (0..tiles).step_by(strip_tiles) {
            let strip = first..tiles.min(first + strip_tiles);
            // SAFETY: the strip's tiles exist, and so do the output rows each arm takes.
            unsafe {
                if READING == PACKED {
                    strips.pack(strip.clone());
                }
                for row in (0..outputs).step_by(TILE_ROWS) {
                    match outputs - row {
                        1 => strips.sum::<1>(row, strip.clone()),
                        2 => strips.sum::<2>(row, strip.clone()),
                        3 => strips.sum::<3>(row, strip.clone()),
                        _ => strips.sum::<TILE_ROWS>(row, strip.clone()),
                    }
                }
            }
        }
        if strips.streams {
            // SAFETY: the CPU supports `V`.
            unsafe { V::finish_streaming() };
        }
    }

    #[inline(always)]
    unsafe fn read(source: *const u8) -> [V::Operand; WIDTH] {
        // SAFETY: `source` is the start of a tile within an input row.
        unsafe {
            let mut operands = [V::zero().operand(); WIDTH];
            for (lane, operand) in operands.iter_mut().enumerate() {
                *operand = V::load(source.add(lane * V::BYTES)).operand();
            }
            operands
        }
    }

    #[inline(always)]
    unsafe fn pack(&mut self, strip: Range<usize>) {
        let inputs = self.job.inputs;
        let strip_bytes = strip.len() * Self::TILE_BYTES;
        let packed = self.packed.as_mut_ptr();
        for (input, row) in inputs.iter().enumerate() {
            for (slot, tile) in strip.clone().enumerate() {
                // SAFETY: the tile lies within the row, and `packed` has room for a whole strip.
                unsafe {
                    let source = row.add(self.job.column_of(tile, Self::TILE_BYTES));
                    packed.add(slot * inputs.len() + input).write(Self::read(source));
                    for line in (0..Self::TILE_BYTES).step_by(CACHE_LINE_BYTES) {
                        V::prefetch(source.wrapping_add(strip_bytes + line));
                    }
                }
            }
        }
    }

    /// Adds `COUNT` inputs, from `first_input` on, to the sums of the tile in `slot` at `column`.
    #[inline(always)]
    unsafe fn add_inputs<const ROWS: usize, const COUNT: usize>(
        &self,
        sums: &mut [[V; WIDTH]; ROWS],
        weights: &[*const u8; ROWS],
        (slot, column): (usize, usize),
        first_input: usize,
    ) {
        let inputs = self.job.inputs;
        // SAFETY: the inputs exist, each has a weight in every row, and `pack` filled the slot.
        unsafe {
            let mut operands = [[V::zero().operand(); WIDTH]; COUNT];
            for (input, operands) in (first_input..).zip(&mut operands) {
                *operands = if READING == PACKED {
                    self.packed.as_ptr().add(slot * inputs.len() + input).read()
                } else {
                    let source = inputs.get_unchecked(input).add(column);
                    if READING == AHEAD {
                        for line in (0..Self::TILE_BYTES).step_by(CACHE_LINE_BYTES) {
                            V::prefetch_near(source.wrapping_add(READ_AHEAD_BYTES + line));
                        }
                    }
                    Self::read(source)
                };
            }
            for (sums, weights) in sums.iter_mut().zip(weights) {
                for (input, operands) in (first_input..).zip(&operands) {
                    let factor = V::factor(V::table(self.tables, *weights.add(input)));
                    for (sum, &operand) in sums.iter_mut().zip(operands) {
                        *sum = sum.add_product(operand, factor);
                    }
                }
            }
        }
    }

    /// Writes the strip of `ROWS` outputs, from `first_row` on.
    #[inline(always)]
    unsafe fn sum<const ROWS: usize>(&self, first_row: usize, strip: Range<usize>) {
        let inputs = self.job.inputs.len();
        let paired = if V::ADDS_IN_PAIRS { inputs & !1 } else { 0 };
        let weights =
            std::array::from_fn(|row| self.job.coefficients.row(first_row + row).as_ptr());
        let outputs = &self.job.outputs[first_row..][..ROWS];
        for (slot, tile) in strip.enumerate() {
            let column = self.job.column_of(tile, Self::TILE_BYTES);
            // SAFETY: the tile lies within every row, and `streams` is set only if tiles are aligned.
            unsafe {
                let mut sums = [[V::zero(); WIDTH]; ROWS];
                for pair in 0..paired / 2 {
                    self.add_inputs::<ROWS, 2>(&mut sums, &weights, (slot, column), 2 * pair);
                }
                for input in paired..inputs {
                    self.add_inputs::<ROWS, 1>(&mut sums, &weights, (slot, column), input);
                }
                for (sums, output) in sums.iter().zip(outputs) {
                    for (lane, sum) in sums.iter().enumerate() {
                        self.job.write(*sum, output.add(column + lane * V::BYTES), self.streams);
                    }
                }
            }
        }
    }
}
