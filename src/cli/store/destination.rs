//! Where a restored file or a new share goes.

use std::fs::File;
use std::path::{Path, PathBuf};

use regensim::report::Report;
use regensim::store::{PendingFile, ShareSet, StoreError};
use regensim::system::NodeId;

use super::{Failure, conclude};
use crate::cli::output::print_result;

#[derive(clap::Args)]
pub struct Destination {
    /// The file to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Overwrite that file if it exists, once its replacement is complete
    #[arg(long)]
    force: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

impl Destination {
    pub fn is_stdout(&self) -> bool {
        ["-", "/dev/stdout"].map(Path::new).contains(&self.out.as_path())
    }

    /// Runs `job` on the file, which appears only if it succeeds, and prints its result.
    /// Of the shares, only one of the node `replacing` may be overwritten.
    pub fn write<R: Report>(
        &self,
        shares: &ShareSet,
        replacing: Option<NodeId>,
        job: impl FnOnce(&File) -> Result<R, StoreError>,
    ) -> Result<(), Failure> {
        self.spare(shares, replacing)?;
        let unwritten = |error| Failure::writing(&self.out, &error);
        let pending = PendingFile::create(&self.out, self.force).map_err(unwritten)?;
        let result = conclude(job(pending.file()), shares, &self.out)?;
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
