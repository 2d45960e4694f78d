//! `regensim decode`.

use std::io;
use std::path::Path;

use regensim::gf::Kernel;

use super::destination::Destination;
use super::{Shares, conclude, progress};
use crate::cli::Failure;

/// Restore a file from its shares
#[derive(clap::Args)]
#[command(
    after_help = "With --out -, the file goes to standard output. Its hash is checked at the end, so heed the exit code.

Examples:
  regensim decode shares/photo.jpg.*.share --out photo.jpg
  regensim decode /mnt/*/project.tar.*.share --out - | tar x"
)]
pub struct Arguments {
    #[command(flatten)]
    shares: Shares,
    #[command(flatten)]
    destination: Destination,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let shares = self.shares.open(kernel)?;
        let progress = progress(Some(shares.file().file_bytes));
        if !self.destination.is_stdout() {
            return self.destination.write(&shares, None, |file| shares.decode(file, progress));
        }
        if self.destination.json {
            return Err(Failure::BadInput(
                "--json and the file cannot both go to standard output; give --out a path".into(),
            ));
        }
        conclude(shares.decode(io::stdout(), progress), &shares, Path::new("standard output"))
            .map(drop)
    }
}
