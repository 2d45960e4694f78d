//! The bounds of Ernvall, El Rouayheb, Hollanti and Poor, in exact arithmetic.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::cut::Prices;
use super::fraction::{Fraction, whole};
use super::search::CutSearch;
use crate::system::{System, exact_binomial};

const STARS_ONLY: &str = "the paper's bounds hold only for repair over stars";

/// The paper's bounds on the capacity, in symbols.
///
/// They hold only for stars. For any other repair model they serialise as null, and the fields have
/// just the bounds that storage alone gives.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// Theorem 1: the capacity of equal nodes with the same total storage and bandwidth.
    pub average_upper: Fraction,
    /// Theorem 3, from the smallest nodes and the slowest transfers.
    pub general_lower: u64,
    /// Theorem 3, from the smallest nodes and the fastest transfers.
    pub general_upper: u64,
    /// Theorem 5, for per-helper bandwidth only.
    pub helper_lower: Option<u64>,
    /// Theorem 5, for per-helper bandwidth only.
    pub helper_upper: Option<u64>,
    /// Theorem 11: the most that exact repair can hold, where regensim has that for equal nodes.
    pub exact_upper: Option<Fraction>,
    /// Why there is none, if so.
    pub exact_upper_reason: Option<&'static str>,
    /// Why none of the paper's bounds applies, if so.
    pub reason: Option<&'static str>,
}

impl Serialize for Bounds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let apply = self.reason.is_none();
        let mut keys = serializer.serialize_struct("Bounds", if apply { 7 } else { 8 })?;
        keys.serialize_field("average_upper", &apply.then_some(&self.average_upper))?;
        keys.serialize_field("general_lower", &apply.then_some(self.general_lower))?;
        keys.serialize_field("general_upper", &apply.then_some(self.general_upper))?;
        keys.serialize_field("helper_lower", &self.helper_lower)?;
        keys.serialize_field("helper_upper", &self.helper_upper)?;
        keys.serialize_field("exact_upper", &self.exact_upper)?;
        keys.serialize_field("exact_upper_reason", &self.exact_upper_reason)?;
        if let Some(reason) = self.reason {
            keys.serialize_field("reason", reason)?;
        }
        keys.end()
    }
}

impl Bounds {
    /// Computes every bound. This is quick for any system.
    pub fn of(system: &System) -> Self {
        let smallest =
            system.nodes().iter().map(|node| node.alpha).k_smallest(system.k()).collect_vec();
        if !system.model().is_star() {
            return Self {
                average_upper: mean_storage(system, system.k()),
                general_lower: 0,
                general_upper: smallest.iter().sum(),
                helper_lower: None,
                helper_upper: None,
                exact_upper: None,
                exact_upper_reason: Some(STARS_ONLY),
                reason: Some(STARS_ONLY),
            };
        }
        let transfers = transfer_counts(system);
        let helper_bounds =
            system.helper_betas().map(|betas| helper_bounds(system, &smallest, betas));
        let averages = Averages::of(system);
        let exact_upper = averages.exact_capacity(system);
        Self {
            average_upper: averages.capacity(system, 0),
            exact_upper_reason: exact_upper.is_none().then_some(
                "between the two ends of the trade-off, regensim has the exact-repair capacity of equal nodes only for k = d = 3 and for (5,4,4)",
            ),
            exact_upper,
            general_lower: general_bound(system, &smallest, transfers.iter()),
            general_upper: general_bound(system, &smallest, transfers.iter().rev()),
            helper_lower: helper_bounds.map(|(lower, _)| lower),
            helper_upper: helper_bounds.map(|(_, upper)| upper),
            reason: None,
        }
    }

    /// The best of the lower bounds.
    pub fn lower(&self) -> u64 {
        self.general_lower.max(self.helper_lower.unwrap_or(0))
    }

    /// The best of the upper bounds, rounded down.
    pub fn upper(&self) -> u64 {
        self.general_upper
            .min(self.helper_upper.unwrap_or(u64::MAX))
            .min(self.average_upper.floor())
    }
}

