//! The exact capacity, by whichever method finds the cheapest cut soonest.
//!
//! Stars have three, all dynamic programs: `polynomial` for per-helper bandwidth, `subsets` for any
//! bandwidth, and `racks` for many like racks. Each estimates its work before it starts. Any other
//! repair model takes the shortest path of `graphs`.

use super::cut::{Cut, MAX_WORK, Prices, Witness, cut_along};
use super::graphs::MoveGraph;
use super::polynomial;
use super::racks::Racks;
use super::states::States;
use super::subsets::{BindingState, Togo};
use crate::progress;
use crate::system::System;

/// k·d, the helpers that a witness lists.
const MAX_WITNESS_HELPERS: usize = 10_000_000;

/// A system's exact capacity, with the failures that show it cannot be larger.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capacity {
    /// C, the largest file in symbols.
    pub symbols: u64,
    /// A history whose information flow graph has max-flow exactly C.
    pub witness: Witness,
    /// Whether it was in reach only by counting like racks together.
    pub(crate) needs_like_racks: bool,
}

/// The exact answer would take too long; the bounds still apply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TooComplex {
    /// The exact methods are past their limits.
    #[error(
        "the system is past the limits of the exact methods (k·d up to 10^7; n·k² up to 10^10 \
         for per-helper bandwidth, otherwise about 22 unlike nodes, or more in classes or racks of like ones); \
         make more nodes alike or lower k"
    )]
    Capacity,
    /// One capacity is in reach, but not as many as the question needs.
    #[error(
        "it needs more capacity computations than the limit allows at this size; make more nodes alike or lower k"
    )]
    TooManyCapacities,
    /// The products of α and β that the trade-off needs pass 128 bits.
    #[error("α and β are too large for exact arithmetic here; give them in a larger unit")]
    Overflow,
    /// The shortest path over a repair model's graphs is past its limits.
    #[error(
        "the repair model is past the limits of the exact method (about 16 unlike nodes, or more \
         in classes or racks of like ones, and n·k·newcomers up to 2 million); lower k or the newcomers \
         of a repair, or make more nodes alike"
    )]
    Model,
    /// The question is answered only for repair over stars.
    #[error("it is worked out only for repair over stars")]
    StarsOnly,
    /// The trade-off of a model that is not a star looks at every pair of nodes.
    #[error("unless repair is over stars, it is limited to 2,000 nodes")]
    ModelNodes,
}

/// Computes the exact capacity.
///
/// # Errors
///
/// If the system is past the limits of the exact methods.
pub fn exact(system: &System) -> Result<Capacity, TooComplex> {
    let search = CutSearch::new(system)?;
    let cut = search.cheapest(Prices::PLAIN, 0);
    let needs_like_racks = matches!(search.method, Method::Racks(_));
    Ok(Capacity { symbols: cut.symbols(), witness: cut.witness, needs_like_racks })
}

/// An exact method that is in reach for one system.
pub(super) struct CutSearch<'a> {
    system: &'a System,
    method: Method<'a>,
    /// Steps of the inner loop per search.
    pub work: u128,
}

enum Method<'a> {
    Polynomial { betas: &'a [u64] },
    Subsets(States),
    Racks(Racks<'a>),
    Graphs(Box<MoveGraph<'a>>),
}

impl<'a> CutSearch<'a> {
    pub fn new(system: &'a System) -> Result<Self, TooComplex> {
        if !system.model().is_star() {
            let moves = MoveGraph::new(system).ok_or(TooComplex::Model)?;
            let work = moves.search_work() + 100 * (system.k() * system.n()) as u128;
            return Ok(Self { system, method: Method::Graphs(moves.into()), work });
        }
        if system.k() * system.d() > MAX_WITNESS_HELPERS {
            return Err(TooComplex::Capacity);
        }
        let polynomial = system
            .helper_betas()
            .map(|betas| (polynomial::work(system), Method::Polynomial { betas }));
        let subsets = States::new(system)
            .map(|states| (Togo::work(system, &states), Method::Subsets(states)));
        let quickest = polynomial.into_iter().chain(subsets).min_by_key(|(work, _)| *work);
        let is_quick = |(work, _): &(u128, Method<'_>)| *work <= MAX_WORK;
        // The method for racks is only a last resort, since it breaks ties between cuts
        // differently, and would give another witness than the other two.
        let racks = || Racks::new(system).map(|racks| (racks.work, Method::Racks(racks)));
        let (work, method) = quickest
            .filter(is_quick)
            .or_else(racks)
            .filter(is_quick)
            .ok_or(TooComplex::Capacity)?;
        // Writing out the witness sorts the nodes once per step.
        Ok(Self { system, method, work: work + 16 * (system.k() * system.n()) as u128 })
    }

    /// The cheapest cut whose first `free_steps` cost nothing, which only stars may ask for. No cut
    /// may cost 2^127 or more.
    pub fn cheapest(&self, prices: Prices, free_steps: usize) -> Cut {
        progress::checkpoint();
        let order = match &self.method {
            Method::Polynomial { betas } => {
                polynomial::cheapest_order(self.system, betas, prices, free_steps)
            }
            Method::Subsets(states) => {
                Togo::priced(self.system, states.clone(), prices).cheapest_order(free_steps)
            }
            Method::Racks(racks) => racks.cheapest_order(prices, free_steps),
            Method::Graphs(moves) => return moves.cheapest(prices),
        };
        cut_along(self.system, order, prices, free_steps)
    }

    /// A bound on what the cut of downloads alone crosses, unless that is too large to hold.
    pub fn most_downloaded(&self) -> Option<u128> {
        let system = self.system;
        if let Method::Graphs(moves) = &self.method {
            // Each repair can add a node that is not known, so k of them are enough.
            return Some(u128::from(moves.dearest_repair()?) * system.k() as u128);
        }
        let links = system.link_counts().into_keys().map(|(_, beta)| beta);
        let fastest = links.chain(system.rules().flat_map(|rule| rule.beta)).max();
        Some(u128::from(fastest.unwrap_or(0)) * (system.k() * system.d()) as u128)
    }
}

/// Visits the sets whose rank floor no larger set implies. `None` if they are out of reach.
pub(crate) fn for_each_binding_state(
    system: &System,
    visit: impl FnMut(BindingState<'_>),
) -> Option<()> {
    if system.model().is_star() {
        Togo::new(system).map(|togo| togo.for_each_binding_state(visit))
    } else {
        MoveGraph::new(system)?.for_each_binding_state(visit)
    }
}
