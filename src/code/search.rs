//! The fewest stored symbols of other nodes that give a node back.
//!
//! The problem is NP-hard. A short local search over bases finds a good repair, and branch and bound
//! looks for a better one. Only if that ends within its budget is the repair known to be least.
//! Otherwise the search goes on by simulated annealing, and by trying each node's repair on the others.

use itertools::Itertools;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Recipe;
use super::annealing::{Symbol, Tableau};
use crate::gf::{Echelon, Kernel, Matrix};
use crate::progress;
use crate::system::NodeId;

/// Multiply-accumulates for each of the two steps, over all nodes: a second or so.
const WORK: usize = 1 << 33;
/// The elements that annealing may look at, over all nodes: about as long again.
const ANNEALING_WORK: usize = 1 << 28;
const MAX_WALK_STEPS: usize = 2000;
const STEPS_PER_RESTART: usize = 50;
/// The search recurses once for each symbol taken.
const MAX_SEARCH_SYMBOLS: usize = 256;

struct Search<'a> {
    rows: &'a [Matrix],
    node: usize,
    target: &'a Matrix,
    candidates: Vec<Symbol>,
    most_helpers: usize,
    best: Option<Vec<Symbol>>,
    is_least: bool,
    steps_left: usize,
    kernel: Kernel,
}

/// For each of `nodes`: the cheapest repair found from at most `most_helpers`, and whether none is
/// cheaper. `effort` multiplies the work.
pub(super) fn whole_symbol_repairs(
    rows: &[Matrix],
    nodes: &[usize],
    most_helpers: usize,
    effort: usize,
    kernel: Kernel,
) -> Vec<(Option<Recipe>, bool)> {
    let mut searches = nodes
        .iter()
        .map(|&node| Search::run(rows, node, most_helpers, effort, kernel))
        .collect_vec();
    let open = searches.iter().positions(|search| !search.is_least).collect_vec();
    let work_each = ANNEALING_WORK.saturating_mul(effort) / open.len().max(1);
    open.iter().for_each(|&place| searches[place].anneal(work_each, effort));
    // Each try is an elimination, and the cheapest repairs are the likeliest to help.
    let donors = searches.iter().filter_map(|it| Some((it.node, it.best.clone()?)));
    let most_donors =
        WORK.saturating_mul(effort) / rows[0].column_count().max(64).pow(3) / open.len().max(1);
    let donors = donors.sorted_by_key(|(_, repair)| repair.len()).take(most_donors).collect_vec();
    for (&place, (donor, repair)) in open.iter().cartesian_product(&donors) {
        searches[place].borrow(*donor, repair);
    }
    searches.iter().map(|search| (search.recipe(), search.is_least)).collect()
}

impl<'a> Search<'a> {
    /// The short local search, and then branch and bound.
    fn run(
        rows: &'a [Matrix],
        node: usize,
        most_helpers: usize,
        effort: usize,
        kernel: Kernel,
    ) -> Self {
        let (target, others) = (&rows[node], (0..rows.len()).filter(|&it| it != node));
        let symbols = |helper: usize| (0..rows[helper].row_count()).map(move |row| (helper, row));
        let candidates = others.flat_map(symbols).collect_vec();
        let step_work = target.column_count().max(64).pow(2) * rows.len();
        let walk_steps = (WORK / step_work / candidates.len().max(1)).clamp(1, MAX_WALK_STEPS);
        let steps_left = (WORK / step_work).saturating_mul(effort);
        let mut search = Self {
            rows,
            node,
            target,
            candidates,
            most_helpers,
            best: None,
            is_least: true,
            steps_left,
            kernel,
        };
        if search.needed_of(search.candidates.clone()).is_some() {
            search.walk(walk_steps, &mut search.rng());
            let taken = Echelon::new_in(target.field(), target.column_count(), kernel);
            let mut with_target = taken.clone();
            with_target.insert_all(target.rows());
            search.is_least = search.extend(&mut Vec::new(), &taken, &with_target, 0);
        }
        search
    }

    fn rng(&self) -> ChaCha8Rng {
        ChaCha8Rng::seed_from_u64(self.node as u64 + 1)
    }

    fn recipe(&self) -> Option<Recipe> {
        Some(Recipe::fixed(self.best.as_ref()?.chunk_by(|a, b| a.0 == b.0).map(|symbols| {
            let (own, picked) =
                (&self.rows[symbols[0].0], symbols.iter().map(|it| it.1).collect_vec());
            (
                NodeId::from_index(symbols[0].0),
                Matrix::selection(own.field(), &picked, own.row_count()),
            )
        })))
    }

