//! Which losses of nodes a code survives, by the rank of what is left.
//!
//! A code of high rate is judged through its parity-check matrix, which is the smaller one: a loss
//! is survived if and only if the columns of the lost symbols are independent there.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::{SliceRandom, index};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::peeling_proof::{PeelingProof, SETS_AT_ONCE};
use crate::gf::{Kernel, Matrix, Spans, UnitSplit};
use crate::progress;
use crate::system::{NodeId, binomial};

/// Multiply-accumulates up to which every set is tried, and those of a sample: some seconds.
const EXHAUSTIVE_WORK: u128 = 1 << 39;
const SAMPLE_WORK: u128 = 1 << 35;
const MAX_SETS: u128 = 1_000_000;
const MAX_SAMPLED_SETS: u128 = 1000;
/// Multiply-accumulates for the search for a small fatal loss, and the most bases that it tries.
const FATAL_LOSS_WORK: usize = 1 << 31;
const MAX_INFORMATION_SETS: usize = 500;

/// What became of the file in the losses of so many nodes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Losses {
    /// The nodes lost each time.
    pub nodes: usize,
    /// The sets of them that were tried.
    pub sets: u64,
    /// Those that left enough to decode.
    pub survived: u64,
    /// Whether those were all the sets, not a sample.
    pub exhaustive: bool,
    /// Nodes that were left and could not decode, if there were any.
    pub undecodable_set: Option<Vec<NodeId>>,
    /// The lowest rank left. Above n − k losses, too few symbols are counted and not ranked.
    #[serde(skip)]
    pub(crate) min_rank: usize,
}

impl Losses {
    /// Whether every set that was tried left enough.
    pub fn are_survived(&self) -> bool {
        self.survived == self.sets
    }
}

/// Ranks what a loss leaves, from the nodes left or from those lost, whichever is less work.
pub(super) struct LossRanker<'a> {
    rows: &'a [Matrix],
    kernel: Kernel,
    /// They are built when a loss is first ranked, which a proof may spare altogether.
    spans: Option<Spans>,
    dimension: usize,
    /// The rank of all rows, if `spans` is over the parity checks.
    dual_of: Option<usize>,
    proof: Option<PeelingProof<'a>>,
    tried: BTreeMap<usize, Losses>,
    /// The fewest nodes that were found to lose the file, once a sample has needed them.
    fatal_loss: OnceCell<Option<Vec<usize>>>,
}

impl<'a> LossRanker<'a> {
    pub fn new(rows: &'a [Matrix], kernel: Kernel) -> Self {
        let (stored, width) =
            (rows.iter().map(Matrix::row_count).sum::<usize>(), rows[0].column_count());
        let dual_of = (stored < 2 * width).then(|| split(rows).rank(kernel));
        let dimension = dual_of.map_or(width, |rank| stored - rank);
        Self {
            rows,
            kernel,
            spans: None,
            dimension,
            dual_of,
            proof: None,
            tried: BTreeMap::new(),
            fatal_loss: OnceCell::new(),
        }
    }

    /// Ranks only the losses that `proof` does not show to be survived.
    pub fn with_proof(self, proof: Option<PeelingProof<'a>>) -> Self {
        Self { proof, ..self }
    }

    /// The losses that leave `k` nodes, every one of them ranked.
    pub fn collectors(&mut self, k: usize) -> Losses {
        let lost = self.rows.len() - k;
        let losses = self.tally(lost, false);
        self.tried.insert(lost, losses.clone());
        losses
    }

    pub fn losses(&mut self, lost: usize) -> &Losses {
        if !self.tried.contains_key(&lost) {
            let losses = self.tally(lost, true);
            self.tried.insert(lost, losses);
        }
        &self.tried[&lost]
    }

