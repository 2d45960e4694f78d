//! Coding throughput on this machine, through the same code that runs and repairs use.
//!
//! Each figure is the median of many timed calls, and the bytes that were timed are checked. A code
//! is timed as a storage system would run it, in [`CodeSpeed`], and call by call, in [`Measurement`].

mod buffer;
mod helper;
mod per_call;
mod prepared;
mod timing;

use std::time::Duration;

use bytes::Bytes;
use itertools::Itertools;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::gf::Kernel;
use crate::progress::{Task, Unit};
use crate::repair::{Mode, PlanError, Planner};
use crate::sim::{MAX_STORED_BYTES, Progress, Purpose, SimError, Streams};
use crate::system::System;
use per_call::Fixture;

pub use prepared::{CodeSpeed, Speed};

/// (n, k, α) with d = n − 1 and β = 1, all at the least storage.
const STANDARD_SHAPES: [(usize, usize, u64); 3] = [(6, 4, 2), (10, 5, 5), (14, 10, 4)];
const STANDARD_FILE_BYTES: usize = 1 << 20;
/// Each random row beyond B makes too little rank q times rarer. Together they make it 2^-64.
const SPARE_BITS: u32 = 64;

/// A system and a file size to measure.
#[derive(Debug, Clone)]
pub struct Workload {
    planner: Planner,
    file_bytes: usize,
}

impl Workload {
    /// The planner's system and B, on a file of `file_bytes`.
    pub fn new(planner: &Planner, file_bytes: usize) -> Self {
        Self { planner: planner.clone(), file_bytes }
    }

    /// (6,4,5), (10,5,9) and (14,10,13) at the least storage, each on a file of 1 MiB.
    pub fn standard() -> Vec<Self> {
        let workload = |(n, k, alpha)| {
            let planner =
                Planner::new(&System::uniform(n, k, n - 1, alpha, 1).ok()?, None, Mode::Blind)
                    .ok()?;
            Some(Self { planner, file_bytes: STANDARD_FILE_BYTES })
        };
        STANDARD_SHAPES.into_iter().filter_map(workload).collect()
    }

    fn spare_symbols(&self) -> usize {
        SPARE_BITS.div_ceil(self.planner.field().bits()) as usize
    }

    /// The file, and the generator that it was drawn from, unless the workload cannot be timed.
    fn file(&self) -> Result<(Bytes, ChaCha8Rng), SimError> {
        let refusal = |error: PlanError| SimError::Setting {
            key: "repair.shape",
            message: error.to_string(),
        };
        self.planner.require_stars("`bench` times repair").map_err(refusal)?;
        let (system, file_symbols) = (self.planner.system(), self.planner.file_symbols());
        let held_symbols =
            3 * system.total_alpha() + 3 * (file_symbols + self.spare_symbols()) as u64;
        let held_bytes = held_symbols.saturating_mul(self.file_bytes.div_ceil(file_symbols) as u64);
        if !(1..=MAX_STORED_BYTES).contains(&held_bytes) {
            let limit = bytesize::ByteSize(MAX_STORED_BYTES);
            let message = format!(
                "a benchmark needs a file that is not empty and codes within {limit}; change its size"
            );
            return Err(SimError::Setting { key: "file", message });
        }
        let (mut file, mut rng) =
            (vec![0; self.file_bytes], Streams::new(1, 0).rng(Purpose::Payload));
        rng.fill_bytes(&mut file);
        Ok((file.into(), rng))
    }
}

/// A step of coding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Operation {
    /// From the file to what all nodes store.
    Encode,
    /// The busiest helper's side of repairing the largest node.
    RepairHelper,
    /// The newcomer's side of that repair.
    RepairNewcomer,
    /// From B coded symbols to the file, elimination included.
    Decode,
}

/// Every measurement of one benchmark. All rates depend on the machine.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Throughput {
    /// The first kernel measured: the fastest available, or the one forced.
    pub kernel: &'static str,
    /// Threads that a large product was split over.
    pub threads: usize,
    /// Each workload as a storage system would run it, on that kernel.
    pub codes: Vec<CodeSpeed>,
    /// Single calls: by workload, then operation, then kernel. [`measure_codes`] leaves them out.
    pub results: Vec<Measurement>,
}

/// The median speed of one operation on one kernel.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// What was timed.
    pub operation: Operation,
    /// The kernel's name.
    pub kernel: &'static str,
    /// The system's n, k and d, as `(14,10,13)`.
    pub shape: String,
    /// Symbols read.
    pub inputs: usize,
    /// Symbols written.
    pub outputs: usize,
    /// The payload of one symbol.
    pub symbol_bytes: usize,
    /// The file's length.
    pub file_bytes: usize,
    /// The file's length divided by the time of one call.
    pub file_bytes_per_second: f64,
    /// Inputs × outputs × symbol bytes × pieces, divided by the time of one call.
    pub work_bytes_per_second: f64,
    /// The field.
    pub field_bits: u32,
}

/// Why a benchmark gave no figures.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ThroughputError {
    /// The workload cannot be coded.
    #[error(transparent)]
    Workload(#[from] SimError),
    /// What was timed is not the right answer.
    #[error(
        "the {0} kernel gave wrong bytes; try the portable kernel, and report this with the CPU's model"
    )]
    WrongBytes(&'static str),
}

/// Times each operation of each workload on each kernel for about `time_each`, and checks the bytes.
///
/// # Errors
///
/// If a workload's file is empty or too large for memory, or a kernel gives wrong bytes.
pub fn measure(
    workloads: &[Workload],
    kernels: &[Kernel],
    time_each: Duration,
    progress: Progress<'_>,
) -> Result<Throughput, ThroughputError> {
    use Operation::*;
    let operations = [Encode, RepairHelper, RepairNewcomer, Decode];
    let total = workloads.len() * operations.len() * kernels.len();
    let first_kernel = kernels.first().copied().unwrap_or_default();
    let mut throughput = measure_codes(workloads, first_kernel, time_each)?;
    let task = Task::new(Unit::Cases, total as u64).telling(progress);
    for workload in workloads {
        let fixture = Fixture::new(workload)?;
        for (operation, &kernel) in operations.into_iter().cartesian_product(kernels) {
            // A node that stores only zeros has no helper to time.
            if operation != RepairHelper || fixture.has_helpers() {
                throughput.results.push(fixture.measure(operation, kernel, time_each)?);
            }
            task.advance(1);
        }
    }
    Ok(throughput)
}

/// Times each workload only as a storage system would run it, which is what codes are chosen by.
///
/// # Errors
///
/// As for [`measure`].
pub fn measure_codes(
    workloads: &[Workload],
    kernel: Kernel,
    time_each: Duration,
) -> Result<Throughput, ThroughputError> {
    Ok(Throughput {
        kernel: kernel.name(),
        threads: rayon::current_num_threads(),
        codes: workloads.iter().map(|it| prepared::measure(it, kernel, time_each)).try_collect()?,
        results: Vec::new(),
    })
}

fn shape_name(system: &System) -> String {
    format!("({},{},{})", system.n(), system.k(), system.d())
}