    /// `first`, and then all other candidates.
    fn order_from(&self, first: impl Iterator<Item = Symbol>) -> Vec<Symbol> {
        first.chain(self.candidates.iter().copied()).unique().collect()
    }

    fn anneal(&mut self, work: usize, effort: usize) {
        let order = self.order_from(self.best.iter().flatten().copied());
        let tableau = Tableau::new(self.rows, self.target, &order, self.most_helpers, self.kernel);
        self.consider(tableau.and_then(|tableau| tableau.anneal(work, effort, &mut self.rng())));
    }

    /// Tries the `repair` of `donor`, with that node in the part that this one played in it.
    fn borrow(&mut self, donor: usize, repair: &[Symbol]) {
        progress::checkpoint();
        if self.rows[donor].row_count() == self.target.row_count() && self.is_beaten_by(repair) {
            let swapped = repair
                .iter()
                .map(|&(node, row)| (if node == self.node { donor } else { node }, row));
            self.consider(self.needed_of(self.order_from(swapped)));
        }
    }

    fn consider(&mut self, repair: Option<Vec<Symbol>>) {
        if let Some(repair) =
            repair.filter(|it| helpers(it) <= self.most_helpers && self.is_beaten_by(it))
        {
            self.best = Some(repair);
        }
    }

    fn is_beaten_by(&self, repair: &[Symbol]) -> bool {
        self.best.as_ref().is_none_or(|best| repair.len() < best.len())
    }

    /// The symbols that the target has a weight on, in the first basis that `order` holds.
    fn needed_of(&self, order: Vec<Symbol>) -> Option<Vec<Symbol>> {
        let rows = self.target.with_rows(order.iter().map(|&(node, row)| self.rows[node].row(row)));
        let basis = rows.independent_rows(self.kernel);
        let weights = rows.picked(basis.iter().copied()).solve(self.target, self.kernel)?;
        Some(weights.used_columns().into_iter().map(|place| order[basis[place]]).sorted().collect())
    }

    /// The local search. A step puts a few random symbols before those of the current repair, which
    /// may make more of those needless. A restart begins from whole nodes in a random order.
    fn walk(&mut self, steps: usize, rng: &mut ChaCha8Rng) {
        let mut current: Option<Vec<Symbol>> = None;
        for step in 0..steps {
            progress::checkpoint();
            if step % STEPS_PER_RESTART == 0 {
                current = None;
            }
            let order = match current.clone() {
                Some(mut order) => {
                    order.shuffle(rng);
                    let count = rng.random_range(1..=4);
                    self.candidates.sample(rng, count).copied().chain(order).collect()
                }
                None => {
                    let mut nodes = self.candidates.chunk_by(|a, b| a.0 == b.0).collect_vec();
                    nodes.shuffle(rng);
                    nodes.concat()
                }
            };
            let is_no_worse = |found: &Vec<_>, rival: &Option<Vec<_>>| {
                rival.as_ref().is_none_or(|rival| found.len() <= rival.len())
            };
            let found = self.needed_of(order).filter(|found| helpers(found) <= self.most_helpers);
            if let Some(found) = found.filter(|found| is_no_worse(found, &current)) {
                if self.is_beaten_by(&found) {
                    self.best = Some(found.clone());
                }
                current = Some(found);
            }
        }
    }

    /// Tries every way to go on from `chosen` with the candidates from `first`. Returns whether it
    /// got through them.
    fn extend(
        &mut self,
        chosen: &mut Vec<Symbol>,
        taken: &Echelon,
        with_target: &Echelon,
        first: usize,
    ) -> bool {
        // A repair spans the target, so it has at least this many symbols.
        if self.best.as_ref().is_some_and(|best| with_target.rank() >= best.len()) {
            return true;
        }
        if taken.rank() == with_target.rank() {
            self.best = Some(chosen.clone());
            return true;
        }
        for place in first..self.candidates.len() {
            if self.steps_left == 0 || chosen.len() == MAX_SEARCH_SYMBOLS {
                return false;
            }
            self.steps_left -= 1;
            let (node, row) = self.candidates[place];
            let (row, mut taken) = (self.rows[node].row(row), taken.clone());
            chosen.push(self.candidates[place]);
            let mut is_done = true;
            // A symbol that follows from those taken would only make the repair longer.
            if helpers(chosen) <= self.most_helpers && taken.insert(row) {
                let mut with_target = with_target.clone();
                with_target.insert(row);
                is_done = self.extend(chosen, &taken, &with_target, place + 1);
            }
            chosen.pop();
            if !is_done {
                return false;
            }
        }
        true
    }
}

/// The nodes among ascending `symbols`.
fn helpers(symbols: &[Symbol]) -> usize {
    symbols.chunk_by(|a, b| a.0 == b.0).count()
}
