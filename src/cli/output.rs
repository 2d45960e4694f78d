//! Where a result goes.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use regensim::report::{Report, to_json};
use regensim::scenario::Scenario;
use regensim::store::PendingFile;

use super::Failure;

#[derive(clap::Args)]
pub struct OutputArguments {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Overwrite output files that exist
    #[arg(long)]
    pub force: bool,
}

/// The destinations of a result, checked before the work that makes it.
pub struct Output {
    json: bool,
}

impl OutputArguments {
    pub fn open(&self) -> Result<Output, Failure> {
        Ok(Output { json: self.json })
    }

    /// Starts another output file, under the same rule on overwriting.
    pub fn create(&self, path: &Path) -> Result<PendingFile, Failure> {
        PendingFile::create(path, self.force).map_err(|error| Failure::writing(path, &error))
    }
}

impl Output {
    pub fn emit(self, result: &impl Report, scenario: Option<&Scenario>) -> Result<(), Failure> {
        print_result(result, scenario, self.json)
    }
}

pub fn print_result(
    result: &impl Report,
    scenario: Option<&Scenario>,
    as_json: bool,
) -> Result<(), Failure> {
    if !as_json {
        return print(result.summary());
    }
    let json = to_json(result, scenario)
        .map_err(|error| Failure::Failed(format!("cannot write JSON: {error}")))?;
    print(format_args!("{json:#}\n"))
}

pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "{text}")
        .and_then(|()| out.flush())
        .map_err(|error| Failure::writing(Path::new("standard output"), &error))
}
