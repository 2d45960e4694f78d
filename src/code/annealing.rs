//! A cheap repair by whole symbols, sought by simulated annealing over bases.
//!
//! The state is a basis among the other nodes' symbols, with all the rest written in it, as in the
//! tableau of the simplex method. A repair reads the basis symbols on which the lost node has a weight.
//! A move brings one symbol into the basis, in place of the one whose leaving cancels most weights.

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::gf::{Kernel, Matrix, Scalar, Scalars};
use crate::progress;

/// A stored symbol: its node's index, and its row there.
pub(super) type Symbol = (usize, usize);

/// The temperatures, in symbols read, between which each round cools.
const HOT: f64 = 1.0;
const COLD: f64 = 0.2;
/// The length of the first round, in moves for each symbol outside the basis. Each is half again as long.
const FIRST_ROUND_SWEEPS: usize = 20;
/// Small cases settle long before their work is spent.
const ROUNDS_PER_EFFORT: usize = 8;

pub(super) struct Tableau {
    scalars: &'static Scalars,
    basis: Vec<Symbol>,
    /// The symbols outside the basis, each with its weights on it.
    outside: Vec<(Symbol, Vec<Scalar>)>,
    /// The same for each symbol of the lost node.
    targets: Vec<Vec<Scalar>>,
    /// By place in the basis: whether some target has a weight there.
    is_read: Vec<bool>,
    node_count: usize,
    most_helpers: usize,
    /// The elements looked at so far.
    work: usize,
}

impl Tableau {
    /// Starts from the first basis in `order`, unless that does not give `target`.
    pub fn new(
        rows: &[Matrix],
        target: &Matrix,
        order: &[Symbol],
        most_helpers: usize,
        kernel: Kernel,
    ) -> Option<Self> {
        let listed = target.with_rows(order.iter().map(|&(node, row)| rows[node].row(row)));
        let (basis, weights) = listed.basis_and_rest(kernel);
        let targets = listed.picked(basis.iter().copied()).solve(target, kernel)?;
        let scalars = Scalars::of(target.field());
        let outside = (0..order.len()).filter(|place| basis.binary_search(place).is_err());
        let targets = targets.rows().map(|row| scalars.read(row)).collect_vec();
        Some(Self {
            scalars,
            outside: outside
                .zip(weights.rows())
                .map(|(place, row)| (order[place], scalars.read(row)))
                .collect(),
            is_read: (0..basis.len())
                .map(|place| targets.iter().any(|row| row[place] != 0))
                .collect(),
            basis: basis.into_iter().map(|place| order[place]).collect(),
            targets,
            node_count: rows.len(),
            most_helpers,
            work: 0,
        })
    }

    /// The fewest symbols, ascending, that it finds within the helpers allowed.
    pub fn anneal(
        mut self,
        work: usize,
        effort: usize,
        rng: &mut ChaCha8Rng,
    ) -> Option<Vec<Symbol>> {
        let (mut best, mut cost) = (None::<Vec<Symbol>>, self.cost(&self.is_read));
        let mut moves = FIRST_ROUND_SWEEPS * self.outside.len();
        for round in 0..ROUNDS_PER_EFFORT * effort {
            for step in 0..moves {
                if self.work > work {
                    return best;
                }
                let temperature = HOT + (COLD - HOT) * step as f64 / moves as f64;
                cost = self.try_move(cost, temperature, rng);
                if cost < best.as_ref().map_or(self.basis.len() + 1, Vec::len)
                    && self.helpers(&self.is_read) <= self.most_helpers
                {
                    best = Some(
                        self.is_read
                            .iter()
                            .positions(|&it| it)
                            .map(|place| self.basis[place])
                            .sorted()
                            .collect(),
                    );
                }
            }
            progress::checkpoint();
            if round < ROUNDS_PER_EFFORT {
                moves += moves / 2;
            }
        }
        best
    }

    /// Makes one move by the Metropolis rule, and returns the cost after it.
    fn try_move(&mut self, cost: usize, temperature: f64, rng: &mut ChaCha8Rng) -> usize {
        let entering = rng.random_range(0..self.outside.len());
        let weights = &self.outside[entering].1;
        let places = weights.iter().positions(|&weight| weight != 0).collect_vec();
        self.work += self.basis.len() + places.len() * self.targets.len();
        if places.is_empty() {
            return cost;
        }
        // If the symbol at one of these places leaves, just the places with its ratios are not read.
        let mut ratios =
            places.iter().map(|&place| (self.ratios(place, weights[place]), place)).collect_vec();
        ratios.sort_unstable();
        let classes = ratios.chunk_by(|a, b| a.0 == b.0);
        let best =
            classes.filter(|class| self.is_read[class[0].1]).max_set_by_key(|class| class.len());
        let unread = places.iter().filter(|&&place| !self.is_read[place]).collect_vec();
        if !best.is_empty() {
            let class = best[rng.random_range(0..best.len())];
            let leaving = class[rng.random_range(0..class.len())].1;
            let mut is_read = self.is_read.clone();
            places.iter().for_each(|&place| is_read[place] = true);
            class.iter().for_each(|&(_, place)| is_read[place] = place == leaving);
            let left = std::mem::replace(&mut self.basis[leaving], self.outside[entering].0);
            let new_cost = self.cost(&is_read);
            self.basis[leaving] = left;
            if new_cost as f64 <= cost as f64 - temperature * rng.random::<f64>().ln() {
                self.pivot(entering, leaving);
                return self.cost(&self.is_read);
            }
        }
        // To swap two symbols that are not read changes no repair, but it opens other moves.
        if !unread.is_empty() {
            self.pivot(entering, *unread[rng.random_range(0..unread.len())]);
        }
        cost
    }

    /// A hash of the targets' weights at `place`, each over `weight`.
    fn ratios(&self, place: usize, weight: Scalar) -> u64 {
        let ratios = self.targets.iter().map(|row| self.scalars.over(row[place], weight));
        ratios.fold(0, |hash, ratio| {
            (hash ^ u64::from(ratio)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
        })
    }

    fn pivot(&mut self, entering: usize, leaving: usize) {
        let scalars = self.scalars;
        let (symbol, mut row) = self.outside.swap_remove(entering);
        let pivot = std::mem::replace(&mut row[leaving], 1);
        row.iter_mut().for_each(|weight| *weight = scalars.over(*weight, pivot));
        let places = row.iter().positions(|&weight| weight != 0).collect_vec();
        for other in self.outside.iter_mut().map(|(_, row)| row).chain(&mut self.targets) {
            let factor = std::mem::take(&mut other[leaving]);
            if factor != 0 {
                places.iter().for_each(|&place| other[place] ^= scalars.times(factor, row[place]));
                self.work += places.len();
            }
        }
        places
            .iter()
            .for_each(|&place| self.is_read[place] = self.targets.iter().any(|it| it[place] != 0));
        self.outside.push((std::mem::replace(&mut self.basis[leaving], symbol), row));
    }

    /// The symbols read. Each helper too many counts as a whole node more.
    fn cost(&self, is_read: &[bool]) -> usize {
        let excess = self.helpers(is_read).saturating_sub(self.most_helpers);
        is_read.iter().filter(|&&it| it).count() + excess * self.targets.len()
    }

    fn helpers(&self, is_read: &[bool]) -> usize {
        let mut helps = vec![false; self.node_count];
        self.basis.iter().zip(is_read).for_each(|(&(node, _), &is_read)| helps[node] |= is_read);
        helps.into_iter().filter(|&it| it).count()
    }
}
