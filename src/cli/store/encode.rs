//! `regensim encode`.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use regensim::gf::Kernel;
use regensim::repair::Planner;
use regensim::scenario::Scenario;
use regensim::store::{self, Access, EncodeSettings, StoreError};

use super::batch::conclude;
use super::shares::caution;
use crate::cli::Failure;
use crate::cli::failure::tell;
use crate::cli::input::ScenarioFlags;
use crate::cli::output::print_result;
use crate::cli::progress::{shown, shown_of};

/// Cut a file into one share per node, of which any k restore it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim encode photo.jpg --scenario mixed-fleet --out shares
  regensim encode scans/*.pdf --scenario fleet.toml
  tar c project | regensim encode - --name project.tar --alpha 4 --beta 1 -n 14 -k 10 --out shares")]
pub struct Arguments {
    /// The files to protect, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The directory for the shares, which are called <NAME>.<node number>.share
    /// [default: each node's location in the scenario]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// What to name the shares after [default: the file's name, or stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Overwrite shares that exist, once all their replacements are complete
    #[arg(long)]
    force: bool,
    /// With --force, also remove the old shares of nodes that the new system does not have
    #[arg(long, requires = "force")]
    prune: bool,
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
        self.check_files()?;
        let scenario = self.flags.source(self.scenario.as_ref())?.parse()?;
        scenario.require_stars("real shares are repaired")?;
        let unplaced = |error| {
            Failure::BadInput(format!("{error}\nhelp: or give --out a directory for all shares"))
        };
        let mut settings = EncodeSettings::new(self.out.clone().unwrap_or_default(), "");
        if self.out.is_none() {
            settings.locations = scenario.locations().map_err(unplaced)?.to_vec();
        }
        (settings.overwrite, settings.prune) = (self.force, self.prune);
        settings.seed = scenario.seed();
        let planner = shown(|| scenario.planner(kernel))?;
        if scenario.eavesdropper().is_some() {
            tell(
                "warning",
                "shares hold no keys and keep nothing from an eavesdropper; encrypt the file first",
            );
        }
        if let [file] = &self.files[..] {
            return self.encode_one(file, &scenario, &planner, settings);
        }
        let batch = shown(|| store::encode_files(&planner, &self.files, &settings))?;
        caution(batch.files.iter().flat_map(|file| &file.cautions));
        conclude(&batch, self.json)
    }

    fn check_files(&self) -> Result<(), Failure> {
        let is_piped = self.files.iter().any(|file| file == "-");
        let message = if is_piped && self.scenario.as_ref().is_some_and(|path| path == "-") {
            "the file and the scenario cannot both come from standard input; give one as a path"
        } else if is_piped && self.files.len() > 1 {
            "standard input cannot be one of several files; encode it by itself"
        } else if self.name.is_some() && self.files.len() > 1 {
            "--name suits one file, and several keep their own names; leave it out"
        } else {
            return Ok(());
        };
        Err(Failure::BadInput(message.to_owned()))
    }

    fn encode_one(
        &self,
        file: &Path,
        scenario: &Scenario,
        planner: &Planner,
        mut settings: EncodeSettings,
    ) -> Result<(), Failure> {
        let (input, own_name) = match file.to_str() {
            Some("-") => (standard_input(), "stdin".as_ref()),
            _ => (File::open(file), file.file_name().unwrap_or_default()),
        };
        let input = input.map_err(|error| unread(file, &error))?;
        let before = input.metadata().map_err(|error| unread(file, &error))?;
        if before.is_dir() {
            return Err(Failure::BadInput(format!(
                "`{}` is a directory; pack it with tar, and encode that",
                file.display()
            )));
        }
        settings.name = self.name.as_deref().unwrap_or(own_name).to_owned();
        settings.access = Access::of(&before);
        let file_bytes = before.is_file().then_some(before.len());
        let outcome = shown_of(file_bytes, || store::encode(planner, &input, &settings, |_| {}));
        let encoded = outcome.map_err(|error| match error {
            StoreError::Input(error) => unread(file, &error),
            error => error.into(),
        })?;
        caution(&encoded.cautions);
        if before.is_file() && input.metadata().is_ok_and(|after| has_changed(&before, &after)) {
            let advice =
                "the shares may hold a mix of its versions; encode it again once it is at rest";
            tell("warning", format!("`{}` changed while it was read, so {advice}", file.display()));
        }
        print_result(&encoded, Some(scenario), self.json)
    }
}

fn unread(file: &Path, error: &io::Error) -> Failure {
    let path = file.display();
    match error.kind() {
        ErrorKind::NotFound => {
            Failure::BadInput(format!("there is no file `{path}`; check the path"))
        }
        _ => Failure::Failed(format!("cannot read `{path}`: {error}")),
    }
}

/// As a file, so that its permissions and changes show. A pipe counts as private.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let owned = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let owned = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    owned.map(File::from)
}

fn has_changed(before: &Metadata, after: &Metadata) -> bool {
    before.len() != after.len() || before.modified().ok() != after.modified().ok()
}
