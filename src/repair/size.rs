//! Which file sizes a field can hold on a system, and so which field to take.
//!
//! In a field of q elements, a random draw misses the floor of a tight set about once in q times.
//! So a small field must give up symbols until few sets are tight, or else draw for ever. In a large
//! field the Schwartz–Zippel lemma bounds the chance of any miss, and no check is needed.
//!
//! That proof assumes that each helper mixes all that it stores, so it does not cover least reads.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::guarantee::PROVED_MISS;
use super::{BetterField, Guarantee, MAX_STORED_SYMBOLS, Obstacle, Reads};
use crate::capacity::{Bounds, Capacity};
use crate::codec::max_file_symbols;
use crate::gf::Field;
use crate::system::{System, exact_binomial};

/// Floors through a node up to which the automatic choice prefers checks to a proof.
const QUICK_FLOORS: usize = 1 << 13;
/// Multiply-accumulates per repair up to which sets are checked though a proof would do.
const SPARE_WORK: f64 = (1 << 25) as f64;

/// With least reads, an accidental miss may cost a read. The automatic field has one in so many
/// repairs at most.
const REPAIRS_PER_ACCIDENT: u32 = 64;
/// Helpers with so many other symbols to try mend nearly every accident without a read.
const SPARE_SYMBOLS: u64 = 3;
/// They can take so many in each repair, and still read within about 1% of what they send.
const MENDED_ACCIDENTS: u32 = 3;

/// Expected misses per draw, in the fields from GF(2^8) up and in the smaller ones. In those the
/// sets with a symbol to spare miss often too, which the count of tight sets leaves out.
#[derive(Clone, Copy)]
struct Misses {
    usual: u32,
    in_subfield: u32,
}

/// What the default file size allows: about one draw in 55 succeeds.
const DEFAULT_MISSES: Misses = Misses { usual: 4, in_subfield: 3 };
/// Up to where a larger file is still tried: one draw in 3,000.
const TRIED_MISSES: Misses = Misses { usual: 8, in_subfield: 5 };

/// The counts of a system that decide what a field can do for it.
#[derive(Debug)]
pub(super) struct Sizing {
    capacity: Option<u64>,
    /// The capacity, or the best lower bound where that is out of reach.
    assured_symbols: u64,
    /// What sizes in GF(2^8) are counted down from. Counting like racks does not move it, so that
    /// a scenario keeps its figures.
    byte_field_symbols: u64,
    tight_sets: BigInt,
    /// The most floors through one node, if they are listed.
    pub listed_floors: Option<usize>,
    /// The sets of up to k nodes through one node, listed or not.
    all_floors: f64,
    k: usize,
    /// The nodes with α = 1.
    single_rows: usize,
    largest_alpha: u64,
    /// The most that the newcomers of one repair store together.
    largest_repair: u64,
    /// The random matrices whose product gives a newcomer's rows: one for each edge on the way, and
    /// its mix.
    degree: usize,
    total_alpha: u64,
    pub reads: Reads,
    /// With least reads, whether every helper stores [`SPARE_SYMBOLS`] more than it ever sends.
    has_spare_symbols: bool,
}

impl Sizing {
    /// `listed` is the most floors and the most tight sets through one node.
    pub fn new(
        system: &System,
        capacity: Option<&Capacity>,
        listed: Option<(usize, u64)>,
        reads: Reads,
    ) -> Self {
        let (others, alphas) = (system.n() - 1, system.nodes().iter().map(|node| node.alpha));
        let size = |exact: Option<&Capacity>| {
            exact.map_or_else(|| Bounds::of(system).lower(), |it| it.symbols)
        };
        // The sum of binom(others, size) over all sizes below k.
        let (mut all_floors, mut sets_of_size) = (0.0, 1.0);
        for size in 0..system.k() {
            all_floors += sets_of_size;
            sets_of_size = sets_of_size / (size + 1) as f64 * (others - size) as f64;
        }
        // A graph gives each newcomer, and each edge on the way to it, its own chance of a miss.
        let (newcomers, depth) = (system.model().most_newcomers(), system.model().depth());
        let through_one: BigInt =
            listed.map_or_else(|| exact_binomial(others, system.k() - 1), |it| it.1.into());
        Self {
            capacity: capacity.map(|exact| exact.symbols),
            assured_symbols: size(capacity),
            byte_field_symbols: size(capacity.filter(|exact| !exact.needs_like_racks)),
            tight_sets: through_one * (newcomers * depth),
            listed_floors: listed.map(|(floors, _)| floors),
            all_floors,
            k: system.k(),
            single_rows: alphas.clone().filter(|&alpha| alpha == 1).count(),
            largest_repair: alphas.clone().k_largest(newcomers).sum(),
            degree: depth + 1,
            largest_alpha: alphas.max().unwrap_or(0),
            total_alpha: system.total_alpha(),
            reads,
            has_spare_symbols: reads == Reads::Least && has_spare_symbols(system),
        }
    }

