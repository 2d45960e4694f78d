//! Coding throughput in pictures.

use super::Charts;
use crate::report::bench::{Job, label, operation_name};
use crate::report::draw::{Axis, Chart, Mark, Row, Rows, Style, Unit};
use crate::report::words::{bytes, counted};
use crate::study::throughput::{CodeSpeed, Measurement, Throughput};

impl Charts for Throughput {
    fn charts(&self) -> Vec<Chart> {
        let workloads =
            self.results.chunk_by(|a, b| (&a.shape, a.file_bytes) == (&b.shape, b.file_bytes));
        let per_kernel = workloads.map(|results| workload(results, self.threads));
        self.codes
            .first()
            .map(|first| codes(self, first.file_bytes))
            .into_iter()
            .chain(per_kernel)
            .collect()
    }
}

fn codes(throughput: &Throughput, file_bytes: usize) -> Chart {
    let row = |code: &CodeSpeed| {
        let mark = |(job, style): (Job, Style)| {
            Some(Mark::new(job.speed(code)?.bytes_per_second? / 1e9, Unit::Log, style))
        };
        let marks = Job::ALL.into_iter().zip(Style::SERIES).filter_map(mark).collect();
        Row { label: format!("{} {}", label(code), code.shape), marks }
    };
    Chart::new(
        "Throughput of each code",
        format!(
            "Prepared once, on a file of {}, with {} on this machine. A repair is measured by the node that it rebuilds.",
            bytes(file_bytes as u64),
            counted(throughput.threads as u64, "thread")
        ),
        Rows::dots(
            Axis::new("Throughput (GB per second)", Unit::Log),
            throughput.codes.iter().map(row),
        )
        .with_legend(Job::ALL.map(Job::name).into_iter().zip(Style::SERIES)),
    )
}

fn workload(results: &[Measurement], threads: usize) -> Chart {
    let operations = results.chunk_by(|a, b| a.operation == b.operation);
    let mark = |(result, style): (&Measurement, Style)| {
        Mark::new(result.file_bytes_per_second / 1e9, Unit::Log, style)
    };
    let rows = operations.clone().map(|kernels| Row {
        label: operation_name(kernels[0].operation).to_owned(),
        marks: kernels.iter().zip(Style::SERIES).map(mark).collect(),
    });
    let kernels = operations.take(1).flatten().map(|result| result.kernel).zip(Style::SERIES);
    let Measurement { shape, file_bytes, .. } = &results[0];
    Chart::new(
        format!("Throughput per kernel at (n,k,d) = {shape}"),
        format!(
            "The file's {} over the median time of one call, with {} on this machine.",
            bytes(*file_bytes as u64),
            counted(threads as u64, "thread")
        ),
        Rows::dots(Axis::new("Throughput (GB of file per second)", Unit::Log), rows)
            .with_legend(kernels),
    )
}
