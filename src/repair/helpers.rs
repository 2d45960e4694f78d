//! Whom a newcomer downloads from.

use itertools::Itertools;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::system::{NodeId, System};

/// How the d helpers are chosen among the nodes that are up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum HelperPolicy {
    /// Every set is equally likely.
    #[default]
    Random,
    /// The set with the largest total β.
    Fastest,
    /// The set with the smallest total β.
    Slowest,
    /// The set that sends least across racks.
    Nearest,
}

/// The nodes that a repair draws on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Sources {
    /// d helpers, each sending its β.
    Helpers(Vec<NodeId>),
    /// Any nodes, which send B independent symbols between them, the first listed first.
    Fallback(Vec<NodeId>),
}

impl HelperPolicy {
    /// The helpers that send the fewest bytes between them.
    pub const LEAST_TRAFFIC: Self = Self::Slowest;

    /// Chooses helpers for `newcomer` among `up`, or all of them for a fallback if they are fewer than d.
    ///
    /// # Panics
    ///
    /// It may, if a node is not in the system.
    pub fn choose(
        self,
        system: &System,
        newcomer: NodeId,
        up: &[NodeId],
        rng: &mut (impl Rng + ?Sized),
    ) -> Sources {
        let candidates = up.iter().copied().filter(|&node| node != newcomer).sorted().collect_vec();
        // The search minimises, so a sign of −1 finds the largest total.
        let by_total_beta = |sign: i128| {
            let best =
                system.best_helpers(newcomer, &candidates, |_, beta| sign * i128::from(beta));
            best.map(|(_, helpers)| helpers)
        };
        if candidates.len() < system.d() {
            return Sources::Fallback(candidates);
        }
        let helpers = match self {
            Self::Random => Some(candidates.sample(rng, system.d()).copied().sorted().collect()),
            Self::Fastest => by_total_beta(-1),
            Self::Slowest => by_total_beta(1),
            Self::Nearest => {
                let is_far = |helper| system.rack_of(helper) != system.rack_of(newcomer);
                let across = |helper, beta| if is_far(helper) { i128::from(beta) } else { 0 };
                system.best_helpers(newcomer, &candidates, across).map(|(_, helpers)| helpers)
            }
        };
        helpers.map_or(Sources::Fallback(candidates), Sources::Helpers)
    }
}
