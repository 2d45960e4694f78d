//! Coding throughput on this machine, through the same code that runs and repairs use.
//!
//! Each figure is the median of many timed calls, and the bytes that were timed are checked. A code
//! is timed as a storage system would run it, in [`CodeSpeed`], and call by call, in [`Measurement`].

mod buffer;
mod helper;
mod per_call;
mod prepared;
mod timing;
mod workload;

use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use crate::gf::Kernel;
use crate::progress::{Task, Unit};
use crate::sim::Progress;
use per_call::Fixture;

pub use per_call::{Measurement, Operation};
pub use prepared::{CodeSpeed, Speed};
pub use workload::{ThroughputError, Workload};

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
