//! Table lookups, for any CPU and for rows shorter than a register.

use std::array::from_fn;
use std::slice;

use super::backend::{Tabled, backend};
use super::product::Product;
use super::vector::Vector;
use crate::gf::tables::{TABLES, Tables};

/// The outputs whose products fit in a word.
const GROUP_ROWS: usize = 8;
/// The inputs that are added to a sum at once.
const GROUP_INPUTS: usize = 4;
/// Columns whose sums stay in the first-level cache.
const STRIP_COLUMNS: usize = 3072;

backend!(PORTABLE, "portable", u8, 2, Some(Tabled { pays, product: by_words }), None, true);

fn pays(inputs: usize, outputs: usize, columns: usize) -> bool {
    inputs > 1 && outputs.min(GROUP_ROWS) * columns >= 1024
}

/// Looks up each input byte once for eight outputs, in a table of words.
///
/// # Safety
///
/// The job must be sound.
unsafe fn by_words(job: &Product<'_>) {
    let mut all_sums = [0u64; STRIP_COLUMNS];
    for start in job.columns.clone().step_by(STRIP_COLUMNS) {
        let length = STRIP_COLUMNS.min(job.columns.end - start);
        // SAFETY: the strip lies within every row, and no output overlaps an input.
        let strip = |row: &*const u8| unsafe { slice::from_raw_parts(row.add(start), length) };
        for (top, outputs) in (0..).step_by(GROUP_ROWS).zip(job.outputs.chunks(GROUP_ROWS)) {
            let sums = &mut all_sums[..length];
            sums.fill(0);
            let table = |input: usize| {
                let rows = top..top + outputs.len();
                word_table(
                    rows.map(|row| job.coefficients.row(row).get(input).copied().unwrap_or(0)),
                )
            };
            for (left, inputs) in (0..).step_by(GROUP_INPUTS).zip(job.inputs.chunks(GROUP_INPUTS)) {
                // A short group repeats its last input, whose table is then zero.
                let rows: [_; GROUP_INPUTS] =
                    from_fn(|at| strip(&inputs[at.min(inputs.len() - 1)]));
                let tables: [_; GROUP_INPUTS] = from_fn(|at| table(left + at));
                for (column, sum) in sums.iter_mut().enumerate() {
                    let products = rows
                        .iter()
                        .zip(&tables)
                        .map(|(row, table)| table[usize::from(row[column])]);
                    *sum = products.fold(*sum, |sum, product| sum ^ product);
                }
            }
            let adds = job.adds;
            for (shift, output) in (0..).step_by(8).zip(outputs) {
                for (column, sum) in (start..).zip(&*sums) {
                    // SAFETY: the column lies within the output, which is initialised if it is added to.
                    unsafe {
                        let old = if adds { *output.add(column) } else { 0 };
                        output.add(column).write(old ^ (sum >> shift) as u8);
                    }
                }
            }
        }
    }
}

/// For every byte, its products with up to eight `weights`, the first in the lowest byte.
fn word_table(weights: impl DoubleEndedIterator<Item = u8> + Clone) -> [u64; 256] {
    let (mut table, products) = ([0; 256], &TABLES.products);
    for bit in (0..8).map(|power| 1 << power) {
        let word = weights
            .clone()
            .rfold(0, |word, weight| word << 8 | u64::from(products[bit][usize::from(weight)]));
        let (known, next) = table.split_at_mut(bit);
        next.iter_mut().zip(known).for_each(|(next, known)| *next = *known ^ word);
    }
    table
}

impl Vector for u8 {
    const BYTES: usize = 1;
    type Operand = u8;
    type Table = [u8; 256];
    type Factor = *const [u8; 256];

    #[inline(always)]
    unsafe fn zero() -> Self {
        0
    }

    #[inline(always)]
    unsafe fn load(source: *const u8) -> Self {
        // SAFETY: the caller promises one readable byte.
        unsafe { *source }
    }

    #[inline(always)]
    unsafe fn store(self, target: *mut u8) {
        // SAFETY: the caller promises one writable byte.
        unsafe { *target = self }
    }

    #[inline(always)]
    unsafe fn add(self, other: u8) -> u8 {
        self ^ other
    }

    #[inline(always)]
    unsafe fn operand(self) -> u8 {
        self
    }

    #[inline(always)]
    fn table(tables: &'static Tables, coefficient: u8) -> &'static Self::Table {
        &tables.products[usize::from(coefficient)]
    }

    #[inline(always)]
    unsafe fn factor(table: &Self::Table) -> Self::Factor {
        table
    }

    #[inline(always)]
    unsafe fn add_product(self, operand: u8, factor: Self::Factor) -> Self {
        // SAFETY: `factor` points to a table that outlives the product.
        self ^ unsafe { (*factor)[usize::from(operand)] }
    }
}
