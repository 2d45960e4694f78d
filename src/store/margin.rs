//! How many more nodes a file can lose, by the rank of the sound blocks of its weakest stripe.

use itertools::Itertools;
use serde::Serialize;

use super::ShareSet;
use super::share::Share;
use crate::system::{NodeId, binomial};

/// Multiply-accumulates that the search may cost: some seconds.
const SEARCH_WORK: u128 = 1 << 36;
/// What a rank costs however small its matrix, in the same unit.
const RANK_OVERHEAD_WORK: u128 = 1 << 15;

/// How many more nodes may be lost, whichever they are.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Margin {
    /// Every loss of this many nodes was checked, and leaves each stripe with rank B.
    pub nodes: usize,
    /// Whether that is the most. If not, larger losses were too many to check.
    pub exact: bool,
    /// The fewest nodes found whose loss would lose the file.
    pub fatal_loss: Vec<NodeId>,
}

/// The shares in which some stripe is sound, by node, and without nodes that store nothing.
struct Pattern<'a>(Vec<&'a Share>);

impl Pattern<'_> {
    fn nodes(&self) -> Vec<NodeId> {
        self.0.iter().map(|share| share.node()).dedup().collect()
    }

    /// The fewest nodes whose loss leaves fewer than B symbols, independent or not.
    fn fatal_by_count(&self, file_symbols: usize) -> Vec<NodeId> {
        let distinct = self.0.iter().unique_by(|share| (share.node(), share.header.share_id));
        let symbols = distinct
            .into_grouping_map_by(|share| share.node())
            .fold(0, |sum, _, share| sum + share.alpha());
        let mut left: usize = symbols.values().sum();
        let largest_first =
            symbols.into_iter().sorted_by_key(|&(node, symbols)| (usize::MAX - symbols, node));
        let lost = largest_first.take_while(|(_, symbols)| {
            let suffices = left >= file_symbols;
            left -= symbols;
            suffices
        });
        lost.map(|(node, _)| node).sorted().collect()
    }

    /// The cost of trying every loss of `count` nodes.
    fn work(&self, count: usize, file_symbols: usize) -> u128 {
        let rows: usize = self.0.iter().map(|share| share.alpha()).sum();
        let rank_work = (rows * file_symbols * file_symbols.max(64)) as u128 + RANK_OVERHEAD_WORK;
        binomial(self.nodes().len(), count).saturating_mul(rank_work)
    }
}

impl ShareSet {
    /// The margin of `shares`, all of whose blocks have been read.
    pub(super) fn margin(&self, shares: &[&Share]) -> Margin {
        self.margin_within(shares, SEARCH_WORK)
    }

    pub(super) fn margin_within(&self, shares: &[&Share], mut work_left: u128) -> Margin {
        let file_symbols = self.geometry().file_symbols;
        // Any other stripe has every block that the one before it has.
        let weakest =
            shares.iter().flat_map(|share| share.gap_starts()).chain([0]).sorted().dedup();
        let patterns = weakest
            .map(|stripe| {
                shares
                    .iter()
                    .positions(|share| share.alpha() > 0 && share.may_hold(stripe))
                    .collect_vec()
            })
            .unique()
            .map(|places| Pattern(places.into_iter().map(|place| shares[place]).collect()))
            .collect_vec();
        let by_count = patterns.iter().map(|pattern| pattern.fatal_by_count(file_symbols));
        let mut fatal_loss = by_count.min_by_key(Vec::len).unwrap_or_default();

        // Counting is nearly always right, so one pass over the largest losses usually settles it.
        let mut nodes = 0;
        let work = |count| {
            patterns
                .iter()
                .map(|pattern| pattern.work(count, file_symbols))
                .fold(0, u128::saturating_add)
        };
        while let Some(count) =
            (nodes + 1..fatal_loss.len()).rfind(|&count| work(count) <= work_left)
        {
            work_left -= work(count);
            match patterns.iter().find_map(|pattern| self.fatal_by_rank(pattern, count)) {
                Some(lost) => fatal_loss = lost,
                None => nodes = count,
            }
        }
        Margin { nodes, exact: nodes + 1 >= fatal_loss.len(), fatal_loss }
    }

    fn fatal_by_rank(&self, pattern: &Pattern<'_>, count: usize) -> Option<Vec<NodeId>> {
        pattern.nodes().into_iter().combinations(count).find(|lost| {
            let left = pattern.0.iter().filter(|share| lost.binary_search(&share.node()).is_err());
            self.rank(left.copied()) < self.geometry().file_symbols
        })
    }
}
