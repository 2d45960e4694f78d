//! A run in pictures.

use std::iter::once;

use super::Charts;
use crate::report::draw::{Axis, Chart, Join, Mark, Plot, Row, Rows, Series, Style, Unit};
use crate::report::words::{self, counted};
use crate::sim::{Attack, NodeTraffic, RunResult};

/// More nodes than this are drawn by number, along an axis.
const MAX_NAMED_NODES: usize = 16;

impl Charts for RunResult {
    fn charts(&self) -> Vec<Chart> {
        if self.repairs == 0 {
            return vec![ranks(self)];
        }
        let pollution = self.adversary.as_ref().map(|attack| pollution(attack, self));
        pollution.into_iter().chain([ranks(self), traffic(self)]).collect()
    }
}

fn pollution(attack: &Attack, run: &RunResult) -> Chart {
    // The spreading takes few repairs, and would be lost on an axis of them all.
    let last = attack.pollution.last().map_or(0, |step| step.repair);
    let end = if last > 0 { run.repairs.min(last + last / 2 + 1) } else { run.repairs };
    let ends = attack.pollution.iter().skip(1).map(|step| step.repair).chain([end]);
    let steps = attack.pollution.iter().zip(ends).flat_map(|(step, end)| {
        [step.repair, end].map(|repair| (repair as f64, step.nodes as f64))
    });
    let honest = (run.system.n() - attack.liars.len()) as f64;
    let series = vec![
        Series::new("with wrong bytes", Style::SERIES[0], Join::Line, steps),
        Series::new(
            "all honest nodes",
            Style::REFERENCE,
            Join::Line,
            [(0.0, honest), (end as f64, honest)],
        ),
    ];
    let (x, y) = (Axis::new("Repairs", Unit::Whole), Axis::new("Honest nodes", Unit::Whole));
    let rest = if end < run.repairs {
        format!(" Nothing changes from there to repair {}.", run.repairs)
    } else {
        String::new()
    };
    let caption = format!(
        "Each newcomer's bytes are compared with what its rows give for the true file.{rest}"
    );
    Chart::new("Pollution", caption, Plot { x, y, series })
}

fn ranks(run: &RunResult) -> Chart {
    let starts = once(0).chain(run.rank_history.iter().map(|span| span.repair));
    let steps = starts.zip(&run.rank_history).flat_map(|(start, span)| {
        [start, span.repair].map(|repair| (repair as f64, span.min_rank as f64))
    });
    let level = |symbols: f64| [0.0, run.repairs as f64].map(|repair| (repair, symbols));
    let [of_rank, of_file, ..] = Style::SERIES;
    let join = if run.repairs == 0 { Join::Markers } else { Join::Line };
    let needed = if run.repairs == 0 { Join::Markers } else { Join::Band };
    let mut series = vec![
        Series::new("needed to decode", of_file, needed, level(run.file_symbols as f64)),
        Series::new("weakest collector", of_rank, join, steps),
    ];
    series.extend(run.capacity.filter(|&symbols| symbols != run.file_symbols as u64).map(
        |symbols| Series::new("capacity", Style::REFERENCE, Join::Line, level(symbols as f64)),
    ));
    let (x, y) = (Axis::new("Repairs", Unit::Whole), Axis::new("Rank (symbols)", Unit::Whole));
    let caption = format!(
        "The lowest rank in each span of repairs, among {} that read a newcomer.",
        if run.collectors.exhaustive { "all collectors" } else { "a sample of the collectors" }
    );
    Chart::new("The weakest collector's rank", caption, Plot { x, y, series })
}

fn traffic(run: &RunResult) -> Chart {
    let directions = if run.shape.is_star() {
        ["sent as a helper", "received as a newcomer"]
    } else {
        ["sent", "received"]
    };
    let amounts = |node: &NodeTraffic| [node.sent_bytes, node.received_bytes];
    let (nodes, axis) = (&run.traffic.nodes, Axis::new("Payload", Unit::Bytes));
    let title = "Traffic per node";
    let caption = format!("Over {}, without coefficients.", counted(run.repairs, "repair"));
    if nodes.len() > MAX_NAMED_NODES {
        let series = [0, 1].map(|side| {
            let points =
                nodes.iter().map(|node| (node.node.number() as f64, amounts(node)[side] as f64));
            Series::new(directions[side], Style::SERIES[side], Join::Markers, points)
        });
        let plot = Plot { x: Axis::new("Node", Unit::Whole), y: axis, series: series.into() };
        return Chart::new(title, caption, plot);
    }
    let mark = |(amount, style)| Mark::new(amount as f64, Unit::Bytes, style);
    let rows = nodes.iter().map(|node| Row {
        label: words::node(&run.system, node.node),
        marks: amounts(node).into_iter().zip(Style::SERIES).map(mark).collect(),
    });
    let legend = directions.into_iter().zip(Style::SERIES);
    Chart::new(title, caption, Rows::bars(axis, rows).with_legend(legend))
}
