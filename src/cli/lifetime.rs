//! `regensim lifetime`. It is written by hand because it adds a hint to some of its errors.

use regensim::gf::Kernel;
use regensim::scenario::ScenarioError;
use regensim::sim::lifetime;
use regensim::study::{Experiment, Slice};

use super::Failure;
use super::input::{ScenarioArguments, warned};
use super::output::{OutputArguments, ShardArgument, print_slice};

/// Estimate durability, availability and repair traffic over years, from failure rates or a trace
#[derive(clap::Args)]
#[command(after_help = "Examples:
  regensim lifetime data-centre
  regensim lifetime home-pool --set 'lifetime.timeout=7 days'
  regensim lifetime --alpha 2 --beta 1 -n 6 -k 4 \\
    --set 'nodes.*.afr=2%' --set lifetime.repair_time=1d")]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    slice: ShardArgument,
    #[command(flatten)]
    output: OutputArguments,
}

impl Arguments {
    pub fn execute(self, kernel: Kernel) -> Result<(), Failure> {
        let scenario = warned(self.scenario.source()?.parse_for_lifetime()?);
        let output = self.output.open(&scenario.input_paths())?;
        if let Some(shard) = self.slice.shard {
            let slice = Slice::trials(Experiment::Lifetime, &scenario, shard, kernel);
            return print_slice(&slice.map_err(lacking_keys)?);
        }
        let planner = scenario.planner(kernel)?;
        let result = lifetime::run(&planner, &scenario.lifetime_settings()?, &|_, _| {})
            .map_err(|error| lacking_keys(scenario.explain(&error)))?;
        output.emit_with_warnings(&result, &scenario)
    }
}

/// Says how to give the keys that `lifetime` needs, since none has a flag of its own.
fn lacking_keys(error: ScenarioError) -> Failure {
    let example = "--set 'nodes.*.afr=2%' or --set lifetime.trials=1000000";
    Failure::BadInput(format!("{error}\nhelp: any key can be given as a flag, as in {example}"))
}
