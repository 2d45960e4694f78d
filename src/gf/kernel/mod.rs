//! The safe face of the SIMD code: choosing a backend, and checking what is handed to it.
//!
//! Bulk arithmetic comes down to two routines: a matrix product and Gaussian elimination. Each is
//! written once over the `Vector` trait, and a *backend* is the pair compiled for one instruction
//! set. A [`Kernel`] exists only for a backend that this CPU supports and that has passed a
//! self-test, which is what makes its methods safe to call.

mod backend;
mod eliminate;
mod line;
#[cfg(target_arch = "aarch64")]
mod neon;
mod ordered;
#[cfg(target_arch = "x86_64")]
mod planes;
mod portable;
mod product;
mod program;
mod rows;
mod self_test;
#[cfg(test)]
mod tests;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::LazyLock;

use itertools::Itertools;
use rayon::prelude::*;

use backend::{Backend, Tabled};
pub(super) use eliminate::{Clear, Elimination};
pub(super) use line::{Line, copy_start, lines_for};
use ordered::OrderedTables;
use product::Product;
pub(super) use product::Weights;
pub(super) use program::{Program, Slot};

/// Multiply-accumulates below which waking another core costs more than it saves.
const SPLIT_FROM_WORK_BYTES: usize = 16 << 20;
/// Threads split rows at multiples of a page, so that none shares a cache line.
const SPLIT_ALIGN_BYTES: usize = 4096;

/// On shorter rows, putting the tables in order takes longer than it saves in one product.
const ORDER_FROM_COLUMNS: usize = 2048;

/// The backends of this architecture, fastest first.
static BACKENDS: &[&Backend] = &[
    #[cfg(target_arch = "x86_64")]
    &x86::AVX512_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2,
    #[cfg(target_arch = "aarch64")]
    &neon::NEON,
    &portable::PORTABLE,
];

/// An implementation of the field's bulk arithmetic that this CPU can run.
///
/// All kernels give the same bytes. The default is the fastest; parse a name to force another.
/// Each is checked against plain table lookups at its first use, and passed over if it fails.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Backend);

/// Why a name gives no [`Kernel`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KernelError {
    /// No kernel has this name.
    #[error("there is no kernel `{0}`; this CPU can run {names}", names = Kernel::available().join(", "))]
    Unknown(String),
    /// The kernel needs instructions that this CPU does not have.
    #[error("this CPU lacks the instructions for `{0}`; it can run {names}", names = Kernel::available().join(", "))]
    Unsupported(String),
    /// The CPU has the kernel's instructions, and they gave wrong bytes.
    #[error(
        "the `{0}` kernel gives wrong bytes on this CPU, so it is not used; suspect the CPU or its emulator"
    )]
    Faulty(String),
}

impl Kernel {
    /// The kernel that runs on any CPU.
    pub const PORTABLE: Self = Self(&portable::PORTABLE);