    pub fn tight_set_count(&self) -> f64 {
        self.tight_sets.to_f64().unwrap_or(f64::MAX)
    }

    /// By Schwartz and Zippel, the most that an unchecked draw for a node of `alpha` misses a floor.
    pub fn miss_bound(&self, field: Field, file_symbols: usize, alpha: u64) -> Option<f64> {
        let applies = self.reads == Reads::All && file_symbols as u64 <= self.assured_symbols;
        applies.then(|| self.accident_bound(field, alpha))
    }

    /// The most that such a draw misses a floor which generic coefficients would meet.
    fn accident_bound(&self, field: Field, alpha: u64) -> f64 {
        let per_degree = self.all_floors * 0.5f64.powi(field.bits().cast_signed());
        self.degree as f64 * alpha as f64 * per_degree
    }

    /// The same for one repair of the largest nodes.
    pub fn repair_miss_bound(&self, field: Field, file_symbols: usize) -> Option<f64> {
        self.miss_bound(field, file_symbols, self.largest_repair)
    }

    pub fn is_proved(&self, field: Field, file_symbols: usize) -> bool {
        self.repair_miss_bound(field, file_symbols).is_some_and(|bound| bound <= PROVED_MISS)
    }

    /// The bound is the same for every file within the capacity.
    fn proves_full_size(&self, field: Field) -> bool {
        self.is_proved(field, self.assured_symbols as usize)
    }

    /// Whether the field's proof makes it needless to rank so many `sets` for each repair.
    pub fn spares(&self, field: Field, file_symbols: usize, sets: f64) -> bool {
        self.proves_full_size(field) && self.work(field, file_symbols, sets) > SPARE_WORK
    }

    /// About the multiply-accumulates of ranking so many `sets` with one newcomer.
    pub fn work(&self, field: Field, file_symbols: usize, sets: f64) -> f64 {
        sets * (((file_symbols * field.pieces()) as f64).powi(2) * self.largest_alpha as f64)
    }

    /// Whether draws go unchecked even in certified mode.
    pub fn spares_floors(&self, field: Field, file_symbols: usize) -> bool {
        self.spares(field, file_symbols, self.listed_floors.map_or(f64::INFINITY, |it| it as f64))
    }

    pub fn obstacle(&self, field: Field, file_symbols: usize) -> Option<Obstacle> {
        if self.capacity.is_some_and(|capacity| file_symbols as u64 > capacity) {
            Some(Obstacle::AboveCapacity)
        } else if self.is_proved(field, file_symbols) {
            self.spares_floors(field, file_symbols).then_some(Obstacle::Proved)
        } else if self.listed_floors.is_none() {
            Some(Obstacle::TooManySets)
        } else if self.aim(field, file_symbols) < file_symbols {
            Some(Obstacle::TooManyTightSets)
        } else {
            None
        }
    }

    pub fn default_symbols(&self, field: Field) -> u64 {
        self.symbols_allowing(field, DEFAULT_MISSES).min(self.most_on_single_rows(field))
    }

    /// Whether the default is what it is because the field has no code for more.
    pub fn is_default_capped(&self, field: Field) -> bool {
        self.most_on_single_rows(field) <= self.default_symbols(field)
            && self.most_on_single_rows(field) < self.full_symbols(field)
    }

    /// A bound on the file that any k of the nodes with α = 1 can decode, in a field of q elements.
    ///
    /// Take B − 2 of their rows that are independent. The q + 1 hyperplanes through those cover all
    /// other rows, and each holds at most k − 1 rows, as they would not decode. So there are at
    /// most B − 2 + (q + 1)(k − B + 1) such nodes.
    fn most_on_single_rows(&self, field: Field) -> u64 {
        let (nodes, k) = (self.single_rows as u64, self.k as u64);
        if nodes <= k {
            return u64::MAX;
        }
        let hyperplanes = (1u64 << field.bits().min(32)) + 1;
        let has_room = |&symbols: &u64| nodes <= symbols - 2 + hyperplanes * (k - symbols + 1);
        (2..=k).rev().find(has_room).unwrap_or(1)
    }

