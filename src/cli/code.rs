//! `regensim code`.

use std::io::BufWriter;
use std::path::PathBuf;

use regensim::code::MAX_CODE_FILE_BYTES;
use regensim::gf::Kernel;
use regensim::study::Assessment;

use super::Failure;
use super::failure::{is_standard_output, tell};
use super::input::ScenarioArguments;
use super::output::{OutputArguments, to_standard_output};

/// Check one code: what it survives and what its repairs cost. Write it out as a start for your own
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim code mine.json
  regensim code --code clay -n 6 -k 4 --out clay.json")]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Write the code's rows and repairs to FILE, or with - print them in place of the result
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArguments,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let scenario = self.scenario.parse()?;
        scenario.require_stars("`code` counts repairs")?;
        let (planner, in_use) = (scenario.planner(kernel)?, scenario.input_paths());
        let output = self.output.open(&[&in_use[..], self.out.as_slice()].concat())?;
        if let Some(path) = &self.out {
            let code = planner.exact_code().ok_or(Failure::BadInput(
                "a random code has no fixed rows to write; name an exact one with --code, or use `run --transcript`".to_owned(),
            ))?;
            if is_standard_output(path) {
                return to_standard_output(|out| code.write_json(out));
            }
            let file = self.output.create(path, &in_use)?;
            let written = code.write_json(BufWriter::new(file.file()));
            written.and_then(|()| file.commit()).map_err(|error| Failure::writing(path, error))?;
            if path.metadata().is_ok_and(|file| file.len() > MAX_CODE_FILE_BYTES) {
                tell("warning", "the file is too large for --code to read back");
            }
        }
        let assessment = Assessment::of(&planner, scenario.seed());
        output.emit(&assessment.map_err(|error| scenario.explain(&error.into()))?, Some(&scenario))
    }
}
