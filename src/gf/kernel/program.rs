//! A sequence of small products and copies, run over long rows with no work but the arithmetic.
//!
//! A step reads and writes *slots*: the caller's inputs, the caller's outputs, and rows of scratch
//! space. The rows are taken a strip of columns at a time, so that what one step writes is still in the
//! cache for the next. All that makes the pointers safe is checked once, as steps are added.

use std::fmt;
use std::ops::Range;

use super::line::Line;
use super::ordered::OrderedTables;
use super::product::{Product, Weights};
use super::{Kernel, in_shares};

/// Bytes of all inputs that stay in the cache while each step passes over them.
const CACHED_BYTES: usize = 256 << 10;
/// A strip is a multiple of this, since shorter runs are slow to fetch from memory.
const STRIP_UNIT_BYTES: usize = 2048;
/// The CPU cannot foresee reads that jump among so many rows. Once those are too long for the cache,
/// strips are short, and each is asked for some operands ahead. That halves the time of Clay.
const SCATTERED_FROM_INPUTS: usize = 256;
const SCATTERED_FROM_BYTES: usize = 4 << 20;
const SCATTERED_STRIP_BYTES: usize = 768;
const OPERANDS_AHEAD: usize = 48;
/// The addresses of up to so many operands are listed on the stack.
const STACK_OPERANDS: usize = 48;

/// A row that a step reads or writes, by its number among those of its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::gf) enum Slot {
    Input(u32),
    Output(u32),
    Scratch(u32),
}

/// One of a program's matrices.
#[derive(Debug, Clone, Copy)]
pub(in crate::gf) struct FactorsId(usize);

#[derive(Clone)]
pub(in crate::gf) struct Program {
    kernel: Kernel,
    input_count: usize,
    /// For each output and each row of scratch space, whether some step has written it.
    written_outputs: Vec<bool>,
    written_scratch: Vec<bool>,
    factors: Vec<Factors>,
    steps: Vec<Step>,
    /// Those of every step end to end, its inputs first.
    operands: Vec<Slot>,
    product_count: usize,
    multiplications: usize,
}

/// A matrix, with the tables that the program's kernel multiplies by.
#[derive(Clone)]
struct Factors {
    bytes: Vec<u8>,
    row_count: usize,
    column_count: usize,
    ordered: Option<OrderedTables>,
}

#[derive(Clone, Copy)]
enum Step {
    Product(FactorsId),
    Copy,
}

impl Factors {
    fn weights(&self) -> Weights<'_> {
        let Self { ref bytes, row_count, column_count, .. } = *self;
        Weights { bytes, stride: column_count, row_count, column_count }
    }
}

