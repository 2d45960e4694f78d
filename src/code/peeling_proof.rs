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
        (relations == unknowns && generators.all(|it| is_mds(it))).then_some(Self { structure })
    }

    /// For each of up to [`SETS_AT_ONCE`] sets of stored symbols, whether peeling gets the file from it.
    pub fn decode(&self, sets: &[Vec<Range<Variable>>]) -> Vec<bool> {
        let mut unknown = vec![Sets::MAX; self.structure.variable_count()];
        unknown[self.structure.zero()] = 0;
        for (bit, set) in sets.iter().enumerate() {
            set.iter().cloned().flatten().for_each(|variable| unknown[variable] &= !(1 << bit));
        }
        let (mut has_found, mut lack_more_than) = (true, Vec::new());
        while std::mem::take(&mut has_found) {
            for local in self.structure.local_codes() {
                // Entry i has the sets in which more than i of its variables are unknown.
                lack_more_than.clear();
                lack_more_than.resize(redundancy(local) + 1, 0);
                for &variable in &local.variables {
                    let mut carried = unknown[variable];
                    for entry in &mut lack_more_than {
                        (*entry, carried) = (*entry | carried, *entry & carried);
                    }
                }
                let stuck = lack_more_than[redundancy(local)];
                for &variable in &local.variables {
                    has_found |= unknown[variable] & !stuck != 0;
                    unknown[variable] &= stuck;
                }
            }
        }
        let failed = self.structure.file().iter().fold(0, |failed, &it| failed | unknown[it]);
        (0..sets.len()).map(|bit| failed >> bit & 1 == 0).collect()
    }
}

fn redundancy(local: &LocalCode) -> usize {
    local.variables.len() - local.generator.column_count()
}
