//! Coding throughput on this machine, through the same code that runs and repairs use.
//!
//! Each figure is the median of many timed calls, and the bytes that were timed are checked.

use std::hint::black_box;
use std::time::{Duration, Instant};

use bytes::Bytes;
use itertools::Itertools;
use rand::Rng;
use serde::Serialize;

use crate::codec::{CodedSymbol, Decoder, Encoder};
use crate::gf::{Kernel, Matrix};
use crate::progress::{Task, Unit};
use crate::repair::{HelperPolicy, Mode, PlanError, Planner, Reads, Repair};
use crate::sim::{MAX_STORED_BYTES, Progress, Purpose, SimError, Streams};
use crate::system::System;

/// (n, k, α) with d = n − 1 and β = 1, all at the least storage.
const STANDARD_SHAPES: [(usize, usize, u64); 3] = [(6, 4, 2), (10, 5, 5), (14, 10, 4)];
const STANDARD_FILE_BYTES: usize = 1 << 20;
const MIN_SAMPLES: usize = 3;
/// Short calls are timed in groups, so that reading the clock does not count.
const MIN_SAMPLE_TIME: Duration = Duration::from_micros(200);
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
    /// By workload, then operation, then kernel.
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
    let mut results = Vec::new();
    let task = Task::new(Unit::Cases, total as u64).telling(progress);
    for workload in workloads {
        let fixture = Fixture::new(workload)?;
        for (operation, &kernel) in operations.into_iter().cartesian_product(kernels) {
            results.push(fixture.measure(operation, kernel, time_each)?);
            task.advance(1);
        }
    }
    let kernel = kernels.first().copied().unwrap_or_default().name();
    Ok(Throughput { kernel, threads: rayon::current_num_threads(), results })
}

/// The inputs of every operation on one workload.
struct Fixture<'a> {
    system: &'a System,
    file: Bytes,
    encoder: Encoder,
    placement: Matrix,
    repair: Repair,
    reads: Reads,
    /// What each helper of the repair stores.
    helper_symbols: Vec<Vec<CodedSymbol>>,
    collected: Vec<CodedSymbol>,
}

impl<'a> Fixture<'a> {
    fn new(workload: &'a Workload) -> Result<Self, SimError> {
        let (system, file_symbols) = (workload.planner.system(), workload.planner.file_symbols());
        let field = workload.planner.field();
        let refusal = |error: PlanError| SimError::Setting {
            key: "repair.shape",
            message: error.to_string(),
        };
        workload.planner.require_stars("`bench` times repair").map_err(refusal)?;
        let spare_symbols = SPARE_BITS.div_ceil(field.bits()) as usize;
        let held_symbols = 3 * system.total_alpha() + 3 * (file_symbols + spare_symbols) as u64;
        let held_bytes =
            held_symbols.saturating_mul(workload.file_bytes.div_ceil(file_symbols) as u64);
        if !(1..=MAX_STORED_BYTES).contains(&held_bytes) {
            let limit = bytesize::ByteSize(MAX_STORED_BYTES);
            let message = format!(
                "a benchmark needs a file that is not empty and codes within {limit}; change its size"
            );
            return Err(SimError::Setting { key: "file", message });
        }
        let rng = &mut Streams::new(1, 0).rng(Purpose::Payload);
        let mut file = vec![0; workload.file_bytes];
        rng.fill_bytes(&mut file);
        let file = Bytes::from(file);
        let planner = workload.planner.resized(file_symbols, Mode::Blind)?;
        let encoder = Encoder::new_in(field, file.clone(), file_symbols)?;
        let holdings = planner.place(rng).holdings;
        let largest =
            system.ids().max_by_key(|&node| system.alpha(node)).expect("a system has nodes");
        let sources = planner.sources(HelperPolicy::Fastest, largest, &holdings.live(), rng);
        let repair = planner.repair(&holdings, largest, &sources, rng)?;
        let helper_rows =
            repair.plan.helpers().iter().filter_map(|helper| holdings.get(helper.node()));
        Ok(Self {
            placement: holdings.stack(system.ids()),
            helper_symbols: helper_rows.map(|rows| encoder.encode_with(rows)).try_collect()?,
            collected: encoder.encode(file_symbols + spare_symbols, rng),
            system,
            file,
            encoder,
            repair,
            reads: planner.code().reads,
        })
    }

