//! A proof by peeling that some nodes decode, which takes microseconds where a rank takes milliseconds.
//!
//! It needs two things of a [`Structure`]. Its local codes are MDS, so that peeling is mere counting.
//! And it has no more relations than unknowns, so that encoding uses every relation, and each
//! therefore holds for every file. Sets of nodes are tried 64 at a time, one to a bit.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::structure::{LocalCode, Structure, Variable};
use crate::gf::Matrix;

/// One bit for each of the sets that are tried together.
type Sets = u64;

pub(super) const SETS_AT_ONCE: usize = Sets::BITS as usize;

pub(super) struct PeelingProof<'a> {
    structure: &'a Structure,
}

impl<'a> PeelingProof<'a> {
    /// `None` unless the structure has what the proof needs.
    pub fn of(structure: &'a Structure, is_mds: impl Fn(&Matrix) -> bool) -> Option<Self> {
        let relations: usize = structure.local_codes().iter().map(redundancy).sum();
        // The file and the zero are the variables that are given.
        let unknowns = structure.variable_count() - structure.file().len() - 1;
        let generators = structure.local_codes().iter().map(|local| &local.generator);
        let mut generators = generators.unique_by(|generator| Arc::as_ptr(generator));
        let proof = Self { structure };
        let from_file = structure.file().iter().map(|&it| it..it + 1).collect();
        let reaches_all =
            || proof.unknown_after_peeling(&[from_file]).iter().all(|sets| sets & 1 == 0);
        (relations == unknowns && reaches_all() && generators.all(|it| is_mds(it))).then_some(proof)
    }

    /// For each of up to [`SETS_AT_ONCE`] sets of stored symbols, whether peeling gets the file from it.
    pub fn shows_decodable(&self, sets: &[Vec<Range<Variable>>]) -> Vec<bool> {
        let unknown = self.unknown_after_peeling(sets);
        let failed = self.structure.file().iter().fold(0, |failed, &it| failed | unknown[it]);
        (0..sets.len()).map(|bit| failed >> bit & 1 == 0).collect()
    }

    /// By variable: those of the `sets` from which peeling does not reach it.
    fn unknown_after_peeling(&self, sets: &[Vec<Range<Variable>>]) -> Vec<Sets> {
        let mut unknown = vec![Sets::MAX; self.structure.variable_count()];
        unknown[self.structure.zero()] = 0;
        for (bit, set) in sets.iter().enumerate() {
            set.iter().cloned().flatten().for_each(|variable| unknown[variable] &= !(1 << bit));
        }
        loop {
            let before = unknown.clone();
            for local in self.structure.local_codes() {
                let stuck = with_too_many_unknown(local, &unknown);
                local.variables.iter().for_each(|&variable| unknown[variable] &= stuck);
            }
            if unknown == before {
                return unknown;
            }
        }
    }
}

/// The sets in which `local` has more unknown variables than it can give back. They are counted by a
/// bit-sliced unary counter, whose digit i has the sets with more than i.
fn with_too_many_unknown(local: &LocalCode, unknown: &[Sets]) -> Sets {
    let mut digits = vec![0; redundancy(local) + 1];
    for &variable in &local.variables {
        let mut carry = unknown[variable];
        for digit in &mut digits {
            (*digit, carry) = (*digit | carry, *digit & carry);
        }
    }
    digits[redundancy(local)]
}

fn redundancy(local: &LocalCode) -> usize {
    local.variables.len() - local.generator.column_count()
}
