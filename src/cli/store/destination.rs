//! Where a restored file or a new share goes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use regensim::report::Report;
use regensim::store::{PendingFile, ShareSet, StoreError};
use regensim::system::NodeId;

use super::{failure, warn};
use crate::cli::Failure;
use crate::cli::output::print_result;

#[derive(clap::Args)]
pub struct Destination {
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Overwrite that file if it exists, once its replacement is complete
    #[arg(long)]
    force: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Destination {
    /// Runs `job` on the output, warns of what it found in `shares`, and prints its result.
    /// Of the shares, only one of the node `replacing` may be overwritten.
    pub fn write<R: Report>(
        &self,
        shares: &ShareSet,
        replacing: Option<NodeId>,
        job: impl FnOnce(&mut (dyn Write + Send)) -> Result<R, StoreError>,
    ) -> Result<(), Failure> {
        let is_stdout = ["-", "/dev/stdout"].map(Path::new).contains(&self.out.as_path());
        if is_stdout && self.json {
            return Err(Failure::BadInput(
                "--json and the file cannot both go to standard output; give --out a path".into(),
            ));
        }
        let name = if is_stdout { Path::new("standard output") } else { &self.out };
        let unwritten = |error| Failure::writing(name, &error);
        let pending = if is_stdout {
            None
        } else {
            self.spare(shares, replacing)?;
            Some(PendingFile::create(&self.out, self.force).map_err(unwritten)?)
        };
        let outcome = match &pending {
            Some(pending) => job(&mut pending.file()),
            None => job(&mut io::stdout()),
        };
        warn(&shares.findings());
        let result = outcome.map_err(|error| match error {
            StoreError::Output(error) => unwritten(error),
            error => failure(error),
        })?;
        let Some(pending) = pending else { return Ok(()) };
        pending.commit().map_err(unwritten)?;
        print_result(&result, None, self.json)
    }

    /// A slip in `--out` must not cost another node its share, even under `--force`.
    fn spare(&self, shares: &ShareSet, replacing: Option<NodeId>) -> Result<(), Failure> {
        let Ok(target) = self.out.canonicalize() else { return Ok(()) };
        let is_victim = |&(node, path): &(NodeId, &Path)| {
            Some(node) != replacing && path.canonicalize().is_ok_and(|path| path == target)
        };
        shares.paths().find(is_victim).map_or(Ok(()), |(node, path)| {
            Err(Failure::BadInput(format!(
                "`{}` is the share of node {node}, and would be lost; give --out another name",
                path.display()
            )))
        })
    }
}