    const NAMES: [&str; 5] = ["portable", "avx2", "avx2-gfni", "avx512-gfni", "neon"];

    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        BACKENDS.iter().filter_map(|backend| Self::checked(backend).ok())
    }

    /// A warning for each kernel that would be the default, had it not failed its check.
    pub fn passed_over() -> impl Iterator<Item = KernelError> {
        Self::passed_over_among(BACKENDS)
    }

    fn passed_over_among(backends: &[&'static Backend]) -> impl Iterator<Item = KernelError> {
        let refusals = backends.iter().map_while(|backend| Self::checked(backend).err());
        refusals.filter(|refusal| matches!(refusal, KernelError::Faulty(_)))
    }

    fn checked(backend: &'static Backend) -> Result<Self, KernelError> {
        if !(backend.is_supported)() {
            return Err(KernelError::Unsupported(backend.name.to_owned()));
        }
        // SAFETY: the CPU supports it.
        let is_right =
            backend.is_right.get_or_init(|| unsafe { self_test::gives_right_bytes(backend) });
        is_right
            .then_some(Self(backend))
            .ok_or_else(|| KernelError::Faulty(backend.name.to_owned()))
    }

    /// The name that parses to this kernel.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// Overwrites each output with the sum of the inputs times its row of `coefficients`.
    pub(super) fn combine(
        self,
        coefficients: Weights<'_>,
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) {
        let length = outputs.first().map_or(0, |row| row.len());
        assert!(outputs.iter().all(|row| row.len() == length), "output rows differ in length");
        let outputs = outputs.iter_mut().map(|row| row.as_mut_ptr()).collect_vec();
        // SAFETY: the outputs are exclusive borrows of `length` bytes each.
        unsafe { self.multiply_raw(coefficients, inputs, &outputs, length) }
    }

    /// As [`Self::combine`], into a new buffer of rows end to end that is never zeroed first.
    pub(super) fn combined(
        self,
        coefficients: Weights<'_>,
        inputs: &[&[u8]],
        length: usize,
    ) -> Vec<u8> {
        let total = length.checked_mul(coefficients.row_count).expect("capacity overflow");
        let mut rows = Vec::<u8>::with_capacity(total);
        let start = rows.as_mut_ptr();
        let outputs = (0..coefficients.row_count).map(|row| start.wrapping_add(row * length));
        // SAFETY: the outputs tile the new allocation, and the product writes every byte of them.
        unsafe {
            self.multiply_raw(coefficients, inputs, &outputs.collect_vec(), length);
            rows.set_len(total);
        }
        rows
    }

    /// # Safety
    ///
    /// Each output must be writable for `length` bytes and overlap no other row.
    unsafe fn multiply_raw(
        self,
        coefficients: Weights<'_>,
        inputs: &[&[u8]],
        outputs: &[*mut u8],
        length: usize,
    ) {
        assert_eq!(
            (coefficients.row_count, coefficients.column_count),
            (outputs.len(), inputs.len()),
            "the matrix must be outputs × inputs"
        );
        if outputs.is_empty() || length == 0 {
            return;
        }
        assert!(inputs.iter().all(|row| row.len() == length), "rows differ in length");
        if inputs.is_empty() {
            // SAFETY: the caller promises `length` writable bytes.
            return outputs.iter().for_each(|row| unsafe { row.write_bytes(0, length) });
        }
        let inputs = &inputs.iter().map(|row| row.as_ptr()).collect_vec();
        let whole = &Product { coefficients, inputs, outputs, columns: 0..length, adds: false };
        let tables =
            if length >= ORDER_FROM_COLUMNS { self.ordered_tables(coefficients) } else { None };
        // SAFETY: the checks above make the job sound, and the shares are disjoint columns.
        let run = |columns| unsafe { self.run_with(&whole.over(columns), tables.as_ref()) };
        in_shares(length, inputs.len() * outputs.len(), run);
    }

    /// The tables for [`Self::run_with`], if this kernel has any for a matrix of this size.
    fn ordered_tables(self, weights: Weights<'_>) -> Option<OrderedTables> {
        (self.0.ordered?.tables)(weights)
    }

    /// # Safety
    ///
    /// The job must be sound and not add, and any `tables` must be this kernel's for its coefficients.
    #[inline]
    unsafe fn run_with(self, job: &Product<'_>, tables: Option<&OrderedTables>) {
        // SAFETY: a `Kernel` exists only for a supported backend, and the columns hold a register.
        unsafe {
            match self.0.ordered.zip(tables) {
                Some((ordered, tables)) if job.columns.len() >= self.0.vector_bytes => {
                    (ordered.product)(job, tables);
                }
                _ => self.run(job),
            }
        }
    }

    /// # Safety
    ///
    /// The job must be sound.
    unsafe fn run(self, job: &Product<'_>) {
        let pays = |it: &&Tabled| (it.pays)(job.inputs.len(), job.outputs.len(), job.columns.len());
        let product = self.0.tabled.as_ref().filter(pays).map_or(self.0.product, |it| it.product);
        // SAFETY: a `Kernel` exists only for a supported backend, and tables pay only on long rows.
        unsafe { product(job) }
    }

    /// `columns` rounded up to whole registers, which a padded matrix row always holds.
    pub(super) fn padded(self, columns: usize) -> usize {
        columns.next_multiple_of(self.0.vector_bytes)
    }

    /// Runs the elimination and returns the number of pivot rows.
    pub(super) fn eliminate(self, job: Elimination<'_>) -> usize {
        // SAFETY: a `Kernel` exists only for a supported backend.
        unsafe { (self.0.eliminate)(job) }
    }
}

/// Has `run` cover rows of `length`, whose every column takes so many `multiplications`. If that is
/// much work, each thread of the current `rayon` pool gets a share of the columns.
#[inline]
fn in_shares(length: usize, multiplications: usize, run: impl Fn(Range<usize>) + Sync) {
    let work_bytes = length.saturating_mul(multiplications);
    if work_bytes < SPLIT_FROM_WORK_BYTES || rayon::current_num_threads() == 1 {
        return run(0..length);
    }
    let share = length.div_ceil(rayon::current_num_threads()).next_multiple_of(SPLIT_ALIGN_BYTES);
    let starts = (0..length).into_par_iter().step_by(share);
    starts.for_each(|start| run(start..length.min(start + share)));
}

impl Default for Kernel {
    fn default() -> Self {
        static FASTEST: LazyLock<Option<Kernel>> = LazyLock::new(|| Kernel::available().next());
        FASTEST.unwrap_or(Self::PORTABLE)
    }
}

impl FromStr for Kernel {
    type Err = KernelError;

    fn from_str(name: &str) -> Result<Self, KernelError> {
        let wanted = name.to_ascii_lowercase();
        match BACKENDS.iter().find(|backend| backend.name == wanted) {
            Some(backend) => Self::checked(backend),
            None if Self::NAMES.contains(&wanted.as_str()) => Err(KernelError::Unsupported(wanted)),
            None => Err(KernelError::Unknown(name.to_owned())),
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
