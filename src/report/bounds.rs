//! A system's capacity and bounds in words.

use super::words::{self, counted, fraction, grouped, percent};
use super::{Report, Summary, graphs};
use crate::capacity::{
    Analysis, Bounds, Corner, CutSide, Resilience, SecrecyBounds, Sensitivity, Tradeoff, Witness,
};
use crate::system::System;

impl Report for Analysis {
    fn summary(&self) -> Summary {
        let mut summary =
            if self.system.model().is_star() { of_stars(self) } else { of_model(self) };
        for left_out in &self.not_computed {
            let part = left_out.part.replace('_', "'s ");
            summary.note(format!("The {part} was not computed: {}.", left_out.reason));
        }
        summary
    }
}

fn of_model(analysis: &Analysis) -> Summary {
    let mut summary = Summary::new(graphs::headline(analysis));
    summary.fact("System", words::shape(&analysis.system));
    summary.fact("A repair", graphs::model(&analysis.system));
    if let Some(witness) = &analysis.witness {
        graphs::add_witness(&mut summary, witness);
    }
    if let Some(tradeoff) = &analysis.tradeoff {
        graphs::add_tradeoffs(&mut summary, analysis, tradeoff);
    }
    if let Some(reason) = analysis.bounds.reason {
        summary.note(format!("There are no other bounds to show: {reason}."));
    }
    summary
}

fn of_stars(analysis: &Analysis) -> Summary {
    let Analysis { bounds, system, .. } = analysis;
    let mut summary = Summary::new(headline(analysis));
    let capacity = analysis.capacity.map(capacity_row);
    let caption = format!("In symbols, for {}", words::shape(system));
    let exact = bounds.exact_upper.as_ref().map_or("not known".to_owned(), fraction);
    let meaning = match bounds.exact_upper {
        Some(_) => "the most that exact repair can hold",
        None => "for exact repair; regensim has no figure here",
    };
    let exact = row("exact upper", exact, "Theorem 11", meaning);
    summary.table(
        caption,
        SIZE_HEADER,
        capacity.into_iter().chain(bound_rows(bounds)).chain([exact]),
    );
    add_helper_caveat(&mut summary, system);
    if let Some(witness) = &analysis.witness {
        add_witness(&mut summary, witness, system);
    }
    if let Some(secrecy) = &analysis.secrecy {
        add_secrecy(&mut summary, secrecy);
    }
    if let Some(resilience) = &analysis.resilience {
        add_resilience(&mut summary, resilience);
    }
    if let Some(gains) = &analysis.sensitivity {
        add_sensitivity(&mut summary, gains, system);
    }
    if let Some(tradeoff) = &analysis.tradeoff {
        add_tradeoff(&mut summary, tradeoff);
    }
    summary
}

fn headline(analysis: &Analysis) -> String {
    let average = &analysis.bounds.average_upper;
    match (analysis.capacity, &analysis.lost_to_inequality) {
        (Some(capacity), Some(lost)) if lost.value() > 0.0 => format!(
            "The capacity is {}. Equal nodes with the same totals would hold {}, so inequality costs {}.",
            counted(capacity, "symbol"),
            fraction(average),
            percent(lost.value() / average.value())
        ),
        (Some(capacity), _) => format!(
            "The capacity is {}, as much as any nodes with these totals can hold.",
            counted(capacity, "symbol")
        ),
        (None, _) => format!(
            "The capacity was not computed. It lies between {} and {} symbols.",
            grouped(analysis.bounds.lower()),
            grouped(analysis.bounds.upper())
        ),
    }
}

/// Where there is a choice of helpers, the capacity assumes the worst.
pub(super) fn add_helper_caveat(summary: &mut Summary, system: &System) {
    if system.model().is_star() && system.d() < system.n() - 1 {
        summary.note(format!(
            "The capacity holds for any choice of helpers: any {} of the other {} nodes. A fixed policy, such as repair.helpers = \"fastest\", may keep more.",
            system.d(),
            system.n() - 1
        ));
    }
}

pub(super) const SIZE_HEADER: [&str; 4] = ["What", "Size", "From", "Meaning"];

fn row(what: &str, size: String, source: &str, meaning: &str) -> [String; 4] {
    [what.to_owned(), size, source.to_owned(), meaning.to_owned()]
}

pub(super) fn capacity_row(capacity: u64) -> [String; 4] {
    row("capacity", grouped(capacity), "exact", "the largest file that outlasts any failures")
}

