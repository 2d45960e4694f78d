//! Throughput in words.

use super::words::{bytes, counted};
use super::{Report, Summary};
use crate::study::throughput::{Measurement, Operation, Throughput};

impl Report for Throughput {
    fn summary(&self) -> Summary {
        let last = |operation| {
            let is_wanted = |result: &&Measurement| {
                result.operation == operation && result.kernel == self.kernel
            };
            self.results.iter().rfind(is_wanted)
        };
        let mut summary = Summary::new(
            match last(Operation::Encode).zip(last(Operation::Decode)) {
                Some((encode, decode)) => format!(
                    "On {} with up to {}, a {} file on {} encodes at {} GB/s and decodes at {} GB/s.",
                    self.kernel,
                    counted(self.threads as u64, "thread"),
                    bytes(encode.file_bytes as u64),
                    encode.shape,
                    gigabytes(encode.file_bytes_per_second),
                    gigabytes(decode.file_bytes_per_second)
                ),
                None => "Nothing was measured.".to_owned(),
            },
        );
        let rows = self.results.iter().map(|result| {
            [
                result.shape.clone(),
                operation_name(result.operation).to_owned(),
                result.kernel.to_owned(),
                format!("{} → {}", result.inputs, result.outputs),
                bytes(result.symbol_bytes as u64),
                gigabytes(result.file_bytes_per_second),
                gigabytes(result.work_bytes_per_second),
            ]
        });
        let header =
            ["(n,k,d)", "Operation", "Kernel", "Symbols", "Each of", "File GB/s", "Work GB/s"];
        summary.table("Median speeds; the bytes of every operation were checked", header, rows);
        summary.note(
            "File speed is the file's length over the time of one call, so a repair step, which touches only a part \
             of the file, scores high. Work is symbols in × symbols out × symbol length. Calls include allocating \
             their output, and decoding includes elimination. Drawing and certifying coefficients is not timed. \
             A GB is 10^9 bytes.",
        );
        summary
    }
}

pub(super) fn operation_name(operation: Operation) -> &'static str {
    match operation {
        Operation::Encode => "encode",
        Operation::RepairHelper => "repair, helper",
        Operation::RepairNewcomer => "repair, newcomer",
        Operation::Decode => "decode",
    }
}

fn gigabytes(bytes: f64) -> String {
    let gigabytes = bytes / 1e9;
    if gigabytes < 0.1 { format!("{gigabytes:.4}") } else { format!("{gigabytes:.2}") }
}
