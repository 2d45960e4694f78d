//! The `lifetime` commands.

use regensim::gf::Kernel;

use super::Failure;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn execute(self, _kernel: Kernel) -> Result<(), Failure> {
        match self {}
    }
}
