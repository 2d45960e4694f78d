//! Rank floors: `rank(T) ≥ B − togo(T)` for every set T of at most k nodes.
//!
//! `togo(T)` is the least that further newcomers can add to T on the way to a collector, in the
//! information flow graph. If every set meets its floor, a repair exists that keeps it so, whichever
//! node fails next. A set is *tight* if its floor leaves it no symbol to spare.

use itertools::Itertools;
use rand::Rng;

use super::size::Sizing;
use super::{Holdings, Obstacle, Reads};
use crate::capacity::{self, Capacity, TooComplex, Witness};
use crate::code::FieldChoice;
use crate::gf::Field;
use crate::system::{NodeId, System, binomial};

const MAX_LISTED_SETS: u128 = 1 << 19;
const MAX_LISTED_MEMBERS: u128 = 1 << 23;

/// A system's rank floors, and the file sizes at which one field can hold them.
#[derive(Debug)]
pub struct Floors {
    capacity: Result<Capacity, TooComplex>,
    list: Option<List>,
    pub(super) sizing: Sizing,
    pub(super) field: Field,
}

/// The sets whose floor is not implied, in lexicographic order.
#[derive(Debug)]
struct List {
    /// Each with its `togo`.
    sets: Vec<(Vec<NodeId>, u64)>,
    /// For each node, the places in `sets` of those that contain it.
    through: Vec<Vec<u32>>,
    /// The nodes that are interchangeable, and each node's place among those classes.
    classes: Vec<Vec<NodeId>>,
    class_of: Vec<usize>,
}

/// A rank that the live members of a set must reach.
#[derive(Clone)]
pub(super) struct Floor<'a> {
    pub members: std::borrow::Cow<'a, [NodeId]>,
    pub rank: usize,
}

impl Floors {
    pub(super) fn new(
        system: &System,
        field: FieldChoice,
        file_symbols: Option<usize>,
        reads: Reads,
    ) -> Self {
        let capacity = capacity::exact(system);
        let is_out_of_reach = capacity == Err(TooComplex::Model);
        let (list, tight_sets) = if is_out_of_reach { None } else { List::new(system) }.unzip();
        let floors = list.as_ref().and_then(|list| list.through.iter().map(Vec::len).max());
        let sizing = Sizing::new(system, capacity.as_ref().ok(), floors.zip(tight_sets), reads);
        let field = match field {
            FieldChoice::Auto => sizing.choose(file_symbols),
            FieldChoice::Fixed(field) => field,
        };
        Self { capacity, list, sizing, field }
    }

    /// The exact capacity, unless it is out of reach.
    pub fn capacity(&self) -> Option<u64> {
        self.capacity.as_ref().ok().map(|capacity| capacity.symbols)
    }

    pub(crate) fn exact(&self) -> Result<&Capacity, TooComplex> {
        self.capacity.as_ref().map_err(|&cause| cause)
    }

    pub(crate) fn witness(&self) -> Result<&Witness, TooComplex> {
        Ok(&self.exact()?.witness)
    }

    /// The collector that is likeliest to fail, which every sample takes in.
    pub(crate) fn weakest_collector(&self, file_symbols: usize) -> Option<&[NodeId]> {
        // As with sizes, counting like racks leaves the figures in GF(2^8) as they are without it.
        let is_used = |exact: &&Capacity| {
            !exact.needs_like_racks
                || self.field != Field::BYTE
                || file_symbols as u64 > self.full_symbols()
        };
        self.capacity.as_ref().ok().filter(is_used).map(|exact| &exact.witness.collector[..])
    }

    /// What the default size is counted down from: the capacity, or a lower bound on it.
    pub(crate) fn full_symbols(&self) -> u64 {
        self.sizing.full_symbols(self.field)
    }

    /// The most tight sets through one node; binom(n−1, k−1) where the sets are too many to list.
    /// For a repair graph, that is multiplied by its newcomers and by the edges of its longest path.
    pub fn tight_sets(&self) -> f64 {
        self.sizing.tight_set_count()
    }

    /// The most floors that one repair has to check, if they are listed.
    pub(super) fn most_through_a_node(&self) -> Option<usize> {
        self.sizing.listed_floors
    }

    /// Whether every floor can be listed, which certifying needs at any file size.
    pub fn are_listed(&self) -> bool {
        self.list.is_some()
    }

    /// The default B: the capacity less the least slack s with tight sets ≤ 4·q^(s+1), in a field of
    /// q elements; ≤ 3·(q−1)·q^s below GF(2^8).
    ///
    /// It is less where so many nodes have α = 1 that the field has no code of that size.
    pub fn default_symbols(&self) -> u64 {
        self.sizing.default_symbols(self.field)
    }

