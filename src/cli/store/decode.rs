//! `regensim decode`.

use regensim::gf::Kernel;

use super::destination::Destination;
use super::{Shares, progress};
use crate::cli::Failure;

/// Restore a file from its shares
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim decode shares/photo.jpg.*.share --out photo.jpg
  regensim decode /mnt/*/project.tar.*.share --out - | tar x")]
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
        self.destination.write(&shares, None, |output| shares.decode(output, progress))
    }
}
