//! `regensim verify`.

use itertools::Itertools;
use regensim::gf::Kernel;

use super::{Shares, failure, progress, warn};
use crate::cli::Failure;
use crate::cli::output::{print, print_result};

/// Check every share, and say whether the file can be restored and how to mend it
#[derive(clap::Args)]
#[command(after_help = "Exits with 1 if a share is damaged or missing.

Example:
  regensim verify shares/photo.jpg.*.share")]
pub struct Arguments {
    #[command(flatten)]
    shares: Shares,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let shares = self.shares.open(kernel)?;
        let verified = shares.verify(progress(Some(shares.file().file_bytes))).map_err(failure)?;
        warn(&verified.findings);
        let mut printed = print_result(&verified, None, self.json);
        if !self.json && !verified.mend.is_empty() {
            // Outside the summary, which wraps its lines, so that the commands can be pasted.
            let commands = verified.mend.iter().map(|mend| &mend.command).join("\n  ");
            printed = printed.and_then(|()| print(format_args!("\nTo mend it:\n  {commands}\n")));
        }
        // The verdict outranks a closed pipe, which would exit with 0.
        match (verified.sound, verified.restorable) {
            (true, _) => printed,
            (false, true) => Err(Failure::Failed(
                "some shares are damaged or missing; the file can still be restored".into(),
            )),
            (false, false) => {
                Err(Failure::Failed("the file cannot be restored from these shares".into()))
            }
        }
    }
}
