//! Throughput in words.

use itertools::Itertools;

use super::words::{bytes, counted, node_list};
use super::{Report, Summary};
use crate::study::throughput::{CodeSpeed, Operation, Speed, Throughput};

impl Report for Throughput {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(headline(self));
        let rows = self
            .codes
            .iter()
            .flat_map(|code| jobs(code).map(move |(job, speed)| job_row(code, job, speed)));
        let header = ["Code", "(n,k,d)", "Job", "GB/s", "One pass", "Set-up", "Work per byte"];
        summary.table("As a storage system would run them", header, rows);
        summary.note(
            "A code is prepared once, writes into buffers that it keeps, and leaves systematic data in place. \
             Encoding and decoding are in GB of the file, and a repair in GB of the node that it rebuilds, with all \
             helpers' work and the newcomer's. Work is the bytes multiplied and added, so a job with none only copies. \
             Times are medians, and a GB is 10^9 bytes. Decoded bytes were all checked, and the others by a sample.",
        );
        for code in self.codes.iter().filter(|code| code.decode.is_none()) {
            summary.note(format!(
                "{} has no decoding to time: not even all its nodes hold the file.",
                label(code)
            ));
        }
        if self.codes.iter().any(|code| code.custom) {
            summary.note("A code from a file is applied as one matrix, even if it could be done in a few sparse steps.");
        }
        if !self.results.is_empty() {
            add_single_calls(self, &mut summary);
        }
        summary
    }
}

fn headline(throughput: &Throughput) -> String {
    let Some(last) = throughput.codes.last() else { return "Nothing was measured.".to_owned() };
    // Of the standard shapes, which come with single calls, the largest speaks for all.
    let rivals = if throughput.results.is_empty() {
        &throughput.codes[..]
    } else {
        std::slice::from_ref(last)
    };
    let sentence = |code: &CodeSpeed| {
        let rate = |(job, speed): (Job, &Speed)| {
            Some(format!("{} at {} GB/s", job.verb(), gigabytes(speed.bytes_per_second?)))
        };
        let mut rates = jobs(code).filter_map(rate).collect_vec();
        let last = rates.pop().unwrap_or_else(|| "computes nothing".to_owned());
        let rates =
            if rates.is_empty() { last } else { format!("{} and {last}", rates.join(", ")) };
        format!("{} on {} {rates}", label(code), code.shape)
    };
    format!(
        "On a {} file, with {} and up to {}: {}.",
        bytes(last.file_bytes as u64),
        throughput.kernel,
        counted(throughput.threads as u64, "thread"),
        rivals.iter().map(sentence).join("; ")
    )
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Job {
    Encode,
    Decode,
    Repair,
}

impl Job {
    pub const ALL: [Self; 3] = [Self::Encode, Self::Decode, Self::Repair];

    pub fn name(self) -> &'static str {
        match self {
            Self::Encode => "encode",
            Self::Decode => "decode",
            Self::Repair => "repair",
        }
    }

    fn verb(self) -> String {
        format!("{}s", self.name())
    }

    pub fn speed(self, code: &CodeSpeed) -> Option<&Speed> {
        match self {
            Self::Encode => Some(&code.encode),
            Self::Decode => code.decode.as_ref(),
            Self::Repair => Some(&code.repair),
        }
    }
}

pub(super) fn label(code: &CodeSpeed) -> String {
    if code.custom { format!("{} (from a file)", code.code) } else { code.code.clone() }
}

fn jobs(code: &CodeSpeed) -> impl Iterator<Item = (Job, &Speed)> {
    Job::ALL.into_iter().filter_map(|job| Some((job, job.speed(code)?)))
}

fn job_row(code: &CodeSpeed, job: Job, speed: &Speed) -> [String; 7] {
    let task = match job {
        Job::Encode => job.name().to_owned(),
        Job::Decode if code.lost.is_empty() => "decode; it cannot lose node 1".to_owned(),
        Job::Decode => format!("decode without {}", node_list(&code.lost)),
        Job::Repair => format!("repair node {}", code.repaired),
    };
    [
        label(code),
        code.shape.clone(),
        task,
        speed.bytes_per_second.map_or("nothing to compute".to_owned(), gigabytes),
        duration(speed.seconds),
        duration(speed.set_up_seconds),
        format!("{:.2}", speed.work_bytes as f64 / speed.bytes.max(1) as f64),
    ]
}

fn add_single_calls(throughput: &Throughput, summary: &mut Summary) {
    let rows = throughput.results.iter().map(|result| {
        [
            result.shape.clone(),
            operation_name(result.operation).to_owned(),
            result.kernel.to_owned(),
            format!("{} → {}", result.inputs, result.outputs),
            bytes(result.symbol_bytes as u64),
            gigabytes(result.file_bytes_per_second),
        ]
    });
    let header = ["(n,k,d)", "Operation", "Kernel", "Symbols", "Each of", "File GB/s"];
    summary.table("Single calls of the codec, on each kernel", header, rows);
    summary.note(
        "A single call prepares its matrix and allocates its output each time, and decodes from random \
         symbols by elimination. Compare kernels by these figures, and codes by the first table.",
    );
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

fn duration(seconds: f64) -> String {
    if seconds < 1e-3 {
        format!("{:.1} µs", seconds * 1e6)
    } else {
        format!("{:.2} ms", seconds * 1e3)
    }
}
