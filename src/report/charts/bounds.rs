//! A system's capacity in pictures: among its bounds, as a cut, and as a trade-off.

use itertools::Itertools;

use super::{Charts, graphs};
use crate::capacity::{Analysis, Bounds, Corner, Failure, Tradeoff, Witness};
use crate::report::draw::{
    Axis, Chart, Flow, FlowStep, Join, Mark, Plot, Row, Rows, Series, Style, Unit,
};
use crate::report::words::{self, counted, grouped};
use crate::system::{NodeId, System};

const MAX_STEPS_DRAWN: usize = 10;

impl Charts for Analysis {
    fn charts(&self) -> Vec<Chart> {
        if !self.system.model().is_star() {
            return graphs::of_model(self);
        }
        let sizes = sizes(Vec::new(), self.capacity, &self.bounds);
        let witness = self.witness.as_ref().map(|witness| flow_graph(witness, &self.system));
        let tradeoff = self.tradeoff.as_ref().and_then(tradeoff);
        [Some(sizes), witness, tradeoff].into_iter().flatten().collect()
    }
}

/// Measured sizes, if there are any, on one axis with the capacity and every bound.
pub(super) fn sizes(measured: Vec<(String, u64)>, capacity: Option<u64>, bounds: &Bounds) -> Chart {
    let row = |label: &str, symbols: f64, style| Row {
        label: label.to_owned(),
        marks: vec![Mark::new(symbols, Unit::Whole, style)],
    };
    let whole = |label: &str, symbols: u64, style| row(label, symbols as f64, style);
    let [of_trials, of_bound, of_capacity, ..] = Style::SERIES;

    let rows = measured.iter().map(|(label, symbols)| whole(label, *symbols, of_trials));
    let rows = rows.chain(capacity.map(|symbols| whole("capacity", symbols, of_capacity)));
    let has_bounds = bounds.reason.is_none();
    let theory = [
        Some(row("average upper", bounds.average_upper.value(), of_bound)),
        Some(whole("general upper", bounds.general_upper, of_bound)),
        bounds.helper_upper.map(|symbols| whole("helper upper", symbols, of_bound)),
        bounds.helper_lower.map(|symbols| whole("helper lower", symbols, of_bound)),
        Some(whole("general lower", bounds.general_lower, of_bound)),
    ];
    let legend = [
        (!measured.is_empty()).then_some(("measured", of_trials)),
        capacity.map(|_| ("exact", of_capacity)),
        has_bounds.then_some(("bound", of_bound)),
    ];
    let axis = Axis::new("File size (symbols)", Unit::Whole);
    let figure =
        Rows::dots(axis, rows.chain(has_bounds.then_some(theory).into_iter().flatten().flatten()))
            .with_legend(legend.into_iter().flatten())
            .with_reference(capacity.map(|symbols| symbols as f64));
    let (title, caption) = match capacity {
        None => {
            ("Bounds on the capacity", "The capacity lies between the lower and the upper bounds.")
        }
        Some(_) if measured.is_empty() => {
            ("Capacity and bounds", "The dotted line is the capacity.")
        }
        Some(_) => (
            "Measured size, capacity and bounds",
            "A measured size is the largest that passed the trials. The dotted line is the capacity.",
        ),
    };
    Chart::new(title, caption, figure)
}

fn flow_graph(witness: &Witness, system: &System) -> Chart {
    let (drawn, rest) = witness.failures.split_at(witness.failures.len().min(MAX_STEPS_DRAWN));
    let steps = (0..drawn.len()).map(|index| flow_step(&drawn[index], &drawn[..index], system));
    let sum = |failures: &[Failure]| failures.iter().map(|failure| failure.symbols).sum();
    let mut total = vec![format!("The cut carries {}", counted(sum(&witness.failures), "symbol"))];
    if !rest.is_empty() {
        let steps = counted(rest.len() as u64, "later step");
        total.push(format!("{} of them in {steps}, not drawn", grouped(sum(rest))));
    }
    Chart::new(
        "The witness as an information flow graph",
        "Nodes fail from the top down. Each newcomer downloads Σβ symbols from nodes that have \
         not failed, which are drawn as one with the source, and more from the newcomers above it \
         (grey). It stores α. The bold edges cross the dashed cut towards the collector, and add up \
         to the capacity.",
        Flow { steps: steps.collect(), total },
    )
}

fn flow_step(failure: &Failure, earlier: &[Failure], system: &System) -> FlowStep {
    let step_of = |node: NodeId| earlier.iter().position(|failure| failure.node == node);
    let transfers =
        failure.helpers.iter().copied().zip(system.betas(failure.node, &failure.helpers));
    let (relayed, direct): (Vec<_>, Vec<_>) =
        transfers.partition(|&(helper, _)| step_of(helper).is_some());
    let amount = |name: &str, symbols: u64| {
        let exact = grouped(symbols);
        vec![
            format!("{name} = {exact}"),
            exact,
            format!("≈{symbols:.2e}"),
            format!("≈{symbols:.0e}"),
        ]
    };
    let total = |transfers: &[(NodeId, u64)]| {
        amount("Σβ", transfers.iter().fold(0, |sum, (_, beta)| beta.saturating_add(sum)))
    };
    let helpers = direct.iter().map(|&(helper, _)| helper).collect_vec();
    let senders = [words::node_list(&helpers), counted(helpers.len() as u64, "node")];
    let name = words::node(system, failure.node);
    FlowStep {
        name: vec![format!("Node {name}"), name, format!("Node {}", failure.node)],
        downloaded: total(&direct),
        senders: senders.map(|senders| format!("from {senders}")).into(),
        relayed: total(&relayed),
        relaying_steps: relayed.iter().filter_map(|&(helper, _)| step_of(helper)).collect(),
        storage: amount("α", system.alpha(failure.node)),
        cut: failure.limited_by,
    }
}

fn tradeoff(tradeoff: &Tradeoff) -> Option<Chart> {
    let at = |corner: &Corner| (corner.gamma.value(), corner.alpha.value());
    let given = at(tradeoff.system.as_ref()?);
    let (least_storage, least_bandwidth) =
        (at(tradeoff.corners.first()?), at(tradeoff.corners.last()?));
    // Past its ends the curve goes on as rays, and the system may lie on one. The NaN breaks the
    // line between the two.
    let rays = [
        (least_bandwidth.0, 1.05 * least_bandwidth.1.max(given.1)),
        least_bandwidth,
        (least_storage.0, f64::NAN),
        least_storage,
        (1.05 * least_storage.0.max(given.0), least_storage.1),
    ];
    let [of_curve, of_system, ..] = Style::SERIES;
    let plot = Plot {
        x: Axis::new("Mean download per repair, γ (files)", Unit::Real),
        y: Axis::new("Mean storage per node, α (files)", Unit::Real),
        series: vec![
            Series::new("trade-off", of_curve, Join::MarkedLine, tradeoff.corners.iter().map(at)),
            Series::new("more gains nothing", Style::REFERENCE, Join::Line, rays),
            Series::new("this system", of_system, Join::Markers, [given]),
        ],
    };
    let caption = "The least that holds a file of size 1, when every α is scaled by one factor and every β by another.";
    Some(Chart::new("Storage against repair bandwidth", caption, plot))
}