/// Upper bounds on the symbols that can be kept secret from an eavesdropper.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SecrecyBounds {
    /// ℓ, the node lives she sees.
    #[serde(rename = "nodes")]
    pub lives: usize,
    /// Theorem 4: the cut bound of equal nodes with the same totals, which Theorem 9 carries over.
    pub average_upper: Fraction,
    /// The cheapest cut whose first ℓ steps cost nothing; `None` where the capacity is out of reach.
    pub cut_upper: Option<u64>,
}

impl SecrecyBounds {
    /// The bounds against an eavesdropper on `lives` node lives. Both are 0 from k lives on.
    ///
    /// Unless repair is over stars, there is only the bound that storage alone gives.
    pub fn of(system: &System, lives: usize) -> Self {
        if !system.model().is_star() {
            let average_upper = mean_storage(system, system.k().saturating_sub(lives));
            return Self { lives, average_upper, cut_upper: None };
        }
        let cut_upper = if lives < system.k() {
            CutSearch::new(system)
                .ok()
                .map(|search| search.cheapest(Prices::PLAIN, lives).symbols())
        } else {
            Some(0)
        };
        Self { lives, average_upper: Averages::of(system).capacity(system, lives), cut_upper }
    }
}

/// Upper bounds on the symbols that any code can keep against nodes that lie, if it repairs from
/// any d helpers.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Resilience {
    /// b, the nodes that she controls.
    #[serde(rename = "nodes")]
    pub liars: usize,
    /// The bound of Pawar, El Rouayheb and Ramchandran, for equal nodes with the same totals.
    pub average_upper: Fraction,
    /// The cheapest cut whose first 2b steps cost nothing; `None` where the capacity is out of reach.
    pub cut_upper: Option<u64>,
}

impl Resilience {
    /// The bounds against so many `liars`. Both are 0 once they are half of k.
    pub fn of(system: &System, liars: usize) -> Self {
        let SecrecyBounds { average_upper, cut_upper, .. } =
            SecrecyBounds::of(system, liars.saturating_mul(2));
        Self { liars, average_upper, cut_upper }
    }
}

/// What so many nodes of the mean size store.
fn mean_storage(system: &System, nodes: usize) -> Fraction {
    Fraction(whole(system.total_alpha()) * whole(nodes) / whole(system.n()))
}

/// Storage per node and download per repair, over all nodes and helper sets.
pub(super) struct Averages {
    pub alpha: BigRational,
    pub gamma: BigRational,
}

impl Averages {
    pub fn of(system: &System) -> Self {
        let (n, d) = (system.n(), system.d());
        let total: BigInt = transfer_counts(system).iter().map(|(&beta, count)| count * beta).sum();
        Self {
            alpha: whole(system.total_alpha()) / whole(n),
            gamma: BigRational::new(total, exact_binomial(n - 1, d) * n),
        }
    }

    /// The capacity of equal nodes with these averages, leaving out the first `free_steps`.
    fn capacity(&self, system: &System, free_steps: usize) -> Fraction {
        let beta = &self.gamma / whole(system.d());
        let helpers = (free_steps..system.k()).map(|step| system.d() - step);
        // Count in integers first, since adding k fractions with long denominators would be slow.
        let (mut stored, mut downloaded) = (0usize, 0usize);
        let enough = (beta > whole(0)).then(|| (&self.alpha / &beta).ceil().to_integer());
        for helpers in helpers {
            if enough.as_ref().is_some_and(|enough| BigInt::from(helpers) >= *enough) {
                stored += 1;
            } else {
                downloaded += helpers;
            }
        }
        Fraction(&self.alpha * whole(stored) + beta * whole(downloaded))
    }

