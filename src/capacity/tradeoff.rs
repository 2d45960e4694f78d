//! The exact trade-off between storage and repair bandwidth.
//!
//! With every α scaled by x and every β by y, a cut of `a` stored and `b` downloaded symbols costs
//! `a·x + b·y`. Only cuts on the lower convex hull of the points (a, b) ever bind, and each is
//! found by asking for the cheapest cut at the prices that make two known ones cost the same.
//!
//! In parametric optimisation this is known as the Eisner–Severance method.

use itertools::Itertools;
use num_integer::Integer;
use num_rational::BigRational;
use serde::Serialize;

use super::TooComplex;
use super::bounds::{Averages, TransferCounts, transfer_counts_by_storage};
use super::cut::{MAX_WORK, Prices};
use super::fraction::{Fraction, whole};
use super::graphs::MeanTraffic;
use super::search::CutSearch;
use crate::system::{System, exact_binomial};

/// The mean traffic of a model that is not a star is summed over all pairs of nodes.
const MAX_MODEL_NODES: usize = 2_000;

/// The least resources that hold a file of size 1, when all α scale together and all β together.
///
/// In a model that is not a star, every edge scales as β does, and γ is for each node rebuilt.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tradeoff {
    /// From least storage to least bandwidth. The curve is straight between them.
    /// Empty if the capacity is 0 at any scale.
    pub corners: Vec<Corner>,
    /// The system as given, with a file of its capacity taken as 1. For stars, its `gamma` is what
    /// helpers really send. Unless some β is above its helper's α, it lies on the curve or on one
    /// of the rays that go on from its ends. `None` if the capacity is 0.
    pub system: Option<Corner>,
}

/// A point of a [`Tradeoff`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Corner {
    /// Mean storage per node, in files.
    pub alpha: Fraction,
    /// Mean download per repair, in files. On the curve it is the bandwidth that is offered.
    pub gamma: Fraction,
    /// The same where no sender sends more than it holds.
    pub gamma_sent: Fraction,
    /// What every α is multiplied by.
    pub alpha_scale: Fraction,
    /// What every β is multiplied by.
    pub beta_scale: Fraction,
    /// The part of `gamma_sent` that crosses racks. It is given for a model that is not a star, and
    /// for the star beside it, if the nodes have racks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gamma_cross_rack: Option<Fraction>,
}

/// A cut's stored and downloaded symbols.
type Point = (u128, u128);

/// Computes the [`Tradeoff`].
///
/// # Errors
///
/// If the capacities that this needs, about two per corner, would take too long.
pub fn tradeoff(system: &System) -> Result<Tradeoff, TooComplex> {
    if !system.model().is_star() {
        return tradeoff_by_edges(system);
    }
    let (averages, links) = (Averages::of(system), transfer_counts_by_storage(system));
    curve(system, |x, y| Corner {
        alpha: Fraction(&averages.alpha * &x),
        gamma: Fraction(&averages.gamma * &y),
        gamma_sent: Fraction(mean_sent(system, &links, &x, &y)),
        alpha_scale: Fraction(x),
        beta_scale: Fraction(y),
        gamma_cross_rack: None,
    })
}

/// The trade-off of any model without rules, with its traffic counted edge by edge.
pub(super) fn tradeoff_by_edges(system: &System) -> Result<Tradeoff, TooComplex> {
    if system.n() > MAX_MODEL_NODES {
        return Err(TooComplex::ModelNodes);
    }
    let traffic = MeanTraffic::of(system);
    let mean_alpha = whole(system.total_alpha()) / whole(system.n());
    curve(system, |x, y| {
        let (sent, across_racks) = traffic.sent(&x, &y);
        Corner {
            alpha: Fraction(&mean_alpha * &x),
            gamma: Fraction(traffic.offered() * &y),
            gamma_sent: Fraction(sent),
            gamma_cross_rack: system.has_racks().then_some(Fraction(across_racks)),
            alpha_scale: Fraction(x),
            beta_scale: Fraction(y),
        }
    })
}

/// `corner` makes the point at which every α is multiplied by x and every β by y.
fn curve(
    system: &System,
    corner: impl Fn(BigRational, BigRational) -> Corner,
) -> Result<Tradeoff, TooComplex> {
    let search = CutSearch::new(system)?;
    let capacity = search.cheapest(Prices::PLAIN, 0).symbols();
    if capacity == 0 {
        return Ok(Tradeoff { corners: Vec::new(), system: None });
    }
    let corners =
        lower_hull(system, &search)?.into_iter().tuple_windows().map(|((a1, b1), (a2, b2))| {
            let determinant = whole(a1) * whole(b2) - whole(a2) * whole(b1);
            corner(whole(b2 - b1) / &determinant, whole(a1 - a2) / &determinant)
        });
    let unit = whole(capacity).recip();
    let given = corner(unit.clone(), unit);
    let gamma = if system.model().is_star() { &given.gamma_sent } else { &given.gamma }.clone();
    let given = Corner { gamma, ..given };
    // Cuts in line with their neighbours give the same corner twice.
    Ok(Tradeoff { corners: corners.dedup().collect(), system: Some(given) })
}

/// The mean download when every α is multiplied by `x` and every β by `y`.
fn mean_sent(
    system: &System,
    links: &TransferCounts,
    x: &BigRational,
    y: &BigRational,
) -> BigRational {
    // Sum integers over a common denominator, since adding many fractions would be slow.
    let (per_alpha, per_beta) = (x.numer() * y.denom(), y.numer() * x.denom());
    let sent = links
        .iter()
        .map(|(&(alpha, beta), count)| count * (&per_alpha * alpha).min(&per_beta * beta));
    let repairs = exact_binomial(system.n() - 1, system.d()) * system.n();
    BigRational::new(sent.sum(), repairs * x.denom() * y.denom())
}

/// The hull from the cut of storage alone to the cut of downloads alone.
fn lower_hull(system: &System, search: &CutSearch<'_>) -> Result<Vec<Point>, TooComplex> {
    let most_stored = u128::from(system.total_alpha());
    let most_downloaded = search.most_downloaded().ok_or(TooComplex::Overflow)?;
    let mut searches_left = 8 * MAX_WORK / search.work;
    if searches_left < 2 * system.k() as u128 {
        return Err(TooComplex::TooManyCapacities);
    }
    let mut cheapest = |storage: u128, download: u128| {
        let common = storage.gcd(&download);
        let prices = Prices { storage: storage / common, download: download / common };
        if prices
            .storage
            .saturating_mul(most_stored)
            .max(prices.download.saturating_mul(most_downloaded))
            >= 1 << 125
        {
            return Err(TooComplex::Overflow);
        }
        searches_left = searches_left.checked_sub(1).ok_or(TooComplex::TooManyCapacities)?;
        let cut = search.cheapest(prices, 0);
        Ok(((cut.storage, cut.download), prices))
    };
    let mut hull = vec![cheapest(1, most_stored + 1)?.0];
    let mut pending = vec![cheapest(most_downloaded + 1, 1)?.0];
    while let (Some(&left), Some(&right)) = (hull.last(), pending.last()) {
        let (found, prices) = cheapest(right.1 - left.1, left.0 - right.0)?;
        let cost =
            |(stored, downloaded): Point| stored * prices.storage + downloaded * prices.download;
        if cost(found) < cost(left) { pending.push(found) } else { hull.extend(pending.pop()) }
    }
    Ok(hull)
}
