//! The known-answer test that a backend must pass on this CPU before it touches anyone's bytes.
//!
//! A CPU or an emulator may claim an instruction and get it wrong, which would corrupt shares in
//! silence. So each routine runs once on a fixed matrix, and is compared with plain table lookups.

use itertools::Itertools;

use super::backend::Backend;
use super::eliminate::{Clear, Elimination};
use super::line::Line;
use super::product::{Product, Weights};
use crate::gf::tables::TABLES;

/// The rows and columns of the test's matrix, which then has each of the 256 coefficients once.
const SIZE: usize = 16;
/// The length of the test's rows: enough for a whole tile and a part of one.
const LINES: usize = 5;
const COLUMNS: usize = LINES * Line::BYTES;

/// Whether every routine of `backend` gives what plain table lookups do.
///
/// # Safety
///
/// The CPU must claim to support it.
pub(super) unsafe fn gives_right_bytes(backend: &Backend) -> bool {
    let weights = (0..=u8::MAX).collect_vec();
    let coefficients =
        Weights { bytes: &weights, stride: SIZE, row_count: SIZE, column_count: SIZE };
    // Each row has every byte, and starts as a row of the identity.
    let mut rows = vec![Line::ZERO; SIZE * LINES];
    for (index, row) in (0..).zip(bytemuck::cast_slice_mut(&mut rows).chunks_mut(COLUMNS)) {
        row[usize::from(index)] = 1;
        let steps = (0..=u8::MAX).cycle().map(|column| column.wrapping_mul(2 * index + 1) ^ index);
        row[SIZE..].iter_mut().zip(steps).for_each(|(byte, step): (&mut u8, u8)| *byte = step);
    }
    let inputs: Vec<&[u8]> = bytemuck::cast_slice(&rows).chunks(COLUMNS).collect();
    let mut expected = vec![0; SIZE * COLUMNS];
    for (sums, weights) in expected.chunks_mut(COLUMNS).zip(weights.chunks(SIZE)) {
        for (input, &weight) in inputs.iter().zip(weights) {
            let times = &TABLES.products[usize::from(weight)];
            sums.iter_mut().zip(*input).for_each(|(sum, &byte)| *sum ^= times[usize::from(byte)]);
        }
    }

    let inputs = &inputs.iter().map(|row| row.as_ptr()).collect_vec();
    if let Some(ordered) = backend.ordered {
        let mut actual = vec![0; SIZE * COLUMNS];
        let outputs = &actual.chunks_mut(COLUMNS).map(<[u8]>::as_mut_ptr).collect_vec();
        let job = Product { coefficients, inputs, outputs, columns: 0..COLUMNS, adds: false };
        // SAFETY: the caller checked the CPU, the rows are whole lines of two buffers, and the tables
        // are this backend's for these coefficients.
        (ordered.tables)(coefficients).inspect(|tables| unsafe { (ordered.product)(&job, tables) });
        if actual != expected {
            return false;
        }
    }
    let multiplies = |product: unsafe fn(&Product<'_>)| {
        let mut actual = vec![0; SIZE * COLUMNS];
        let mut run = |adds| {
            let outputs = &actual.chunks_mut(COLUMNS).map(<[u8]>::as_mut_ptr).collect_vec();
            // SAFETY: the caller checked the CPU, and the rows are whole lines of two buffers.
            unsafe {
                product(&Product { coefficients, inputs, outputs, columns: 0..COLUMNS, adds })
            };
            actual.clone()
        };
        run(false) == expected && run(true).iter().all(|&byte| byte == 0)
    };
    let tabled = backend.tabled.iter().map(|tabled| tabled.product);
    if !tabled.chain([backend.product]).all(multiplies) {
        return false;
    }

    // Those sums lie in the span of the rows, so elimination leaves the rows and nothing else.
    let mut stacked = [&rows[..], &rows].concat();
    bytemuck::cast_slice_mut(&mut stacked[..SIZE * LINES]).copy_from_slice(&expected);
    let (pivot_columns, width, clear) = (0..SIZE, COLUMNS, Clear::All);
    let job = Elimination {
        rows: &mut stacked,
        lines_per_row: LINES,
        settled: 0,
        pivot_columns,
        width,
        clear,
    };
    // SAFETY: the caller checked the CPU.
    let rank = unsafe { (backend.eliminate)(job) };
    let (pivots, others) = stacked.split_at(SIZE * LINES);
    rank == SIZE && pivots == rows && others.iter().all(|line| *line == Line::ZERO)
}