    /// The file size whose floors are held: B, or as near to it as is possible.
    pub fn aim(&self, field: Field, file_symbols: usize) -> usize {
        let reachable = match self.listed_floors {
            Some(_) => self.symbols_allowing(field, TRIED_MISSES),
            None => self.assured_symbols,
        };
        reachable.min(file_symbols as u64) as usize
    }

    /// Whether the nodes and the file are within the limits of coding, which count pieces.
    pub fn fits(&self, field: Field, file_symbols: u64) -> bool {
        self.largest_alpha.max(file_symbols) <= max_file_symbols(field) as u64
            && self.total_alpha <= MAX_STORED_SYMBOLS / field.pieces() as u64
    }

    /// The automatic choice for a file of this size, or of the full one.
    pub fn choose(&self, file_symbols: Option<usize>) -> Field {
        let size = file_symbols.map_or(self.assured_symbols, |symbols| symbols as u64);
        let fits = |&field: &Field| self.fits(field, size);
        let fields = Field::all().filter(|&field| field >= Field::BYTE).filter(fits);
        if self.reads == Reads::Least {
            let suitable = fields.clone().find(|&field| self.keeps_reads_least(field));
            return suitable.or(fields.max()).unwrap_or_default();
        }
        let size = size.min(self.assured_symbols);
        let certified = fields.clone().find(|&field| self.certifies(field, size));
        let proved = fields.clone().find(|&field| self.is_proved(field, size as usize));
        let are_checks_quick = self.listed_floors.is_some_and(|floors| floors <= QUICK_FLOORS);
        let guaranteed = if are_checks_quick { certified.or(proved) } else { proved.or(certified) };
        guaranteed.or(fields.max()).unwrap_or_default()
    }

    /// Whether accidents in `field` cost few reads. Where floors are too many to check, an accident would go
    /// unseen, so it must be as rare as a proof asks.
    fn keeps_reads_least(&self, field: Field) -> bool {
        if self.listed_floors.is_none() {
            return self.accident_bound(field, self.largest_alpha) <= PROVED_MISS;
        }
        // Each tight set is missed by accident once in as many repairs as the field has elements.
        let elements = BigInt::from(1) << field.bits();
        if self.has_spare_symbols {
            self.tight_sets <= elements * MENDED_ACCIDENTS
        } else {
            &self.tight_sets * REPAIRS_PER_ACCIDENT <= elements
        }
    }

    /// The automatic choice, if it holds the full size with a guarantee and `field` does not.
    pub fn better_than(&self, field: Field) -> Option<BetterField> {
        let (symbols, better) = (self.assured_symbols, self.choose(None));
        let keeps = |field| self.certifies(field, symbols) || self.proves_full_size(field);
        (self.fits(better, symbols) && keeps(better) && !keeps(field)).then(|| BetterField {
            field: better,
            symbols,
            guarantee: match self.obstacle(better, symbols as usize) {
                None => Guarantee::Certified,
                Some(_) => Guarantee::Proved,
            },
            work_factor: better.pieces(),
        })
    }

    fn certifies(&self, field: Field, symbols: u64) -> bool {
        self.listed_floors.is_some() && symbols <= self.default_symbols(field)
    }

    pub fn full_symbols(&self, field: Field) -> u64 {
        if field == Field::BYTE { self.byte_field_symbols } else { self.assured_symbols }
    }

    /// Each symbol of slack makes a miss q times rarer.
    fn symbols_allowing(&self, field: Field, Misses { usual, in_subfield }: Misses) -> u64 {
        let elements = BigInt::from(1) << field.bits();
        if self.k == 2 && self.most_on_single_rows(field) == 1 {
            return 1;
        }
        let allowed: BigInt =
            if field < Field::BYTE { (elements - 1) * in_subfield } else { elements * usual };
        let slack =
            (0u32..).take_while(|slack| self.tight_sets > &allowed << (field.bits() * slack));
        self.full_symbols(field).saturating_sub(slack.count() as u64).max(1)
    }
}

fn has_spare_symbols(system: &System) -> bool {
    system.ids().filter(|&helper| system.alpha(helper) > 0).all(|helper| {
        let most_sent = system.ids().map(|newcomer| system.link(helper, newcomer)).max();
        system.alpha(helper) >= most_sent.unwrap_or(0) + SPARE_SYMBOLS
    })
}
