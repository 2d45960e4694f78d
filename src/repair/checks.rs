//! Testing the draws for one newcomer against its floors.
//!
//! Floors are taken in batches, in an order in which sets share their first members, so that one
//! elimination serves many. The floor that the last draw missed is the likeliest to be missed again,
//! and is tried first.

use std::iter::once;

use itertools::Itertools;

use super::Holdings;
use super::floors::Floor;
use super::functionals::Functionals;
use crate::gf::{Kernel, Matrix, Spans};
use crate::progress;
use crate::system::NodeId;

/// Small enough that a draw which misses early has wasted little.
const MAX_BATCH_FLOORS: usize = 64;
const MAX_BATCH_BYTES: usize = 4 << 20;

/// The floors that some rows miss.
pub(super) struct MissedFloors {
    /// Their places, ascending.
    pub floors: Vec<usize>,
    /// The rank that the rows fall short by, summed over them.
    pub shortfall: usize,
}

/// The floors that one newcomer must meet.
pub(super) struct Checks<'a> {
    holdings: &'a Holdings,
    newcomer: NodeId,
    floors: Vec<Floor<'a>>,
    /// The rows of each node that some floor needs.
    others: Vec<Option<&'a Matrix>>,
    /// Only where many draws are expected. For a few it is quicker to rank each set with the draw.
    functionals: Option<Functionals>,
    kernel: Kernel,
    batch_floors: usize,
    /// The rank of a span that meets every floor, and that all further draws lie in.
    passing_rank: Option<usize>,
}

impl<'a> Checks<'a> {
    pub fn new(
        floors: Vec<Floor<'a>>,
        holdings: &'a Holdings,
        newcomer: NodeId,
        kernel: Kernel,
    ) -> Self {
        // Each floor is missed about once in q draws.
        let bits = holdings.field().bits();
        let expects_many = floors.len().checked_ilog2().is_some_and(|log| log >= bits);
        Self::expecting(expects_many, floors, holdings, newcomer, kernel)
    }

    /// Only the floors at `places`, ascending, made ready for many draws.
    pub fn narrowed_to<'p>(&self, places: impl Iterator<Item = &'p usize>) -> Self {
        let floors = places.map(|&place| self.floors[place].clone()).collect();
        Self::expecting(true, floors, self.holdings, self.newcomer, self.kernel)
    }

    fn expecting(
        expects_many: bool,
        floors: Vec<Floor<'a>>,
        holdings: &'a Holdings,
        newcomer: NodeId,
        kernel: Kernel,
    ) -> Self {
        let (field, file_symbols) = (holdings.field(), holdings.file_symbols());
        // Nodes that are in no floor would only widen every elimination.
        let mut is_needed = vec![false; holdings.slots().len()];
        for node in floors.iter().flat_map(|floor| &*floor.members) {
            is_needed[node.index()] = true;
        }
        is_needed[newcomer.index()] = false;
        let if_needed = |(rows, is_needed)| if is_needed { rows } else { None };
        let others = holdings.slots().zip(is_needed).map(if_needed).collect_vec();
        let floor_bytes = file_symbols.pow(2) * field.pieces();
        let batch_floors = (MAX_BATCH_BYTES / floor_bytes).clamp(1, MAX_BATCH_FLOORS);
        let functionals = expects_many.then(|| {
            Functionals::new(&others, holdings, floors.len().div_ceil(batch_floors), kernel)
        });
        Self {
            holdings,
            newcomer,
            floors,
            others,
            functionals,
            kernel,
            batch_floors,
            passing_rank: None,
        }
    }

    /// Notes that `rows` meet every floor and that further draws combine them, so that one which
    /// keeps their whole span needs no other check.
    pub fn draw_within(&mut self, rows: &Matrix) {
        self.passing_rank = (!self.floors.is_empty()).then(|| rows.rank(self.kernel));
    }

    /// Undoes [`Self::draw_within`], for draws that start afresh.
    pub fn draw_anywhere(&mut self) {
        self.passing_rank = None;
    }

    /// A floor that `rows` miss: `suspect` if they miss that one.
    pub fn find_miss(&mut self, rows: &Matrix, suspect: Option<usize>) -> Option<usize> {
        if self
            .passing_rank
            .is_some_and(|rank| rows.row_count() >= rank && rows.rank(self.kernel) == rank)
        {
            return None;
        }
        let (first, mut spans) = (suspect.map_or(0, |floor| floor / self.batch_floors), None);
        (first..self.batch_count()).chain(0..first).find_map(|batch| {
            let mut missed = None;
            self.evaluate(batch, rows, &mut spans, |floor, _| {
                if missed.is_none() || suspect == Some(floor) {
                    missed = Some(floor);
                }
                // Go on only while the suspect is still to come.
                suspect.is_some_and(|suspect| floor < suspect)
            });
            missed
        })
    }

    /// The rank that `rows` fall short by, summed over all floors.
    pub fn shortfall(&mut self, rows: &Matrix) -> usize {
        self.misses(rows, usize::MAX).shortfall
    }

    /// The floors that `rows` miss. It stops looking once their shortfall has reached `enough`.
    pub fn misses(&mut self, rows: &Matrix, enough: usize) -> MissedFloors {
        let (mut misses, mut spans) = (MissedFloors { floors: Vec::new(), shortfall: 0 }, None);
        for batch in 0..self.batch_count() {
            self.evaluate(batch, rows, &mut spans, |floor, shortfall| {
                misses.floors.push(floor);
                misses.shortfall += shortfall;
                true
            });
            if misses.shortfall >= enough {
                break;
            }
        }
        misses
    }

    pub fn is_in_every_floor(&self, node: NodeId) -> bool {
        self.floors.iter().all(|floor| floor.members.contains(&node))
    }

    fn batch_count(&self) -> usize {
        self.floors.len().div_ceil(self.batch_floors)
    }

    /// Calls `on_miss(floor, shortfall)` for the floors of a batch that are missed, while it returns
    /// true. `spans` carries the elimination from one batch to the next.
    fn evaluate(
        &mut self,
        batch: usize,
        rows: &Matrix,
        spans: &mut Option<Spans>,
        mut on_miss: impl FnMut(usize, usize) -> bool,
    ) {
        progress::checkpoint();
        let first = batch * self.batch_floors;
        let floors = &self.floors[first..self.floors.len().min(first + self.batch_floors)];
        if let Some(functionals) = &mut self.functionals {
            return functionals
                .evaluate(batch, floors, rows, |floor, short| on_miss(first + floor, short));
        }
        let groups = once(Some(rows)).chain(self.others.iter().copied());
        let spans = spans.get_or_insert_with(|| {
            Spans::new(rows.field(), rows.column_count(), groups, self.kernel)
        });
        for (floor, Floor { members, rank }) in (first..).zip(floors) {
            let groups = once(0).chain(members.iter().map(|node| 1 + node.index()));
            let shortfall = rank.saturating_sub(spans.rank(groups));
            if shortfall > 0 && !on_miss(floor, shortfall) {
                return;
            }
        }
    }
}