/// The paper's bounds, where they apply.
pub(super) fn bound_rows(bounds: &Bounds) -> impl Iterator<Item = [String; 4]> {
    let rows = [
        Some(row(
            "average upper",
            fraction(&bounds.average_upper),
            "Theorem 1",
            "equal nodes with the same totals",
        )),
        Some(row(
            "general upper",
            grouped(bounds.general_upper),
            "Theorem 3",
            "smallest nodes, fastest transfers",
        )),
        bounds.helper_upper.map(|upper| {
            row(
                "helper upper",
                grouped(upper),
                "Theorem 5",
                "smallest nodes, slowest helpers failing first",
            )
        }),
        bounds.helper_lower.map(|lower| {
            row(
                "helper lower",
                grouped(lower),
                "Theorem 5",
                "smallest nodes, slowest helpers always helping",
            )
        }),
        Some(row(
            "general lower",
            grouped(bounds.general_lower),
            "Theorem 3",
            "smallest nodes, slowest transfers",
        )),
    ];
    bounds.reason.is_none().then_some(rows).into_iter().flatten().flatten()
}

fn add_witness(summary: &mut Summary, witness: &Witness, system: &System) {
    let steps = witness.failures.iter().map(|failure| {
        let limit = match failure.limited_by {
            CutSide::Storage => "all that it stores",
            CutSide::Download => "its download, less the newcomers above",
        };
        [
            words::node(system, failure.node),
            words::node_list(&failure.helpers),
            grouped(failure.symbols),
            limit.to_owned(),
        ]
    });
    let caption = "Why no more: fail and repair these nodes in order, then read from them";
    summary.table(caption, ["Node", "Helpers", "Adds", "Which is"], steps);
}

fn add_secrecy(summary: &mut Summary, secrecy: &SecrecyBounds) {
    let cut = secrecy.cut_upper.map_or("not computed".to_owned(), grouped);
    let rows = [
        row("cut upper", cut, "cheapest cut", "its first ℓ steps are known to her"),
        row(
            "average upper",
            fraction(&secrecy.average_upper),
            "Theorem 4",
            "the cut bound of equal nodes with the same totals",
        ),
    ];
    summary.table(
        format!(
            "The most that can be secret from an eavesdropper on ℓ = {}, with any d helpers",
            secrecy.lives
        ),
        SIZE_HEADER,
        rows,
    );
}

fn add_resilience(summary: &mut Summary, resilience: &Resilience) {
    let cut = resilience.cut_upper.map_or("not computed".to_owned(), grouped);
    let average = fraction(&resilience.average_upper);
    summary.table(
        format!(
            "The most that can be kept against b = {} nodes that lie, with any d helpers",
            resilience.liars
        ),
        SIZE_HEADER,
        [
            row(
                "cut upper",
                cut,
                "cheapest cut",
                "she could have forged either half of its first 2b steps",
            ),
            row(
                "average upper",
                average,
                "average cut",
                "the cut bound of equal nodes with the same totals",
            ),
        ],
    );
}

fn add_sensitivity(summary: &mut Summary, gains: &[Sensitivity], system: &System) {
    let useful = gains.iter().filter(|gain| gain.alpha_gain + gain.beta_gain > 0);
    if useful.clone().next().is_none() {
        return summary.note(
            "Raising any single node's α or β, by any amount, leaves the capacity as it is.",
        );
    }
    let rows = useful.map(|gain| {
        [
            words::node(system, gain.node),
            format!("+{}", gain.alpha_gain),
            format!("+{}", gain.beta_gain),
        ]
    });
    summary.table(
        "Capacity gained by raising one node alone; other nodes gain nothing",
        ["Node", "α + 1", "β + 1"],
        rows,
    );
}

fn add_tradeoff(summary: &mut Summary, tradeoff: &Tradeoff) {
    let Some(given) = &tradeoff.system else {
        return summary
            .note("There is no trade-off: the capacity is 0 however α and β are scaled.");
    };
    let point = |label: &str, corner: &Corner| {
        [
            label.to_owned(),
            fraction(&corner.alpha),
            fraction(&corner.gamma),
            corner.alpha_scale.to_string(),
            corner.beta_scale.to_string(),
        ]
    };
    let label = |index| words::corner(index, tradeoff.corners.len());
    let corners =
        tradeoff.corners.iter().enumerate().map(|(index, corner)| point(label(index), corner));
    summary.table(
        "Storage against repair bandwidth for a file of size 1; the curve is straight between corners",
        ["Point", "Mean storage α", "Mean download γ", "Every α times", "Every β times"],
        corners.chain([point("this system", given)]),
    );
    summary.note("For this system, γ is what helpers really send: none sends more than it stores.");
    let capped = tradeoff.corners.iter().enumerate().filter(|(_, it)| it.gamma_sent != it.gamma);
    summary.table(
        "On the curve γ is the bandwidth offered. At these points some β is above its helper's α",
        ["Point", "Offered", "Really sent"],
        capped.map(|(index, it)| {
            [label(index).to_owned(), fraction(&it.gamma), fraction(&it.gamma_sent)]
        }),
    );
}
