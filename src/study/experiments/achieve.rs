//! `achieve`: the largest file that survives real coding, found by Monte Carlo trials.

use crate::gf::Kernel;
use crate::scenario::{Scenario, ScenarioError};
use crate::sim::Shard;
use crate::sim::achieve::{self, Achieved, TrialCounts};
use crate::study::columns::{Caveat, Columns, Layout, Nullable, PanelLayout};
use crate::study::definition::{Command, Definition, RunError, Sliced};
use crate::study::inputs::Inputs;
use crate::study::point::Point;

pub(in crate::study) struct Achieve;

impl Definition for Achieve {
    const NAME: &'static str = "achieve";
    const COMMAND: Option<Command> = Some(Command {
        about: "Measure the largest file that survives real coding, certified and blind",
        examples: "Examples:
  regensim achieve mixed-fleet
  regensim achieve paper-small --set achieve.repairs=1000",
        flags: &[],
    });
    const ROWS: Option<&'static str> = Some("sizes");
    const COLUMNS: Columns = Columns {
        nullable: &[Nullable::EXACT_UPPER, Nullable::AVERAGE_UPPER, Nullable::BETTER_FIELD],
        named_lists: &[],
        caveats: &[
            Caveat::PROVED,
            Caveat::SAMPLED,
            Caveat::UNCERTIFIED,
            Caveat::sampled_collectors("exhaustive"),
            Caveat::new(
                "confirmed.certified",
                "false",
                "Certified repair's size was NOT confirmed on real bytes",
            ),
            Caveat::new(
                "confirmed.blind",
                "false",
                "Blind repair's size was NOT confirmed on real bytes",
            ),
        ],
    };

    type Settings = achieve::Settings;
    type Output = Achieved;

    fn settings(
        scenario: &Scenario,
        _: &mut Inputs<'_>,
        _: Kernel,
    ) -> Result<Self::Settings, ScenarioError> {
        Ok(scenario.achieve_settings().clone())
    }

    fn run(
        scenario: &Scenario,
        settings: &Self::Settings,
        kernel: Kernel,
    ) -> Result<Achieved, RunError> {
        let result = achieve::run(&scenario.planner(kernel)?, settings, &|_, _| {});
        Ok(result.map_err(|error| scenario.explain(&error))?)
    }

    fn layout(points: &[Point]) -> Layout {
        let panel = PanelLayout::of_sizes("Largest file that survived")
            .column("blind repair", "largest.blind")
            .column("certified repair", "largest.certified")
            .column("capacity", "capacity");
        Layout::new("the largest file that survived blind repair", vec![panel], points)
    }
}

impl Sliced for Achieve {
    type Tally = TrialCounts;

    fn measure(
        scenario: &Scenario,
        settings: &Self::Settings,
        shard: Shard,
        kernel: Kernel,
    ) -> Result<TrialCounts, ScenarioError> {
        achieve::measure(&scenario.planner(kernel)?, settings, shard, &|_, _| {})
            .map_err(|error| scenario.explain(&error))
    }

    fn conclude(
        scenario: &Scenario,
        settings: &Self::Settings,
        tallies: &[TrialCounts],
        kernel: Kernel,
    ) -> Result<Achieved, ScenarioError> {
        achieve::conclude(&scenario.planner(kernel)?, settings, tallies)
            .map_err(|error| scenario.explain(&error))
    }
}
