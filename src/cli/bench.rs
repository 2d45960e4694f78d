//! `regensim bench`.

use std::time::Duration;

use itertools::Itertools;
use regensim::gf::Kernel;
use regensim::scenario::Scenario;
use regensim::study::throughput::{self, ThroughputError, Workload};

use super::Failure;
use super::input::{ScenarioArguments, warned};
use super::output::OutputArguments;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Measure how fast codes encode, decode and repair on this machine
    #[command(after_help = "Examples:
  regensim bench
  regensim bench -n 14 -k 10 --code reed-solomon --code clay --set file.size=32MiB
  regensim bench mixed-fleet --set file.size=16MiB --threads 1")]
    Bench {
        #[command(flatten)]
        scenario: ScenarioArguments,
        /// Time to spend on each measurement
        #[arg(long, value_name = "N", default_value_t = 80, value_parser = clap::value_parser!(u64).range(0..=60_000))]
        milliseconds: u64,
        #[command(flatten)]
        output: OutputArguments,
    },
}

impl Command {
    pub fn execute(self, forced: Option<Kernel>) -> Result<(), Failure> {
        let Self::Bench { scenario, milliseconds, output } = self;
        // Overrides without a scenario are an error, not something to ignore.
        let is_standard = scenario.is_absent() && !scenario.flags.has_overrides();
        let scenarios = if is_standard { Vec::new() } else { one_for_each_code(scenario)? };
        let output =
            output.open(&scenarios.iter().flat_map(Scenario::input_paths).collect_vec())?;
        let workload = |scenario: &Scenario| -> Result<_, Failure> {
            let planner = scenario.planner(Kernel::default())?;
            Ok(Workload::new(&planner, scenario.run_settings(&planner)?.file.len()))
        };
        let workloads = if is_standard {
            Workload::standard()
        } else {
            scenarios.iter().map(workload).try_collect()?
        };
        let kernels = forced.map_or_else(|| Kernel::available().collect(), |kernel| vec![kernel]);
        let time_each = Duration::from_millis(milliseconds);
        let outcome = if scenarios.len() > 1 {
            throughput::measure_codes(&workloads, forced.unwrap_or_default(), time_each)
        } else {
            throughput::measure(&workloads, &kernels, time_each, &|_, _| {})
        };
        let result = outcome.map_err(|error| match (error, scenarios.first()) {
            (ThroughputError::Workload(error), Some(scenario)) => scenario.explain(&error).into(),
            (error @ ThroughputError::WrongBytes(_), _) => Failure::wrong_bytes(error),
            (error, _) => Failure::Failed(error.to_string()),
        })?;
        output.emit(&result, scenarios.first())
    }
}

/// The scenario with each `--code` in turn, or as it stands if there is none.
fn one_for_each_code(mut arguments: ScenarioArguments) -> Result<Vec<Scenario>, Failure> {
    if arguments.flags.codes.is_empty() {
        return Ok(vec![arguments.parse()?]);
    }
    // It is read once, as it may be standard input.
    let base = arguments.flags.base(arguments.scenario.as_ref())?;
    let codes = std::mem::take(&mut arguments.flags.codes);
    let with_code = |code| {
        arguments.flags.codes = vec![code];
        Ok(warned(arguments.flags.laid_over(base.clone())?.parse()?))
    };
    codes.into_iter().unique().map(with_code).collect()
}
