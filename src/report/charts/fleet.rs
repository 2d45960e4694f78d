//! A fleet in pictures.

use itertools::Itertools;

use super::Charts;
use crate::fleet::{Fleet, LoneRebuild, SchemeResult};
use crate::report::amounts::time;
use crate::report::draw::{Axis, Chart, Datum, Join, Mark, Plot, Row, Rows, Series, Style, Unit};
use crate::report::fleet::names::scheme_name;

const HOUR_SECONDS: f64 = 3600.0;

impl Charts for Fleet {
    fn charts(&self) -> Vec<Chart> {
        let charts = [
            Some(loss(self)),
            rebuild(self, "disk", |scheme| scheme.rebuilds.disk.as_ref()),
            rebuild(self, "host", |scheme| scheme.rebuilds.host.as_ref()),
            bursts(self),
            Some(fills(self)),
        ];
        charts.into_iter().flatten().collect()
    }
}

/// A series for each scheme that has any points.
fn series(
    result: &Fleet,
    join: Join,
    points_of: impl Fn(&SchemeResult) -> Vec<(f64, Datum)>,
) -> Vec<Series> {
    let styled = result.schemes.iter().zip(Style::SERIES.into_iter().cycle());
    let all = styled
        .map(|(scheme, style)| Series::new(scheme_name(scheme), style, join, points_of(scheme)));
    all.filter(|series| !series.points.is_empty()).collect()
}

fn loss(result: &Fleet) -> Chart {
    let row = |scheme: &SchemeResult| Row {
        label: scheme_name(scheme),
        marks: vec![Mark::new(scheme.loss_probability, Unit::Chance, Style::SERIES[0])],
    };
    let axis =
        Axis::new(format!("Chance of any loss in {}", time(result.duration_seconds)), Unit::Chance);
    let mut caption = "Estimates with 95% intervals.".to_owned();
    if result.schemes.iter().any(|scheme| scheme.loss_probability.low <= 0.0) {
        caption += " An arrow is an interval that reaches 0, and has no dot if no loss was seen.";
    }
    caption.extend(result.warnings.iter().map(|warning| format!(" Warning: {warning}.")));
    Chart::new(
        "Chance of loss per scheme",
        caption,
        Rows::dots(axis, result.schemes.iter().map(row)),
    )
}

fn rebuild(
    result: &Fleet,
    part: &str,
    of: fn(&SchemeResult) -> Option<&LoneRebuild>,
) -> Option<Chart> {
    let longest = result.schemes.iter().filter_map(of).map(|it| it.seconds).reduce(f64::max)?;
    let (unit, unit_seconds) = match longest {
        ..120.0 => ("Seconds", 1.0),
        ..HOUR_SECONDS => ("Minutes", 60.0),
        _ => ("Hours", HOUR_SECONDS),
    };
    let series = series(result, Join::Line, |scheme| {
        let course = of(scheme).into_iter().flat_map(|rebuild| &rebuild.course);
        course.map(|point| (point.seconds / unit_seconds, point.missing_bytes.into())).collect()
    });
    let (x, y) = (
        Axis::new(format!("{unit} since the rebuild began"), Unit::Real),
        Axis::new("Still to rebuild", Unit::DecimalBytes),
    );
    let caption = format!(
        "The {part} that stores most fails while all else is well. The line flattens where the last repairs wait for a few busy disks or links."
    );
    Some(Chart::new(format!("Rebuilding a {part}"), caption, Plot { x, y, series }))
}

fn bursts(result: &Fleet) -> Option<Chart> {
    let series = series(result, Join::MarkedLine, |scheme| {
        let fatal = scheme.burst_curve.iter().filter(|point| point.loss_probability.estimate > 0.0);
        fatal.map(|point| (point.hosts as f64, point.loss_probability.into())).collect()
    });
    let (x, y) = (
        Axis::new("Hosts destroyed at once", Unit::Whole),
        Axis::new("Chance of any loss", Unit::Chance),
    );
    let caption = "The hosts are picked at random, and bars are 95% intervals. Left of a line's start, no burst was seen to lose data.";
    (!series.is_empty()).then(|| {
        Chart::new("Chance of loss against the size of a burst", caption, Plot { x, y, series })
    })
}

fn fills(result: &Fleet) -> Chart {
    let series = series(result, Join::Line, |scheme| {
        let fills = &scheme.capacity.disk_fills;
        let rank = |index: usize| index as f64 / (fills.len() - 1).max(1) as f64;
        fills.iter().enumerate().map(|(index, &fill)| (rank(index), fill.into())).collect_vec()
    });
    let (x, y) = (
        Axis::new("Disks, from the emptiest (%)", Unit::Share),
        Axis::new("Space used (%)", Unit::Share).with_zero(),
    );
    Chart::new(
        "How full the disks are",
        "A level line is an even fill. The fullest disk limits how much data fits.",
        Plot { x, y, series },
    )
}