    fn measure(
        &self,
        operation: Operation,
        kernel: Kernel,
        time: Duration,
    ) -> Result<Measurement, ThroughputError> {
        let (layout, plan) = (self.encoder.layout(), &self.repair.plan);
        let helpers = plan.helpers().iter().zip(&self.helper_symbols);
        let shape_of = |matrix: &Matrix| (matrix.column_count(), matrix.row_count());
        let ((inputs, outputs), seconds, is_right) = match operation {
            Operation::Encode => {
                let encoder = self.encoder.clone().with_kernel(kernel);
                let (seconds, symbols) =
                    median_seconds(time, || encoder.encode_with(&self.placement));
                (
                    shape_of(&self.placement),
                    seconds,
                    symbols.is_ok_and(|symbols| self.are_right(&symbols)),
                )
            }
            Operation::RepairHelper => {
                let busiest = helpers.max_by_key(|(helper, own)| helper.symbols_sent() * own.len());
                let (helper, own) = busiest.expect("d is at least 1");
                let (seconds, sent) = median_seconds(time, || helper.send(own, layout, kernel));
                let inputs = match self.reads {
                    Reads::All => own.len(),
                    Reads::Least => helper.symbols_read(),
                };
                ((inputs, helper.symbols_sent()), seconds, self.are_right(sent.rows()))
            }
            Operation::RepairNewcomer => {
                let transfers =
                    helpers.map(|(helper, own)| helper.send(own, layout, kernel)).collect_vec();
                let (seconds, kept) =
                    median_seconds(time, || plan.receive(&transfers, layout, kernel));
                (shape_of(plan.mix()), seconds, self.are_right(&kept))
            }
            Operation::Decode => {
                let (seconds, file) = median_seconds(time, || {
                    let mut decoder = Decoder::new(layout).with_kernel(kernel);
                    self.collected
                        .iter()
                        .try_for_each(|symbol| decoder.push(symbol.clone()).map(drop))?;
                    decoder.decode()
                });
                (
                    (layout.file_symbols(), layout.file_symbols()),
                    seconds,
                    file.is_ok_and(|file| file == self.file),
                )
            }
        };
        if !is_right {
            return Err(ThroughputError::WrongBytes(kernel.name()));
        }
        let work_bytes = inputs * outputs * layout.symbol_bytes() * layout.field().pieces();
        Ok(Measurement {
            operation,
            kernel: kernel.name(),
            shape: format!("({},{},{})", self.system.n(), self.system.k(), self.system.d()),
            inputs,
            outputs,
            symbol_bytes: layout.symbol_bytes(),
            file_bytes: layout.file_bytes(),
            file_bytes_per_second: layout.file_bytes() as f64 / seconds,
            work_bytes_per_second: work_bytes as f64 / seconds,
            field_bits: layout.field().bits(),
        })
    }

    /// Whether each payload is what its coefficients make of the file, by plain table lookups.
    fn are_right(&self, symbols: &[CodedSymbol]) -> bool {
        let coefficients = self.encoder.layout().matrix_of(symbols);
        let expected =
            self.encoder.clone().with_kernel(Kernel::PORTABLE).encode_with(&coefficients);
        expected.is_ok_and(|expected| expected == symbols)
    }
}

/// The median time of one call, and what the last call gave. The first calls only warm up.
fn median_seconds<T>(time: Duration, mut call: impl FnMut() -> T) -> (f64, T) {
    let started = Instant::now();
    let mut calls = 1u32;
    let mut samples = Vec::new();
    let mut last = call();
    while samples.len() < MIN_SAMPLES || started.elapsed() < time {
        let sample_started = Instant::now();
        (0..calls).for_each(|_| last = black_box(call()));
        let taken = sample_started.elapsed();
        if taken < MIN_SAMPLE_TIME {
            calls = calls.saturating_mul(2);
        } else {
            samples.push(taken.as_secs_f64() / f64::from(calls));
        }
    }
    samples.sort_by(f64::total_cmp);
    (samples[samples.len() / 2], last)
}
