//! Checks that collectors can decode. A collector is a reader of any k nodes, and it decodes if
//! their rows have rank B.
//!
//! The sets are enumerated, or sampled where they are too many. This file knows nothing of floors
//! or of how repairs were drawn, so it is an independent check on both.

use itertools::Itertools;
use rand::Rng;
use serde::Serialize;

use crate::code::Losses;
use crate::gf::{Matrix, Spans};
use crate::progress;
use crate::repair::{Holdings, Planner};
use crate::system::{NodeId, binomial};

/// More collectors through one node than this are sampled.
const MAX_EXHAUSTIVE_SETS: u128 = 50_000;
/// How often the progress hook may cancel the work.
const CHECKS_PER_CHECKPOINT: u64 = 64;

/// A tally of rank checks on sets of k nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Collectors {
    /// Checks made. A set is checked again each time one of its nodes is replaced.
    pub checked: u64,
    /// Checks that found a rank below B.
    pub undecodable: u64,
    /// Whether every collector was checked, not a sample.
    pub exhaustive: bool,
    /// The lowest rank found; B if nothing was checked.
    #[serde(skip)]
    pub min_rank: usize,
}

impl Collectors {
    pub(super) fn none(file_symbols: usize) -> Self {
        Self { checked: 0, undecodable: 0, exhaustive: true, min_rank: file_symbols }
    }

    /// The checker's count for an exact code, which holds for as long as every node has its own rows.
    pub(super) fn of(losses: &Losses) -> Self {
        let Losses { sets, survived, exhaustive, min_rank, .. } = *losses;
        Self { checked: sets, undecodable: sets - survived, exhaustive, min_rank }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.checked += other.checked;
        self.undecodable += other.undecodable;
        self.exhaustive &= other.exhaustive;
        self.min_rank = self.min_rank.min(other.min_rank);
    }

    /// Checks every set of k live nodes.
    pub(super) fn all(planner: &Planner, holdings: &Holdings, rng: &mut impl Rng) -> Self {
        let (live, k) = (holdings.live(), planner.system().k());
        let mut tally = Self::none(planner.file_symbols());
        if are_too_many(live.len().saturating_sub(1), planner) {
            tally.add_sample(planner, holdings, holdings.sample_sets(&live, k, rng), None);
        } else {
            tally.add_all(planner, holdings, &live, 0);
        }
        tally
    }

    /// Checks every set of k live nodes that contains any of `newcomers`, once.
    pub(super) fn through(
        newcomers: &[NodeId],
        planner: &Planner,
        holdings: &Holdings,
        rng: &mut impl Rng,
    ) -> Self {
        let mut tally = Self::none(planner.file_symbols());
        for (place, &newcomer) in newcomers.iter().enumerate() {
            let mut others = holdings.live();
            others.retain(|node| !newcomers[..=place].contains(node));
            tally.add(Self::through_one(newcomer, others, planner, holdings, rng));
        }
        tally
    }

    /// Checks the sets of `newcomer` and k − 1 `others`.
    fn through_one(
        newcomer: NodeId,
        mut others: Vec<NodeId>,
        planner: &Planner,
        holdings: &Holdings,
        rng: &mut impl Rng,
    ) -> Self {
        let k = planner.system().k();
        let mut tally = Self::none(planner.file_symbols());
        if are_too_many(others.len(), planner) {
            tally.add_sample(
                planner,
                holdings,
                holdings.sample_sets(&others, k - 1, rng),
                Some(newcomer),
            );
        } else {
            others.insert(0, newcomer);
            tally.add_all(planner, holdings, &others, 1);
        }
        tally
    }

    /// Checks the sampled `sets`, each with the node `common` added. The collector of the
    /// capacity's witness is the likeliest to fail, so it is checked too if it is live and has that
    /// node.
    fn add_sample(
        &mut self,
        planner: &Planner,
        holdings: &Holdings,
        sets: Vec<Vec<NodeId>>,
        common: Option<NodeId>,
    ) {
        self.exhaustive = false;
        let weakest = planner.floors().weakest_collector(planner.file_symbols());
        let weakest = weakest.map(<[_]>::to_vec).filter(|set| {
            set.iter().all(|&node| holdings.get(node).is_some())
                && common.is_none_or(|node| set.contains(&node))
        });
        let drawn =
            sets.into_iter().map(|set| set.into_iter().chain(common).sorted().collect_vec());
        for set in drawn.chain(weakest).unique() {
            self.record(holdings.rank(&set, planner.kernel()), planner);
        }
    }

    /// Checks the sets of k of `nodes` that contain the first `fixed` of them.
    fn add_all(&mut self, planner: &Planner, holdings: &Holdings, nodes: &[NodeId], fixed: usize) {
        let k = planner.system().k();
        if nodes.len() < k {
            return;
        }
        let groups = nodes.iter().map(|&node| -> Option<&Matrix> { holdings.get(node) });
        let mut spans =
            Spans::new(planner.field(), planner.file_symbols(), groups, planner.kernel());
        let mut picks: Vec<usize> = (0..k).collect();
        loop {
            self.record(spans.rank(picks.iter().copied()), planner);
            // On to the next set in lexicographic order, in which neighbours share most of their
            // nodes.
            let Some(slot) = (fixed..k).rfind(|&slot| picks[slot] < nodes.len() - k + slot) else {
                return;
            };
            let next = picks[slot] + 1;
            picks[slot..].iter_mut().zip(next..).for_each(|(pick, next)| *pick = next);
        }
    }

    fn record(&mut self, rank: usize, planner: &Planner) {
        if self.checked.is_multiple_of(CHECKS_PER_CHECKPOINT) {
            progress::checkpoint();
        }
        self.checked += 1;
        self.undecodable += u64::from(rank < planner.file_symbols());
        self.min_rank = self.min_rank.min(rank);
    }
}

/// Whether the collectors through one node, with k − 1 of `others`, are to be sampled.
fn are_too_many(others: usize, planner: &Planner) -> bool {
    let sets = binomial(others, planner.system().k() - 1);
    sets > MAX_EXHAUSTIVE_SETS || (sets > 1 && planner.spares(sets))
}