    /// The most losses that were always survived; 0 also if not even all nodes decode.
    /// It is a bisection that tries `guess` and its neighbours first.
    pub fn survives(&mut self, guess: usize) -> usize {
        let (mut survived, mut fatal) = (0, self.rows.len());
        let mut guesses = [guess, guess + 1, guess.saturating_sub(1)].into_iter();
        while survived + 1 < fatal {
            let guess = guesses.find(|guess| (survived + 1..fatal).contains(guess));
            let lost = guess.unwrap_or(survived.midpoint(fatal));
            if self.losses(lost).are_survived() {
                survived = lost;
            } else {
                fatal = lost;
            }
        }
        survived
    }

    /// With `counts_first`, nodes that hold too few symbols are not ranked.
    fn tally(&mut self, lost: usize, counts_first: bool) -> Losses {
        let n = self.rows.len();
        let (sets, exhaustive) = self.sets(if self.dual_of.is_some() { lost } else { n - lost });
        let min_rank = self.rows[0].column_count();
        let mut tally = Losses {
            nodes: lost,
            sets: 0,
            survived: 0,
            exhaustive,
            undecodable_set: None,
            min_rank,
        };
        self.add(&mut tally, &sets.collect_vec(), counts_first);
        // Fatal losses may be far too rare for a sample to meet one.
        if !exhaustive
            && tally.are_survived()
            && let Some(set) = self.fatal_set(lost)
        {
            self.add(&mut tally, &[set], counts_first);
        }
        tally
    }

    /// A set as [`Self::sets`] gives them, for a loss of `lost` nodes that is known to be fatal.
    fn fatal_set(&self, lost: usize) -> Option<Vec<usize>> {
        let fatal = self.fatal_loss.get_or_init(|| small_fatal_loss(self.rows, self.kernel));
        let (fatal, nodes) = (fatal.as_ref().filter(|it| it.len() <= lost)?, 0..self.rows.len());
        let loss = fatal.iter().copied().chain(nodes.clone()).unique().take(lost).collect_vec();
        Some(nodes.filter(|node| loss.contains(node) == self.dual_of.is_some()).collect())
    }

    fn add(&mut self, tally: &mut Losses, sets: &[Vec<usize>], counts_first: bool) {
        let file_symbols = self.rows[0].column_count();
        let stored: usize = self.rows.iter().map(Matrix::row_count).sum();
        for (set, is_proved) in sets.iter().zip(self.are_proved(sets)) {
            progress::checkpoint();
            let symbols: usize = set.iter().map(|&node| self.rows[node].row_count()).sum();
            let left = if self.dual_of.is_some() { stored - symbols } else { symbols };
            let rank = match self.dual_of {
                _ if counts_first && left < file_symbols => left,
                _ if is_proved => file_symbols,
                // Each lost symbol costs a rank, unless the parity checks give it back.
                Some(whole) => whole + self.spans().rank(set.iter().copied()) - symbols,
                None => self.spans().rank(set.iter().copied()),
            };
            tally.sets += 1;
            if rank == file_symbols {
                tally.survived += 1;
            }
            if rank < tally.min_rank {
                tally.undecodable_set =
                    Some(self.nodes_left(set).map(NodeId::from_index).collect());
                tally.min_rank = rank;
            }
        }
    }

