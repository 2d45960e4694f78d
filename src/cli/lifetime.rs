//! The `lifetime` commands.

use regensim::gf::Kernel;
use regensim::sim::lifetime;

use super::Failure;
use super::failure::tell;
use super::input::ScenarioArguments;
use super::output::OutputArguments;
use super::progress::Bar;

#[derive(clap::Subcommand)]
pub enum Command {
    Lifetime(Arguments),
}

impl Command {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        match self {
            Self::Lifetime(arguments) => arguments.execute(kernel),
        }
    }
}

/// Estimate durability, availability and repair traffic over years, from failure rates or a trace
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim lifetime data-centre
  regensim lifetime home-pool --set 'lifetime.timeout=7 days'
  regensim lifetime --alpha 2 --beta 1 -n 6 -k 4 --set 'nodes.*.afr=2%' --set lifetime.repair_time=1d")]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    output: OutputArguments,
}

impl Arguments {
    fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let scenario = self.scenario.parse()?;
        let output = self.output.open()?;
        let (planner, settings) = (scenario.planner(kernel)?, scenario.lifetime_settings()?);
        let bar = Bar::counting("trials");
        let outcome = lifetime::run(&planner, &settings, &|done, total| bar.update(done, total));
        drop(bar);
        let result = outcome.map_err(|error| scenario.explain(&error))?;
        result.warnings.iter().for_each(|warning| tell("warning", warning));
        output.emit(&result, Some(&scenario))
    }
}
