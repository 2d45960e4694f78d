//! `regensim achieve`.

use regensim::gf::Kernel;
use regensim::sim::achieve;

use super::Failure;
use super::input::ScenarioArguments;
use super::output::OutputArguments;
use super::progress::Bar;

/// Measure the largest file that survives real coding, certified and blind
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim achieve mixed-fleet
  regensim achieve paper-small --set achieve.repairs=1000")]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    output: OutputArguments,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let scenario = self.scenario.parse()?;
        let output = self.output.open()?;
        let bar = Bar::counting("trials");
        let outcome = achieve::run(
            &scenario.planner(kernel)?,
            scenario.achieve_settings(),
            &|done, total| bar.update(done, total),
        );
        drop(bar);
        output.emit(&outcome.map_err(|error| scenario.explain(&error))?, Some(&scenario))
    }
}
