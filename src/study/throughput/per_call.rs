//! Single calls of the codec, each of which prepares its matrix and allocates its output anew.

use std::cell::RefCell;
use std::time::Duration;

use bytes::Bytes;
use itertools::Itertools;
use serde::Serialize;

use super::timing::median_seconds;
use super::workload::{ThroughputError, Workload, shape_name};
use crate::codec::{CodedSymbol, Decoder, Encoder};
use crate::gf::{Kernel, Matrix};
use crate::repair::{HelperPolicy, Mode, Reads, Repair};
use crate::sim::SimError;
use crate::system::System;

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

/// The inputs of every operation on one workload.
pub(super) struct Fixture<'a> {
    system: &'a System,
    file: Bytes,
    encoder: Encoder,
    placement: Matrix,
    repair: Repair,
    reads: Reads,
    /// What each helper of the repair stores.
    helper_symbols: Vec<Vec<CodedSymbol>>,
    collected: Vec<CodedSymbol>,
    /// The latest symbols that were found right. The next kernel should give the same.
    checked: RefCell<Vec<CodedSymbol>>,
}

impl<'a> Fixture<'a> {
    pub fn new(workload: &'a Workload) -> Result<Self, SimError> {
        let (system, file_symbols) = (workload.planner.system(), workload.planner.file_symbols());
        let field = workload.planner.field();
        let (file, mut rng) = workload.file()?;
        let rng = &mut rng;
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
            collected: encoder.encode(file_symbols + workload.spare_symbols(), rng),
            checked: RefCell::default(),
            system,
            file,
            encoder,
            repair,
            reads: planner.code().reads,
        })
    }

    pub fn has_helpers(&self) -> bool {
        !self.helper_symbols.is_empty()
    }

    pub fn measure(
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
                let (helper, own) = busiest.expect("it is timed only if there are helpers");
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
            shape: shape_name(self.system),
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
        if *self.checked.borrow() == symbols {
            return true;
        }
        let coefficients = self.encoder.layout().matrix_of(symbols);
        let expected =
            self.encoder.clone().with_kernel(Kernel::PORTABLE).encode_with(&coefficients);
        self.checked.replace(expected.unwrap_or_default());
        *self.checked.borrow() == symbols
    }
}
