//! `fleet`: capacity, rebuild times and durability of a whole fleet.

use super::lifetime::{INTERVAL, SCHEMES, layout_of_schemes};
use crate::fleet::{self, Tally};
use crate::gf::Kernel;
use crate::scenario::{Scenario, ScenarioError, Source};
use crate::sim::Shard;
use crate::study::columns::{Columns, Layout, Nullable};
use crate::study::definition::{Definition, RunError, Sliced};
use crate::study::inputs::Inputs;
use crate::study::point::Point;

const REBUILD: &[&str] = &["bytes", "seconds", "bottleneck"];

pub(super) struct Fleet;

impl Definition for Fleet {
    const NAME: &'static str = "fleet";
    const ROWS: Option<&'static str> = Some(SCHEMES);
    const COLUMNS: Columns = Columns {
        nullable: &[
            Nullable::new("advice", &["change", "is_confirmed"]),
            Nullable::new("burst", &["hosts", "every_seconds"]),
            Nullable::new("bad_sectors", &["every_seconds", "scrub_seconds"]),
            Nullable::new("schemes.*_loss_probability", INTERVAL),
            Nullable::new("schemes.*.rebuilds.disk", REBUILD),
            Nullable::new("schemes.*.rebuilds.host", REBUILD),
        ],
        named_lists: &[SCHEMES],
        caveats: &[],
    };

    type Settings = fleet::Settings;
    type Output = fleet::Fleet;

    fn parse(source: &Source) -> Result<Scenario, ScenarioError> {
        source.parse_for_fleet()
    }

    fn settings(
        _: &Scenario,
        inputs: &mut Inputs<'_>,
        kernel: Kernel,
    ) -> Result<Self::Settings, ScenarioError> {
        inputs.fleet_settings(kernel)
    }

    fn run(
        scenario: &Scenario,
        settings: &Self::Settings,
        _: Kernel,
    ) -> Result<Self::Output, RunError> {
        Ok(fleet::run(settings).map_err(|error| scenario.explain_fleet(&error))?)
    }

    fn layout(points: &[Point]) -> Layout {
        layout_of_schemes(points)
    }
}

impl Sliced for Fleet {
    type Tally = Tally;

    fn measure(
        scenario: &Scenario,
        settings: &Self::Settings,
        shard: Shard,
        _: Kernel,
    ) -> Result<Tally, ScenarioError> {
        fleet::measure(settings, shard).map_err(|error| scenario.explain_fleet(&error))
    }

    fn conclude(
        scenario: &Scenario,
        settings: &Self::Settings,
        tallies: &[Tally],
        _: Kernel,
    ) -> Result<Self::Output, ScenarioError> {
        fleet::conclude(settings, tallies).map_err(|error| scenario.explain_fleet(&error))
    }
}
