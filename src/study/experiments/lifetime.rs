//! `lifetime`: durability, availability and repair traffic over years.

use itertools::Itertools;

use crate::gf::Kernel;
use crate::scenario::{Scenario, ScenarioError, Source};
use crate::sim::Shard;
use crate::sim::lifetime::{self, TrialSums};
use crate::study::columns::{
    Caveat, Columns, Layout, Nullable, PanelLayout, Quantity, code_label, names_in,
};
use crate::study::definition::{Definition, RunError, Sliced};
use crate::study::inputs::Inputs;
use crate::study::point::Point;

pub(super) const SCHEMES: &str = "schemes";
pub(super) const INTERVAL: &[&str] = &["estimate", "low", "high"];
const REPAIR_TIMES: &[&str] =
    &["mean", "median", "p90", "p99", "max", "median_interval", "p90_interval", "p99_interval"];
const NODE_LOAD: &[&str] = &["node", "sent_bytes_per_year", "received_bytes_per_year"];

pub(in crate::study) struct Lifetime;

impl Definition for Lifetime {
    const NAME: &'static str = "lifetime";
    const ROWS: Option<&'static str> = Some(SCHEMES);
    const COLUMNS: Columns = Columns {
        nullable: &[
            Nullable::new("racks", &[]),
            Nullable::new("trace", &[]),
            Nullable::new("schemes.*.sector_loss_probability", INTERVAL),
            Nullable::new("schemes.*.repair_seconds", REPAIR_TIMES),
            Nullable::new("schemes.*_interval", INTERVAL),
            Nullable::new("schemes.*.busiest_node", NODE_LOAD),
            Nullable::BETTER_FIELD,
        ],
        named_lists: &[SCHEMES],
        caveats: &[
            Caveat::PROVED,
            Caveat::SAMPLED,
            Caveat::UNCERTIFIED,
            Caveat::new("stopped", "budget", "The trials ran out before the intervals were tight"),
        ],
    };

    type Settings = lifetime::Settings;
    type Output = lifetime::Lifetime;

    fn parse(source: &Source) -> Result<Scenario, ScenarioError> {
        source.parse_for_lifetime()
    }

    fn settings(
        _: &Scenario,
        inputs: &mut Inputs<'_>,
        _: Kernel,
    ) -> Result<Self::Settings, ScenarioError> {
        inputs.lifetime_settings()
    }

    fn run(
        scenario: &Scenario,
        settings: &Self::Settings,
        kernel: Kernel,
    ) -> Result<Self::Output, RunError> {
        let result = lifetime::run(&scenario.planner(kernel)?, settings, &|_, _| {});
        Ok(result.map_err(|error| scenario.explain(&error))?)
    }

    fn layout(points: &[Point]) -> Layout {
        layout_of_schemes(points)
    }
}

/// Shows every scheme that ran at any point. The headline is about each point's own code,
/// which is its first scheme.
pub(super) fn layout_of_schemes(points: &[Point]) -> Layout {
    let names_by_point = points.iter().map(|point| names_in(point, SCHEMES)).collect_vec();
    let names = names_by_point.iter().flatten().unique().cloned().collect_vec();
    let panels = vec![
        PanelLayout::new("Chance of loss", "Chance of loss", Quantity::Chance).column_of_each(
            SCHEMES,
            &names,
            "loss_probability",
        ),
        PanelLayout::new("Repair traffic", "Payload per year", Quantity::DecimalBytes)
            .column_of_each(SCHEMES, &names, "traffic_bytes_per_year"),
    ];
    let own_codes = names_by_point.iter().map(|names| names.first());
    let subject = match own_codes.clone().flatten().all_equal_value() {
        Ok(name) => format!("{}'s estimated chance of loss", code_label(name)),
        Err(_) => "the estimated chance of loss under the point's own code".to_owned(),
    };
    let subject_keys = own_codes.map(|own_code| match own_code {
        Some(name) => format!("{SCHEMES}.{name}.loss_probability"),
        None => String::new(),
    });
    Layout { panels, subject, subject_keys: subject_keys.collect() }
}

impl Sliced for Lifetime {
    type Tally = TrialSums;

    fn measure(
        scenario: &Scenario,
        settings: &Self::Settings,
        shard: Shard,
        kernel: Kernel,
    ) -> Result<TrialSums, ScenarioError> {
        lifetime::measure(&scenario.planner(kernel)?, settings, shard, &|_, _| {})
            .map_err(|error| scenario.explain(&error))
    }

    fn conclude(
        scenario: &Scenario,
        settings: &Self::Settings,
        tallies: &[TrialSums],
        kernel: Kernel,
    ) -> Result<Self::Output, ScenarioError> {
        lifetime::conclude(&scenario.planner(kernel)?, settings, tallies)
            .map_err(|error| scenario.explain(&error))
    }
}
