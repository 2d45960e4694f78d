//! `run`: one history of failures and repairs, on real bytes.

use itertools::Itertools;

use crate::gf::Kernel;
use crate::repair::Planner;
use crate::scenario::{Scenario, ScenarioError};
use crate::sim::{self, RunResult, RunSettings};
use crate::study::columns::{
    Caveat, Columns, Layout, Nullable, PanelLayout, Quantity, cell_text, code_label,
};
use crate::study::definition::{Definition, RunError};
use crate::study::inputs::Inputs;
use crate::study::point::Point;

pub(super) struct Run;

impl Definition for Run {
    const NAME: &'static str = "run";
    const COLUMNS: Columns = Columns {
        nullable: &[
            Nullable::new(
                "adversary.audit",
                &["audits", "bytes", "read_bytes", "redone_repairs", "redone_bytes"],
            ),
            Nullable::new("uncertified", &["reason", "symbols"]),
            Nullable::BETTER_FIELD,
        ],
        named_lists: &[],
        caveats: &[
            Caveat::new("secrecy.guarantee", "sampled", "The secret is sampled, not certified,"),
            Caveat::PROVED,
            Caveat::SAMPLED,
            Caveat::UNCERTIFIED,
            Caveat::sampled_collectors("collectors.exhaustive"),
        ],
    };

    type Settings = (Planner, RunSettings);
    type Output = RunResult;

    fn settings(
        scenario: &Scenario,
        inputs: &mut Inputs<'_>,
        kernel: Kernel,
    ) -> Result<Self::Settings, ScenarioError> {
        // The planner comes first, so that a file too large to run is refused before it is read.
        let planner = scenario.planner(kernel)?;
        let settings = inputs.run_settings(&planner)?;
        Ok((planner, settings))
    }

    fn run(
        scenario: &Scenario,
        (planner, settings): &Self::Settings,
        _: Kernel,
    ) -> Result<RunResult, RunError> {
        let result =
            sim::run(planner, settings, |_| Ok(())).map_err(|error| scenario.explain(&error))?;
        result.verdict()?;
        Ok(result)
    }

    fn layout(points: &[Point]) -> Layout {
        let results = points.iter().filter_map(Point::result);
        let kind = results.map(|result| cell_text(result.pointer("/code/kind"))).all_equal_value();
        let code = match kind.as_deref() {
            Ok("random") => "network coding",
            Ok(kind) => code_label(kind),
            Err(_) => "each point's code",
        };
        let panels = vec![
            PanelLayout::new("Repair traffic", "Payload of all repairs", Quantity::Bytes)
                .column(code, "traffic.bytes")
                .column("whole-file downloads", "traffic.whole_file_bytes")
                .column("across racks", "traffic.cross_rack_bytes"),
            PanelLayout::new("File size and rank", "Symbols", Quantity::Whole)
                .column("lowest rank", "min_rank")
                .column("file size", "file_symbols")
                .column("capacity", "capacity"),
            PanelLayout::new("Secret", "Secret (symbols)", Quantity::Whole)
                .column("kept", "secrecy.kept_symbols")
                .column("cut bound", "secrecy.cut_upper"),
            PanelLayout::new("Pollution", "Honest nodes", Quantity::Whole)
                .column("polluted at the end", "adversary.polluted_nodes"),
        ];
        Layout::new("repair traffic", panels, points)
    }
}
