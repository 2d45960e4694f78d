//! Codes in pictures: on the trade-off curve, and by what a repair moves.

use itertools::Itertools;

use super::Charts;
use crate::report::code_name::label;
use crate::report::draw::{Axis, Chart, Join, Mark, Plot, Row, Rows, Series, Style, Unit};
use crate::study::{Assessment, Comparison};

impl Charts for Assessment {}

impl Charts for Comparison {
    fn charts(&self) -> Vec<Chart> {
        vec![tradeoff(self), repairs(self)]
    }
}

fn tradeoff(comparison: &Comparison) -> Chart {
    let at = |code: &Assessment| {
        let stored = code.overhead / code.system.n() as f64;
        (code.download_ratio * stored, stored)
    };
    let is_near = |a: (f64, f64), b: (f64, f64)| (a.0 - b.0).abs() + (a.1 - b.1).abs() < 1e-9;
    // Copies lie so far out that they would press every other code into a corner.
    let shown =
        comparison.codes.iter().filter(|code| comparison.system.k() == 1 || at(code).1 < 1.0);
    let mut points: Vec<((f64, f64), Vec<String>)> = Vec::new();
    for code in shown {
        match points.iter_mut().find(|(place, _)| is_near(*place, at(code))) {
            Some((_, names)) => names.push(label(code)),
            None => points.push((at(code), vec![label(code)])),
        }
    }
    let corners = comparison.tradeoff.iter().flat_map(|tradeoff| &tradeoff.corners);
    let corners = corners.map(|corner| (corner.gamma.value(), corner.alpha.value())).collect_vec();
    let (right, top) = (points.iter().map(|it| it.0).chain(corners.clone()))
        .fold((0.0, 0.0), |(right, top), (x, y)| (x.max(right), y.max(top)));
    let rays = corners.first().zip(corners.last()).map(|(least_storage, least_bandwidth)| {
        ((1.05 * right, least_storage.1), (least_bandwidth.0, 1.05 * top))
    });
    let curve = rays.map(|(before, after)| {
        let name = format!("the limit for any {} helpers", comparison.system.d());
        Series::new(
            name,
            Style::REFERENCE,
            Join::Line,
            [&[before], &corners[..], &[after]].concat(),
        )
    });
    let marks = points.into_iter().zip(Style::all_markers());
    let marks =
        marks.map(|((at, names), style)| Series::new(names.join(", "), style, Join::Markers, [at]));
    Chart::new(
        "Storage against repair bandwidth",
        "Lower and further left is better. The curve is the least that holds a file of size 1 on equal nodes under \
         functional repair. A code that survives fewer losses, or needs certain helpers, may lie below it. \
         Whole copies lie at (1, 1).",
        Plot {
            x: Axis::new("Mean download per repair, γ (files)", Unit::Real),
            y: Axis::new("Mean storage per node, α (files)", Unit::Real),
            series: curve.into_iter().chain(marks).collect(),
        },
    )
}

fn repairs(comparison: &Comparison) -> Chart {
    let mark = |(ratio, style)| Mark::new(ratio, Unit::Real, style);
    let rows = comparison.codes.iter().map(|code| Row {
        label: label(code),
        marks: [code.download_ratio, code.read_ratio]
            .into_iter()
            .zip(Style::SERIES)
            .map(mark)
            .collect(),
    });
    let legend = ["sent", "read from disk"].into_iter().zip(Style::SERIES);
    Chart::new(
        "What a repair moves",
        "By all helpers together. The codes differ in overhead: see the table.",
        Rows::bars(Axis::new("Bytes per byte rebuilt", Unit::Real), rows).with_legend(legend),
    )
}
