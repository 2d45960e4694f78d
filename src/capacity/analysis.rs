//! Everything that theory says of one system, as one result.

use serde::Serialize;

use super::fraction::{Fraction, whole};
use super::tradeoff::tradeoff_by_edges;
use super::{Bounds, Resilience, SecrecyBounds, Sensitivity, TooComplex, Tradeoff, Witness};
use crate::system::{RepairGraph, System};

/// What an [`Analysis`] covers beyond capacity and bounds.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnalysisSettings {
    /// ℓ, to add the secrecy bounds.
    pub eavesdropped_lives: Option<usize>,
    /// b, to add the bounds against nodes that lie.
    pub liars: Option<usize>,
    /// Whether to add the storage against bandwidth curve.
    pub tradeoff: bool,
    /// Whether to add what each node's α and β would gain.
    pub sensitivity: bool,
    /// Whether the system is the star of an exact code whose terms are added up by relays.
    pub(crate) has_summing_relays: bool,
}

/// A system's capacity beside its bounds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The exact capacity in symbols, or `None` past the limits of the exact methods unless the
    /// bounds meet.
    pub capacity: Option<u64>,
    /// The paper's bounds.
    pub bounds: Bounds,
    /// Symbols that equal nodes with the same totals would hold beyond the capacity. It is known
    /// only for stars.
    pub lost_to_inequality: Option<Fraction>,
    /// The failures that pin the capacity.
    pub witness: Option<Witness>,
    /// The bounds against an eavesdropper, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secrecy: Option<SecrecyBounds>,
    /// The bounds against nodes that lie, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resilience: Option<Resilience>,
    /// The trade-off curve, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tradeoff: Option<Tradeoff>,
    /// Beside the curve of a model that is not a star: that of stars with the same nodes, d and β.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub star_tradeoff: Option<Tradeoff>,
    /// For a model that is not a star, one of its graphs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub example_graph: Option<RepairGraph>,
    /// Each node's gains, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivity: Option<Vec<Sensitivity>>,
    /// The parts that were out of reach.
    pub not_computed: Vec<NotComputed>,
    /// The system analysed.
    pub system: System,
}

/// A part of an [`Analysis`] that was left out.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NotComputed {
    /// The key of the part.
    pub part: &'static str,
    /// The limit that it passed.
    pub reason: String,
}

impl Analysis {
    /// Analyses a system. Parts past a limit are left out and listed, so this cannot fail.
    pub fn of(system: &System, settings: &AnalysisSettings) -> Self {
        fn noting<T>(
            left_out: &mut Vec<NotComputed>,
            part: &'static str,
            result: Result<T, TooComplex>,
        ) -> Option<T> {
            if let Err(cause) = &result {
                left_out.push(NotComputed { part, reason: cause.to_string() });
            }
            result.ok()
        }
        let mut left_out = Vec::new();
        let bounds = Bounds::of(system);
        let pinned = (bounds.lower() == bounds.upper()).then(|| bounds.lower());
        let at_stake = if pinned.is_some() { "witness" } else { "capacity" };
        let exact = noting(&mut left_out, at_stake, super::exact(system));
        let capacity = exact.as_ref().map(|exact| exact.symbols).or(pinned);
        let is_star = system.model().is_star();
        let lost = |symbols| Fraction(&bounds.average_upper.0 - whole(symbols));
        if settings.has_summing_relays {
            let reason = "an exact code's relays only add up what its helpers send, so these figures \
                          are those of its star; `run` counts the relays' traffic";
            left_out.push(NotComputed { part: "effect of relays", reason: reason.to_owned() });
        }
        Self {
            capacity,
            lost_to_inequality: if is_star { capacity.map(lost) } else { None },
            bounds,
            witness: exact.map(|exact| exact.witness),
            secrecy: settings.eavesdropped_lives.map(|lives| SecrecyBounds::of(system, lives)),
            resilience: settings.liars.map(|liars| Resilience::of(system, liars)),
            tradeoff: settings
                .tradeoff
                .then(|| noting(&mut left_out, "tradeoff", super::tradeoff(system)))
                .flatten(),
            star_tradeoff: (settings.tradeoff && !is_star)
                .then(|| {
                    noting(&mut left_out, "star_tradeoff", tradeoff_by_edges(&system.as_star()))
                })
                .flatten(),
            example_graph: (!is_star).then(|| system.example_graph()),
            sensitivity: settings
                .sensitivity
                .then(|| noting(&mut left_out, "sensitivity", super::sensitivity(system)))
                .flatten(),
            not_computed: left_out,
            system: system.clone(),
        }
    }
}