impl Program {
    pub fn new(input_count: usize, output_count: usize, kernel: Kernel) -> Self {
        Self {
            kernel,
            input_count,
            written_outputs: vec![false; output_count],
            written_scratch: Vec::new(),
            factors: Vec::new(),
            steps: Vec::new(),
            operands: Vec::new(),
            product_count: 0,
            multiplications: 0,
        }
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The products of a coefficient with a row that one run makes.
    pub fn multiplications(&self) -> usize {
        self.multiplications
    }

    /// Prepares a matrix for any number of steps.
    pub fn add_factors(&mut self, weights: Weights<'_>) -> FactorsId {
        let Weights { row_count, column_count, .. } = weights;
        let bytes = (0..row_count).map(|row| weights.row(row)).collect::<Vec<_>>().concat();
        let ordered = self.kernel.ordered_tables(weights);
        self.factors.push(Factors { bytes, row_count, column_count, ordered });
        FactorsId(self.factors.len() - 1)
    }

    /// Adds a step that overwrites `outputs` with the matrix times `inputs`.
    pub fn add_product(&mut self, factors: FactorsId, inputs: &[Slot], outputs: &[Slot]) {
        let Factors { row_count, column_count, .. } = self.factors[factors.0];
        assert_eq!((row_count, column_count), (outputs.len(), inputs.len()));
        self.add(Step::Product(factors), inputs, outputs);
        self.product_count += 1;
        self.multiplications += row_count * column_count;
    }

    pub fn add_copy(&mut self, source: Slot, target: Slot) {
        self.add(Step::Copy, &[source], &[target]);
    }

    /// Panics unless the step reads only what exists, and writes distinct rows that it does not read.
    fn add(&mut self, step: Step, inputs: &[Slot], outputs: &[Slot]) {
        for &slot in inputs {
            let exists = match slot {
                Slot::Input(number) => (number as usize) < self.input_count,
                Slot::Output(number) => self.written_outputs[number as usize],
                Slot::Scratch(number) => self.written_scratch[number as usize],
            };
            assert!(exists, "a step reads a row that nothing has written");
        }
        for (place, &slot) in outputs.iter().enumerate() {
            match slot {
                Slot::Input(_) => panic!("a step writes to an input"),
                Slot::Output(number) => {
                    let was_written =
                        std::mem::replace(&mut self.written_outputs[number as usize], true);
                    assert!(!was_written, "an output is written twice");
                }
                Slot::Scratch(number) => {
                    let is_apart = !inputs.contains(&slot) && !outputs[..place].contains(&slot);
                    assert!(is_apart, "a step writes a row that it also uses");
                    let rows = self.written_scratch.len().max(number as usize + 1);
                    self.written_scratch.resize(rows, false);
                    self.written_scratch[number as usize] = true;
                }
            }
        }
        self.steps.push(step);
        self.operands.extend(inputs.iter().chain(outputs));
    }

    /// Runs every step. Large work is split by column over the current `rayon` pool.
    pub fn run(&self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
        assert_eq!(
            [inputs.len(), outputs.len()],
            [self.input_count, self.written_outputs.len()],
            "the matrix must be outputs × inputs"
        );
        let Some(length) = outputs.first().map(|row| row.len()) else { return };
        assert!(outputs.iter().all(|row| row.len() == length), "output rows differ in length");
        assert!(inputs.iter().all(|row| row.len() == length), "rows differ in length");
        with_pointers(outputs.len(), |starts| {
            starts.iter_mut().zip(outputs).for_each(|(start, row)| *start = row.as_mut_ptr());
            let rows = &CallersRows { inputs, outputs: starts };
            // SAFETY: the rows are as many and as long as was asserted, and shares are disjoint.
            in_shares(length, self.multiplications, |columns| unsafe {
                self.run_over(rows, columns)
            });
        });
    }

    /// # Safety
    ///
    /// There must be a row for each input and output, valid over `columns`, and no other thread may
    /// use those columns of the outputs.
    unsafe fn run_over(&self, rows: &CallersRows<'_>, columns: Range<usize>) {
        let reads_ahead = !self.written_scratch.is_empty()
            && self.input_count >= SCATTERED_FROM_INPUTS
            && self.input_count * columns.len() >= SCATTERED_FROM_BYTES;
        // One product does its own blocking, and may build tables that only long rows repay.
        let strip_bytes = if self.product_count <= 1 && self.written_scratch.is_empty() {
            columns.len()
        } else if reads_ahead {
            SCATTERED_STRIP_BYTES
        } else {
            let cached = (CACHED_BYTES / self.input_count.max(1)).max(1);
            cached.next_multiple_of(STRIP_UNIT_BYTES).min(columns.len())
        };
        // An odd number of lines, as rows a power of two apart evict each other from the cache.
        let row_lines = strip_bytes.div_ceil(Line::BYTES) | 1;
        let mut scratch = Vec::<Line>::with_capacity(self.written_scratch.len() * row_lines);
        let scratch = scratch.as_mut_ptr();
        with_pointers(self.operands.len(), |addresses| {
            let mut start = columns.start;
            while start < columns.end {
                for (address, &slot) in addresses.iter_mut().zip(&self.operands) {
                    *address = match slot {
                        Slot::Input(number) => {
                            rows.inputs[number as usize].as_ptr().cast_mut().wrapping_add(start)
                        }
                        Slot::Output(number) => rows.outputs[number as usize].wrapping_add(start),
                        Slot::Scratch(number) => {
                            scratch.wrapping_add(number as usize * row_lines).cast()
                        }
                    };
                }
                // SAFETY: each address starts a strip of its row, and `add` has checked every step.
                unsafe {
                    self.run_steps(addresses, strip_bytes.min(columns.end - start), reads_ahead)
                };
                start += strip_bytes;
            }
        });
    }

    /// # Safety
    ///
    /// `addresses` must be those of the operands, each valid for `length` bytes.
    unsafe fn run_steps(&self, mut addresses: &[*mut u8], length: usize, reads_ahead: bool) {
        let mut ahead = addresses.iter().zip(&self.operands).skip(OPERANDS_AHEAD);
        let mut next_operands = |count| {
            if reads_ahead {
                for (row, slot) in ahead.by_ref().take(count) {
                    if !matches!(slot, Slot::Scratch(_)) {
                        (0..length)
                            .step_by(Line::BYTES)
                            .for_each(|at| prefetch(row.wrapping_add(at)));
                    }
                }
            }
            addresses.split_off(..count).expect("each step has its operands")
        };
        for &step in &self.steps {
            let Step::Product(FactorsId(id)) = step else {
                let ends = next_operands(2);
                // SAFETY: the two are distinct rows, of which the first has been written.
                unsafe { ends[1].copy_from_nonoverlapping(ends[0], length) };
                continue;
            };
            let factors = &self.factors[id];
            let (inputs, outputs) =
                (next_operands(factors.column_count), next_operands(factors.row_count));
            // SAFETY: pointers have one layout whether or not they are mutable. The inputs have been
            // written, and the outputs overlap no other row of the step.
            unsafe {
                if inputs.is_empty() {
                    outputs.iter().for_each(|row| row.write_bytes(0, length));
                    continue;
                }
                let inputs = std::slice::from_raw_parts(inputs.as_ptr().cast(), inputs.len());
                let coefficients = factors.weights();
                let job =
                    Product { coefficients, inputs, outputs, columns: 0..length, adds: false };
                self.kernel.run_with(&job, factors.ordered.as_ref());
            }
        }
    }
}

/// Hints that `address` is wanted soon, where that has been measured to help.
#[inline(always)]
fn prefetch(_address: *const u8) {
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

struct CallersRows<'a> {
    inputs: &'a [&'a [u8]],
    outputs: &'a [*mut u8],
}

// SAFETY: threads share the rows only to work on disjoint ranges of their columns.
unsafe impl Sync for CallersRows<'_> {}

/// Lends `work` so many pointers, without allocating if they are few.
#[inline(always)]
fn with_pointers(count: usize, work: impl FnOnce(&mut [*mut u8])) {
    let (mut on_stack, mut on_heap) = ([std::ptr::null_mut(); STACK_OPERANDS], Vec::new());
    if count > STACK_OPERANDS {
        on_heap.resize(count, std::ptr::null_mut());
    }
    work(on_stack.get_mut(..count).unwrap_or(&mut on_heap));
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (steps, inputs, outputs) =
            (self.steps.len(), self.input_count, self.written_outputs.len());
        write!(formatter, "{steps} steps from {inputs} rows to {outputs} on {}", self.kernel)
    }
}
