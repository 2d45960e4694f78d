//! One worker's view of one stripe: its blocks, and solving from those that are sound.
//!
//! Blocks are read on demand, and at most once. To solve, it picks B independent symbols among them and
//! inverts their coefficients. The inverse is kept, since the next stripe usually has the same shares.

use std::collections::HashMap;

use itertools::Itertools;

use super::audit::{BlockChecker, suspects};
use super::block::Block;
use super::{ShareSet, StoreError};
use crate::code::Symbols;
use crate::gf::{Matrix, Transform};

/// Solutions that a worker keeps. Damage tends to run on, so the same few sets of shares recur.
const KEPT_SOLUTIONS_BYTES: usize = 1 << 20;

/// Shares are named by their place in the set.
pub(super) struct Stripe<'a> {
    set: &'a ShareSet,
    /// The coefficient rows to solve for; `None` for the file's own symbols.
    target: Option<&'a Matrix>,
    number: u64,
    blocks: Vec<Block>,
    /// Whether each block is sound, once it has been read.
    verdicts: Vec<Option<bool>>,
    solutions: HashMap<Vec<usize>, Option<Solution>>,
    checker: BlockChecker,
}

/// B independent symbols, each a share and a row of it, and what turns them into the target.
struct Solution {
    picks: Vec<(usize, usize)>,
    transform: Transform,
}

impl<'a> Stripe<'a> {
    pub fn new(set: &'a ShareSet, target: Option<&'a Matrix>) -> Self {
        let blocks = set.shares.iter().map(|_| Block::default()).collect();
        let verdicts = vec![None; set.shares.len()];
        Self {
            set,
            target,
            number: 0,
            blocks,
            verdicts,
            solutions: HashMap::new(),
            checker: BlockChecker::default(),
        }
    }

    pub fn move_to(&mut self, number: u64) {
        self.number = number;
        self.verdicts.fill(None);
    }

    /// Whether a share has a sound block, reading it if that has not been done.
    pub fn read(&mut self, place: usize) -> bool {
        let share = &self.set.shares[place];
        self.number < share.stripes_present
            && *self.verdicts[place]
                .get_or_insert_with(|| share.read_block(self.number, &mut self.blocks[place]))
    }

    pub fn read_all(&mut self) {
        for place in 0..self.blocks.len() {
            self.read(place);
        }
    }

    /// Leaves these shares out of this stripe.
    pub fn bar(&mut self, places: &[usize]) {
        places.iter().for_each(|&place| self.verdicts[place] = Some(false));
    }

    /// Whether the sound blocks read so far fit one stripe.
    pub fn agrees(&mut self) -> bool {
        let sound = self.sound();
        self.checker.agree(self.set, &self.blocks, &sound)
    }

    /// Reads every block, and returns the smallest sets of shares without which they agree.
    pub fn suspects(&mut self) -> Vec<Vec<usize>> {
        self.read_all();
        suspects(self.set, &self.blocks, &self.sound(), self.number)
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn block(&self, place: usize) -> &Block {
        &self.blocks[place]
    }

    pub fn bytes_read(&self, place: usize) -> usize {
        self.verdicts[place].map_or(0, |_| self.blocks[place].bytes().len())
    }

    /// The shares whose block has been read and is sound.
    pub fn sound(&self) -> Vec<usize> {
        self.verdicts.iter().positions(|&verdict| verdict == Some(true)).collect()
    }

    /// Reads as few of `reserves`, in order, as give the blocks read so far rank B, if any do.
    /// A slow machine is waited for only if the others do not suffice.
    pub fn gather(&mut self, reserves: &[usize]) -> bool {
        self.gather_by(reserves, Self::read_if_prompt) || self.gather_by(reserves, Self::read)
    }

    fn gather_by(&mut self, reserves: &[usize], read: fn(&mut Self, usize) -> bool) -> bool {
        let mut reserves = reserves.iter();
        while !self.can_solve_from(&self.sound()) {
            if !reserves.any(|&place| self.verdicts[place].is_none() && read(self, place)) {
                return false;
            }
        }
        true
    }

    fn read_if_prompt(&mut self, place: usize) -> bool {
        let share = &self.set.shares[place];
        if self.number < share.stripes_present {
            self.verdicts[place] = share.read_prompt_block(self.number, &mut self.blocks[place]);
        }
        self.verdicts[place] == Some(true)
    }

    /// Writes the target's symbols from the blocks read so far.
    /// Returns the share of each of the B symbols that it used.
    pub fn solve<'b>(
        &mut self,
        outputs: impl Iterator<Item = &'b mut [u8]>,
    ) -> Result<impl Iterator<Item = usize>, StoreError> {
        let sound = self.sound();
        if !self.can_solve_from(&sound) {
            return Err(self.set.unrestorable(self.set.shortfall(self.number)));
        }
        let Solution { picks, transform } = self.solutions[&sound].as_ref().expect("just solved");
        let inputs = picks.iter().map(|&(place, row)| self.blocks[place].symbol(row)).collect_vec();
        transform.apply(&inputs, &mut outputs.collect_vec());
        Ok(picks.iter().map(|&(place, _)| place))
    }

    fn can_solve_from(&mut self, sound: &[usize]) -> bool {
        let file_symbols = self.set.geometry().file_symbols;
        if sound.iter().map(|&place| self.set.shares[place].alpha()).sum::<usize>() < file_symbols {
            return false;
        }
        if !self.solutions.contains_key(sound) {
            let entry_bytes =
                file_symbols * self.set.geometry().coefficient_bytes().max(64) + size_of_val(sound);
            if self.solutions.len() > (KEPT_SOLUTIONS_BYTES / entry_bytes).max(1) {
                self.solutions.clear();
            }
            self.solutions.insert(sound.to_vec(), self.solution_from(sound));
        }
        self.solutions[sound].is_some()
    }

    fn solution_from(&self, sound: &[usize]) -> Option<Solution> {
        let (geometry, kernel) = (self.set.geometry(), self.set.kernel);
        let row = |&(place, row): &(usize, usize)| self.set.shares[place].header.rows.row(row);
        let rows = sound
            .iter()
            .flat_map(|&place| (0..self.set.shares[place].alpha()).map(move |row| (place, row)));
        let rows = rows.collect_vec();
        // Symbols that are stored as they stand come first: each saves a row of the product.
        let basis = geometry.split(rows.iter().map(row)).basis(kernel);
        let picks = basis.into_iter().map(|at| rows[at]).collect_vec();
        if picks.len() < geometry.file_symbols {
            return None;
        }
        if let Some(transform) = self.shortcut(sound, &picks) {
            return Some(Solution { picks, transform });
        }
        let mut matrix = geometry.matrix(picks.iter().map(row)).inverse(kernel)?;
        if let Some(target) = self.target {
            matrix = target.times(&matrix, kernel);
        }
        Some(Solution { picks, transform: Transform::new(&matrix, kernel) })
    }

    /// The sparse steps of an exact code from `picks` to the target, if it has any.
    fn shortcut(&self, sound: &[usize], picks: &[(usize, usize)]) -> Option<Transform> {
        let code = self.set.code_of(sound)?;
        let first_of = |share: usize| code.places(self.set.shares[share].node()).start;
        let given = picks.iter().map(|&(share, row)| first_of(share) + row).collect_vec();
        let to = |wanted| code.shortcut(Symbols::Stored(&given), wanted, self.set.kernel);
        let Some(rows) = self.target else { return to(Symbols::File) };
        let node = code.system().ids().find(|&node| code.rows(node) == rows)?;
        to(Symbols::Stored(&code.places(node).collect_vec()))
    }
}
