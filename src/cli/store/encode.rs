//! `regensim encode`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use regensim::gf::Kernel;
use regensim::store::{self, EncodeSettings, StoreError};

use super::{failure, progress};
use crate::cli::Failure;
use crate::cli::failure::tell;
use crate::cli::input::ScenarioFlags;
use crate::cli::output::print_result;

/// Cut a file into one share per node, of which any k restore it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim encode photo.jpg --scenario mixed-fleet --out shares
  tar c project | regensim encode - --name project.tar --alpha 4 --beta 1 -n 14 -k 10 --out shares")]
pub struct Arguments {
    /// The file to protect, or - for standard input
    file: PathBuf,
    /// The directory for the shares, which are called <NAME>.<node number>.share
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// What to name the shares after [default: the file's name, or stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Overwrite shares that exist, once all their replacements are complete
    #[arg(long)]
    force: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// A scenario file, or a name from `regensim example`
    #[arg(long, conflicts_with_all = ["alpha", "beta", "n"], help_heading = "Scenario")]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    flags: ScenarioFlags,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let scenario = self.flags.source(self.scenario.as_ref())?.parse()?;
        let planner = scenario.planner(kernel)?;
        let (input, file_bytes, own_name): (Box<dyn Read + Send>, _, _) =
            if self.file == Path::new("-") {
                (Box::new(io::stdin()), None, "stdin".as_ref())
            } else {
                let file = File::open(&self.file).map_err(|error| self.unread(&error))?;
                let metadata = file.metadata().map_err(|error| self.unread(&error))?;
                if metadata.is_dir() {
                    return Err(Failure::BadInput(format!(
                        "`{}` is a directory; pack it with tar, and encode that",
                        self.file.display()
                    )));
                }
                let file_bytes = metadata.is_file().then_some(metadata.len());
                (Box::new(file), file_bytes, self.file.file_name().unwrap_or_default())
            };
        if scenario.eavesdropper().is_some() {
            tell(
                "warning",
                "shares hold no keys and keep nothing from an eavesdropper; encrypt the file first",
            );
        }
        let mut settings = EncodeSettings::new(&self.out, self.name.as_deref().unwrap_or(own_name));
        (settings.overwrite, settings.seed) = (self.force, scenario.seed());
        let outcome = store::encode(&planner, input, &settings, progress(file_bytes));
        let encoded = outcome.map_err(|error| match error {
            StoreError::Input(error) => self.unread(&error),
            error => failure(error),
        })?;
        print_result(&encoded, Some(&scenario), self.json)
    }

    fn unread(&self, error: &io::Error) -> Failure {
        let path = self.file.display();
        match error.kind() {
            ErrorKind::NotFound => {
                Failure::BadInput(format!("there is no file `{path}`; check the path"))
            }
            _ => Failure::Failed(format!("cannot read `{path}`: {error}")),
        }
    }
}
