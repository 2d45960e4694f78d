//! The commands on real files, and what they have in common.

mod decode;
mod destination;
mod encode;
mod repair;
mod verify;

use std::path::{Path, PathBuf};

use regensim::gf::Kernel;
use regensim::store::{Finding, ShareSet, StoreError};

use super::Failure;
use super::failure::tell;
use super::progress::Bar;

#[derive(clap::Subcommand)]
pub enum Command {
    Encode(Box<encode::Arguments>),
    Decode(decode::Arguments),
    Repair(repair::Arguments),
    Verify(verify::Arguments),
}

impl Command {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        match self {
            Self::Encode(arguments) => arguments.execute(kernel),
            Self::Decode(arguments) => arguments.execute(kernel),
            Self::Repair(arguments) => arguments.execute(kernel),
            Self::Verify(arguments) => arguments.execute(kernel),
        }
    }
}

#[derive(clap::Args)]
struct Shares {
    /// Share files, in any order and under any names
    #[arg(value_name = "SHARE", required = true)]
    paths: Vec<PathBuf>,
}

impl Shares {
    fn open(&self, kernel: Kernel) -> Result<ShareSet, Failure> {
        ShareSet::open(&self.paths, kernel).map_err(|error| {
            if let StoreError::NoShares { findings } = &error {
                warn(findings);
            }
            failure(error)
        })
    }
}

fn warn(findings: &[Finding]) {
    findings.iter().for_each(|finding| tell("warning", finding));
}

/// Warns of what a job that wrote to `output` has found, whether or not it succeeded.
fn conclude<R>(
    outcome: Result<R, StoreError>,
    shares: &ShareSet,
    output: &Path,
) -> Result<R, Failure> {
    warn(&shares.findings());
    outcome.map_err(|error| match error {
        StoreError::Output(error) => Failure::writing(output, &error),
        error => failure(error),
    })
}

/// Moves a bar through a file, and clears it when dropped.
fn progress(file_bytes: Option<u64>) -> impl FnMut(u64) + Send {
    let bar = Bar::with_template(match file_bytes {
        Some(_) => "{wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
        None => "{spinner} {bytes}, {bytes_per_sec}",
    });
    move |done| bar.update(done, file_bytes.unwrap_or(done))
}

fn failure(error: StoreError) -> Failure {
    match error {
        StoreError::Write { path, cause } => Failure::writing(&path, &cause),
        StoreError::Name { .. }
        | StoreError::TooLong
        | StoreError::AboveCapacity { .. }
        | StoreError::Unplaced { .. }
        | StoreError::System { .. }
        | StoreError::Ambiguous { .. }
        | StoreError::Leftover { .. }
        | StoreError::HelperMissing { .. }
        | StoreError::Nodes(_) => Failure::BadInput(error.to_string()),
        _ => Failure::Failed(error.to_string()),
    }
}