    fn nodes_left(&self, set: &[usize]) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|node| set.contains(node) != self.dual_of.is_some())
    }

    fn are_proved(&self, sets: &[Vec<usize>]) -> Vec<bool> {
        let Some(proof) = &self.proof else { return vec![false; sets.len()] };
        let places = self.rows.iter().scan(0, |end, own| {
            *end += own.row_count();
            Some(*end - own.row_count()..*end)
        });
        let places = places.collect_vec();
        let left =
            |set: &Vec<usize>| self.nodes_left(set).map(|node| places[node].clone()).collect();
        let prove = |sets: &[Vec<usize>]| {
            progress::checkpoint();
            proof.shows_decodable(&sets.iter().map(left).collect_vec())
        };
        sets.chunks(SETS_AT_ONCE).flat_map(prove).collect()
    }

    fn spans(&mut self) -> &mut Spans {
        let Self { rows, kernel, dimension, dual_of, .. } = *self;
        self.spans.get_or_insert_with(|| {
            let dual_rows = dual_of.map(|_| {
                // For each stored symbol, its weight in each parity check.
                let dual = split(rows).relations(kernel).transposed();
                let mut checks = dual.rows();
                rows.iter()
                    .map(|own| dual.with_rows(checks.by_ref().take(own.row_count())))
                    .collect_vec()
            });
            Spans::new(
                rows[0].field(),
                dimension,
                dual_rows.as_deref().unwrap_or(rows).iter().map(Some),
                kernel,
            )
        })
    }

    /// Sets of `size` nodes in lexicographic order, and whether they are all of them.
    fn sets(&self, size: usize) -> (Box<dyn Iterator<Item = Vec<usize>>>, bool) {
        let (n, dimension) = (self.rows.len(), self.dimension.max(64) as u128);
        let largest = self.rows.iter().map(Matrix::row_count).max().unwrap_or(0);
        let count = binomial(n, size);
        if count <= MAX_SETS && count * dimension.pow(2) * largest as u128 <= EXHAUSTIVE_WORK {
            return (Box::new((0..n).combinations(size)), true);
        }
        // A fixed seed, so that the same code gets the same verdict.
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let draws = (SAMPLE_WORK / dimension.pow(3)).clamp(2, MAX_SAMPLED_SETS);
        let draw = |_| index::sample(&mut rng, n, size).into_iter().sorted().collect_vec();
        (Box::new((0..draws).map(draw).sorted().dedup()), false)
    }
}

/// The fewest nodes that were found to hold a whole codeword, by information-set decoding (Prange).
///
/// In a random basis of stored symbols, each basis symbol gives the codeword that is 0 on the others.
fn small_fatal_loss(rows: &[Matrix], kernel: Kernel) -> Option<Vec<usize>> {
    let (width, pieces) = (rows[0].column_count(), rows[0].field().pieces());
    let stored: usize = rows.iter().map(Matrix::row_count).sum();
    let bases = (FATAL_LOSS_WORK / stored.max(64) / (width.max(64) * pieces).pow(2))
        .min(MAX_INFORMATION_SETS);
    let (mut order, mut rng) = ((0..rows.len()).collect_vec(), ChaCha8Rng::seed_from_u64(1));
    let lightest_in_next_basis = |_| {
        progress::checkpoint();
        let symbols = order.iter().flat_map(|&node| rows[node].rows().map(move |row| (node, row)));
        let (owners, listed): (Vec<_>, Vec<_>) = symbols.unzip();
        order.shuffle(&mut rng);
        let (basis, weights) = rows[0].with_rows(listed).basis_and_rest(kernel);
        let others = (0..stored).filter(|place| basis.binary_search(place).is_err()).collect_vec();
        let nodes_of_word = |(&own, word): (&usize, &[u8])| {
            let used = word.chunks(pieces).positions(|weight| weight.iter().any(|&byte| byte != 0));
            used.map(|place| others[place])
                .chain([own])
                .map(|it| owners[it])
                .sorted()
                .dedup()
                .collect_vec()
        };
        basis.iter().zip(weights.transposed().rows()).map(nodes_of_word).min_by_key(Vec::len)
    };
    (0..bases).filter_map(lightest_in_next_basis).min_by_key(Vec::len)
}

/// Whether every set of as many rows of `generator` as it has columns was seen to be independent.
pub(super) fn is_mds(generator: &Matrix, kernel: Kernel) -> bool {
    let rows = (0..generator.row_count()).map(|row| generator.picked([row])).collect_vec();
    let losses = LossRanker::new(&rows, kernel).collectors(generator.column_count());
    losses.exhaustive && losses.are_survived()
}

fn split(rows: &[Matrix]) -> UnitSplit<'_> {
    UnitSplit::new(rows[0].field(), rows[0].column_count(), rows.iter().flat_map(Matrix::rows))
}
