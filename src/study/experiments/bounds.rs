//! `bounds`: the exact capacity, beside the paper's bounds.

use crate::capacity::Analysis;
use crate::gf::Kernel;
use crate::scenario::{Scenario, ScenarioError};
use crate::study::columns::{Columns, Layout, Nullable, PanelLayout, Quantity};
use crate::study::definition::{Definition, RunError};
use crate::study::inputs::Inputs;
use crate::study::point::Point;

pub(super) struct Bounds;

impl Definition for Bounds {
    const NAME: &'static str = "bounds";
    const COLUMNS: Columns = Columns {
        nullable: &[
            Nullable::EXACT_UPPER,
            Nullable::AVERAGE_UPPER,
            Nullable::new("lost_to_inequality", &["fraction", "value"]),
            Nullable::new("witness", &[]),
        ],
        ..Columns::PLAIN
    };

    type Settings = ();
    type Output = Analysis;

    fn settings(_: &Scenario, _: &mut Inputs<'_>, _: Kernel) -> Result<(), ScenarioError> {
        Ok(())
    }

    fn run(scenario: &Scenario, _: &(), _: Kernel) -> Result<Analysis, RunError> {
        Ok(Analysis::of(scenario.system(), &scenario.analysis_settings()))
    }

    fn layout(points: &[Point]) -> Layout {
        let panels = vec![
            PanelLayout::of_sizes("Largest file")
                .column("capacity", "capacity")
                .column("average upper bound", "bounds.average_upper.value"),
            PanelLayout::of_sizes("General bounds")
                .column("general lower", "bounds.general_lower")
                .column("general upper", "bounds.general_upper"),
            PanelLayout::new("Bounds on secrecy", "Secret (symbols)", Quantity::Whole)
                .column("secret, by the cut", "secrecy.cut_upper")
                .column("secret, by the average", "secrecy.average_upper.value"),
            PanelLayout::of_sizes("Bounds against liars")
                .column("kept, by the cut", "resilience.cut_upper")
                .column("kept, by the average", "resilience.average_upper.value"),
        ];
        Layout::new("the capacity", panels, points)
    }
}