    /// The capacity of equal nodes with these averages under exact repair, where it is known.
    /// `docs/model.md` has the sources.
    fn exact_capacity(&self, system: &System) -> Option<Fraction> {
        let (n, k, d) = (system.n(), system.k(), system.d());
        let functional = self.capacity(system, 0);
        let beta = &self.gamma / whole(d);
        // Exact codes reach both ends of the trade-off, and for k ≤ 2 it is straight between them.
        let is_at_an_end = self.alpha <= &beta * whole(d - k + 1) || self.alpha >= self.gamma;
        if k <= 2 || is_at_an_end {
            return Some(functional);
        }
        // Tian's inequalities beyond the cuts, as a·α + b·β ≥ c·B.
        let inequalities: &[[u32; 3]] = match (n, k, d) {
            (_, 3, 3) => &[[4, 6, 3]],
            (5, 4, 4) => &[[15, 10, 6], [5, 10, 3]],
            _ => return None,
        };
        let bound = |&[a, b, c]: &[u32; 3]| {
            Fraction((&self.alpha * whole(a) + &beta * whole(b)) / whole(c))
        };
        inequalities.iter().map(bound).chain([functional]).min()
    }
}

/// How often each helper's α goes with each value among all n·d·binom(n−1, d) of the β_ijS.
pub(super) type TransferCounts = BTreeMap<(u64, u64), BigInt>;

pub(super) fn transfer_counts_by_storage(system: &System) -> TransferCounts {
    let sets_per_link = exact_binomial(system.n() - 2, system.d() - 1);
    let links = system.link_counts().into_iter();
    let mut counts: TransferCounts =
        links.map(|(kind, links)| (kind, &sets_per_link * links)).collect();
    for rule in system.rules() {
        for (&helper, &beta) in rule.helpers.iter().zip(&rule.beta) {
            let alpha = system.alpha(helper);
            *counts.entry((alpha, system.link(helper, rule.failed))).or_default() -= 1;
            *counts.entry((alpha, beta)).or_default() += 1;
        }
    }
    counts
}

/// How often each value occurs among the β_ijS, whatever the helper's α.
fn transfer_counts(system: &System) -> BTreeMap<u64, BigInt> {
    let mut counts = BTreeMap::<_, BigInt>::new();
    for ((_, beta), count) in transfer_counts_by_storage(system) {
        *counts.entry(beta).or_default() += count;
    }
    counts
}

/// Theorem 3: the least, over l, of the l smallest α and the first h(l) of `transfers`.
fn general_bound<'a>(
    system: &System,
    smallest: &[u64],
    transfers: impl Iterator<Item = (&'a u64, &'a BigInt)>,
) -> u64 {
    let mut transfers =
        transfers.map(|(&beta, count)| (u128::from(beta), count.to_u128().unwrap_or(u128::MAX)));
    let mut total: u128 = smallest.iter().copied().map(u128::from).sum();
    let mut least = total;
    // The β that is being taken, and how many transfers of it are left.
    let (mut beta, mut left) = (0, 0);
    for (step, &alpha) in smallest.iter().enumerate().rev() {
        total -= u128::from(alpha);
        let mut wanted = (system.d() - step) as u128;
        while wanted > 0 {
            if left == 0 {
                (beta, left) = transfers.next().expect("a system has more transfers than any cut");
            }
            let taken = wanted.min(left);
            total += beta * taken;
            wanted -= taken;
            left -= taken;
        }
        least = least.min(total);
    }
    least as u64
}

/// Theorem 5, lower and upper.
fn helper_bounds(system: &System, smallest: &[u64], betas: &[u64]) -> (u64, u64) {
    let running = betas.iter().sorted().scan(0, |sum, beta| {
        *sum += beta;
        Some(*sum)
    });
    let slowest_total = std::iter::once(0).chain(running).collect_vec();
    let d = system.d();
    let (mut lower, mut upper) = (0, 0);
    for (step, &alpha) in smallest.iter().enumerate() {
        let least = slowest_total[d - step];
        let most = slowest_total[d + 1] - slowest_total[step + 1];
        lower += alpha.min(least);
        upper += alpha.min(most);
    }
    (lower, upper)
}
