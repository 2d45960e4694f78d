//! Exact numbers, nodes and names as they are written in a summary. Estimates are in `amounts.rs`.

use itertools::Itertools;

use crate::capacity::Fraction;
use crate::repair::{Mode, RANDOM_LEAST_READS};
use crate::sim::Order;
use crate::sim::lifetime::{Scheme, SchemeResult};
use crate::system::{NodeId, RepairModel, Shape, System};

/// `1234567` as `1,234,567`.
pub(super) fn grouped(number: u64) -> String {
    let digits = number.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

/// `1 repair`, `1,000 repairs`.
pub(super) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// In binary units, such as `1.5 MiB`.
pub(super) fn bytes(bytes: u64) -> String {
    bytesize::ByteSize(bytes).to_string()
}

/// A share as a percentage, never rounded to 0% or 100% when it is neither.
pub(super) fn percent(share: f64) -> String {
    match share * 100.0 {
        percent if percent > 0.0 && percent < 0.05 => "<0.1%".to_owned(),
        percent if (99.95..100.0).contains(&percent) => ">99.9%".to_owned(),
        percent => format!("{percent:.1}%").replace(".0%", "%"),
    }
}

/// `4`, or `10/3 ≈ 3.333`; only the decimal where the fraction is too long to read.
pub(super) fn fraction(fraction: &Fraction) -> String {
    let (exact, value) = (fraction.to_string(), fraction.value());
    let decimal = if value >= 0.1 { format!("{fraction:.3}") } else { format!("{value:.3e}") };
    if fraction.is_whole() {
        grouped(fraction.floor())
    } else if exact.len() > 24 {
        format!("≈ {decimal}")
    } else {
        format!("{exact} ≈ {decimal}")
    }
}

/// `1,234`, or `29.88`: to two decimals at most.
pub(super) fn rounded(amount: f64) -> String {
    // From here on, not every whole number is an `f64`, so the last digits may be wrong.
    if amount >= 9e15 {
        return format!("≈ {amount:.3e}");
    }
    let text = format!("{amount:.2}");
    let (whole, decimals) = text.split_at(text.len().saturating_sub(3));
    let whole = whole.parse().map_or_else(|_| whole.to_owned(), grouped);
    whole + decimals.trim_end_matches('0').trim_end_matches('.')
}

/// `3`, or `3 (tower)` if it has a name.
pub(super) fn node(system: &System, node: NodeId) -> String {
    system.nodes()[node.index()]
        .name
        .as_ref()
        .map_or_else(|| node.to_string(), |name| format!("{node} ({name})"))
}

/// `1, 3–7, 9`; the start only, if that is still long.
pub(super) fn node_list(nodes: &[NodeId]) -> String {
    const MAX_RUNS: usize = 12;
    let sorted = nodes.iter().sorted().collect_vec();
    let runs = sorted.chunk_by(|a, b| a.number() + 1 == b.number()).map(|run| match run {
        [first, _, .., last] => format!("{first}–{last}"),
        _ => run.iter().join(", "),
    });
    let runs = runs.collect_vec();
    let rest = if runs.len() > MAX_RUNS {
        format!(", … ({} in all)", nodes.len())
    } else {
        String::new()
    };
    runs.iter().take(MAX_RUNS).join(", ") + &rest
}

/// `n = 8, k = 4, d = 6`, with the repair model if that is not a star.
pub(super) fn shape(system: &System) -> String {
    let (n, k, d, how) = (system.n(), system.k(), system.d(), repair(system.model().shape()));
    match system.model() {
        RepairModel::Star => format!("n = {n}, k = {k}, d = {d}"),
        RepairModel::Cooperative { together, .. } | RepairModel::Central { together } => {
            format!("n = {n}, k = {k}, d = {d}, {how} of {together}")
        }
        RepairModel::RackRelays { .. } | RepairModel::Graphs(_) => {
            format!("n = {n}, k = {k}, {how}")
        }
    }
}

pub(super) fn repair(shape: Shape) -> &'static str {
    match shape {
        Shape::Star => "repair over stars",
        Shape::Cooperative => "cooperative repair",
        Shape::Central => "central repair",
        Shape::RackRelays => "repair through rack relays",
        Shape::Graphs => "repair over the listed graphs",
        Shape::Chain => "repair along a chain",
    }
}

/// What the corner at `index` is, among so many `corners` of a trade-off.
pub(super) fn corner(index: usize, corners: usize) -> &'static str {
    match (index, corners - 1 - index) {
        (0, 0) => "least of both",
        (0, _) => "least storage",
        (_, 0) => "least bandwidth",
        _ => "corner",
    }
}

pub(super) fn mode(mode: Mode) -> &'static str {
    match mode {
        Mode::Certified => "certified",
        Mode::Blind => "blind",
    }
}

pub(super) fn order(order: Order) -> &'static str {
    match order {
        Order::Random => "random",
        Order::WorstCase => "worst-case",
        Order::RoundRobin => "round-robin",
    }
}

pub(super) fn scheme_name(scheme: &SchemeResult) -> &str {
    match scheme.name {
        _ if scheme.label == RANDOM_LEAST_READS => "least reads",
        Scheme::NetworkCoding => "network coding",
        Scheme::ReedSolomon => "Reed–Solomon",
        Scheme::Lrc => "LRC",
        Scheme::Clay => "Clay",
        _ => &scheme.label,
    }
}

/// `node 3`, `nodes 1, 4–6`.
pub(super) fn nodes(nodes: &[NodeId]) -> String {
    format!("node{} {}", if nodes.len() == 1 { "" } else { "s" }, node_list(nodes))
}