    /// Whether that is the reason for the default.
    pub(crate) fn is_default_capped(&self) -> bool {
        self.sizing.is_default_capped(self.field)
    }

    /// What stands in the way of certifying a file of this size, as far as is known before drawing.
    pub fn obstacle(&self, file_symbols: usize) -> Option<Obstacle> {
        self.sizing.obstacle(self.field, file_symbols)
    }

    /// The floors that involve `newcomer`, in an order that shares prefixes, unless they are too many.
    pub(super) fn listed(
        &self,
        system: &System,
        holdings: &Holdings,
        newcomer: NodeId,
    ) -> Option<Vec<Floor<'_>>> {
        let aim = self.sizing.aim(self.field, holdings.file_symbols()) as u64;
        self.list.as_ref().map(|list| list.due(system, holdings, newcomer, aim))
    }

    /// The floors of some random collectors through `newcomer`.
    pub(super) fn sampled(
        &self,
        system: &System,
        holdings: &Holdings,
        newcomer: NodeId,
        rng: &mut (impl Rng + ?Sized),
    ) -> Vec<Floor<'_>> {
        let aim = self.sizing.aim(self.field, holdings.file_symbols());
        let others = holdings.live().into_iter().filter(|&node| node != newcomer).collect_vec();
        let sample = holdings.sample_sets(&others, system.k() - 1, rng);
        sample.into_iter().map(|members| Floor { members: members.into(), rank: aim }).collect()
    }
}

impl List {
    /// The list and the most tight sets through one node, unless the sets are too many.
    fn new(system: &System) -> Option<(Self, u64)> {
        let fits =
            |sets: u128| sets <= MAX_LISTED_SETS && sets * system.k() as u128 <= MAX_LISTED_MEMBERS;
        if !fits(binomial(system.n(), system.k())) {
            return None;
        }
        let (mut sets, mut set_count, mut tight) = (Vec::new(), 0u128, vec![0; system.n()]);
        capacity::for_each_binding_state(system, |state| {
            set_count = set_count.saturating_add(state.set_count());
            if !fits(set_count) {
                return;
            }
            let picks =
                state.picks.iter().map(|&(class, count)| class.iter().copied().combinations(count));
            for parts in picks.multi_cartesian_product() {
                let members = parts.into_iter().flatten().sorted().collect_vec();
                if state.is_tight {
                    for node in &members {
                        tight[node.index()] += 1;
                    }
                }
                sets.push((members, state.togo));
            }
        })?;
        if !fits(set_count) {
            return None;
        }
        sets.sort();
        let mut through = vec![Vec::new(); system.n()];
        for (place, (members, _)) in (0..).zip(&sets) {
            members.iter().for_each(|node| through[node.index()].push(place));
        }
        let (classes, mut class_of) = (system.classes(), vec![0; system.n()]);
        for (class, members) in classes.iter().enumerate() {
            members.iter().for_each(|node| class_of[node.index()] = class);
        }
        Some((Self { sets, through, classes, class_of }, tight.into_iter().max()?))
    }

    /// The floors through `newcomer` for a file of `aim` symbols.
    ///
    /// A lost member is taken to bring its whole α. The floors that this leaves to the live members
    /// imply those of all other sets of live nodes.
    fn due(
        &self,
        system: &System,
        holdings: &Holdings,
        newcomer: NodeId,
        aim: u64,
    ) -> Vec<Floor<'_>> {
        let is_live = |node: &NodeId| *node == newcomer || holdings.get(*node).is_some();
        let all_live = system.ids().all(|node| is_live(&node));
        let floors = self.through[newcomer.index()].iter().filter_map(|&place| {
            let (members, togo) = &self.sets[place as usize];
            let mut owed = *togo;
            for &lost in members.iter().filter(|node| !all_live && !is_live(node)) {
                // The same set with a live twin in place of the lost node asks for more.
                let mut twins = self.classes[self.class_of[lost.index()]].iter();
                if twins.any(|twin| is_live(twin) && members.binary_search(twin).is_err()) {
                    return None;
                }
                owed += system.alpha(lost);
            }
            let members = if all_live {
                members.into()
            } else {
                members.iter().copied().filter(is_live).collect()
            };
            (aim > owed).then(|| Floor { members, rank: (aim - owed) as usize })
        });
        let mut floors = floors.collect_vec();
        if !all_live {
            floors.sort_by(|a, b| a.members.cmp(&b.members).then(b.rank.cmp(&a.rank)));
            floors.dedup_by(|later, earlier| later.members == earlier.members);
        }
        floors
    }
}
