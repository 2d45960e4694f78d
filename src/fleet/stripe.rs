//! A code as the fleet sees it: which shards decode, and what a repair sends and reads.
//!
//! No coefficients are drawn. A random code is taken at its guarantee that any k shards decode, and
//! an exact code is ranked on its rows wherever counting does not settle it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{PoisonError, RwLock};

use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::settings::{Scheme, Settings};
use super::shard_set::{MAX_WIDTH, ShardSet};
use crate::repair::{Edge, Guarantee, HelperPolicy, Outline, Planner, SampledReads, Sources};
use crate::sim::SimError;
use crate::sim::lifetime::require;
use crate::system::{NodeId, Shape};

/// The answers that a stripe keeps, of each kind.
const MAX_KEPT_ANSWERS: usize = 1 << 16;
/// Where the planner picks helpers at random, repairs take turns among so many of its picks.
const PICKS: usize = 8;

#[derive(Debug)]
pub(super) struct Stripe {
    pub name: String,
    pub planner: Planner,
    /// The symbols in each shard: its α.
    pub symbols: Vec<u64>,
    pub file_symbols: u64,
    pub all: ShardSet,
    /// So many shards may be lost, whichever they are.
    pub survives: usize,
    pub sampled_reads: Option<SampledReads>,
    /// What every helper does, if a shard can be rebuilt from any d others at the same cost.
    like_helper: Option<Edge>,
    policy: HelperPolicy,
    verdicts: Memo<ShardSet, bool>,
    outlines: Memo<(usize, ShardSet, usize), Option<Outline>>,
}

/// How one shard is to be rebuilt, as a star. Its route may then relay it.
pub(super) struct Download {
    pub outline: Outline,
    /// Whether it decodes the whole group, since the code's own repair lacks helpers.
    pub is_fallback: bool,
}

impl Stripe {
    pub fn new(Scheme { name, planner }: &Scheme, settings: &Settings) -> Result<Self, SimError> {
        let system = planner.system();
        let symbols = system.ids().map(|node| system.alpha(node)).collect_vec();
        require(symbols.len() <= MAX_WIDTH, "nodes", || {
            format!("a group has at most {MAX_WIDTH} shards, not {}", symbols.len())
        })?;
        require(system.model().is_star(), "repair.shape", || {
            format!(
                "each group of a fleet lies on other hosts and racks, so random coding cannot keep to \"{}\" repair; use an exact code with \"rack-relays\" or \"chain\", or a star",
                planner.shape()
            )
        })?;
        let has_racks = settings.hosts.iter().any(|host| host.rack.is_some());
        require(has_racks || planner.shape() != Shape::RackRelays, "repair.shape", || {
            "rack relays need racks; give the hosts a `rack`, or their number as `fleet.racks`"
                .to_owned()
        })?;
        require(!symbols.contains(&0), "nodes", || {
            "in a fleet every node of the stripe is a shard; remove those with α = 0".to_owned()
        })?;
        let survives = match planner.exact_code() {
            Some(code) if !code.is_proved() && !planner.guarantee().holds() => {
                let check = planner.check().filter(|check| !check.survives_sampled);
                check.map_or(0, |check| check.survives)
            }
            _ => system.n() - system.k(),
        };
        let mut stripe = Self {
            name: name.clone(),
            planner: planner.clone(),
            file_symbols: planner.file_symbols() as u64,
            all: (0..symbols.len()).collect(),
            symbols,
            survives,
            sampled_reads: planner.sample_reads(settings.helpers, settings.seed),
            like_helper: None,
            policy: settings.helpers,
            verdicts: Memo::default(),
            outlines: Memo::default(),
        };
        stripe.like_helper = stripe.find_like_helper();
        Ok(stripe)
    }

    /// n, the shards in a group.
    pub fn width(&self) -> usize {
        self.symbols.len()
    }

    /// Whether its shards are as many as the other's, and in the same proportions.
    pub fn has_shards_like(&self, other: &Self) -> bool {
        let is_in_proportion =
            |(own, others): (&u64, &u64)| own * other.symbols[0] == others * self.symbols[0];
        self.width() == other.width()
            && self.symbols.iter().zip(&other.symbols).all(is_in_proportion)
    }

    /// How sure it is that the shards which [`Self::decodes`] counts as enough really are.
    pub fn guarantee(&self) -> Guarantee {
        match self.planner.exact_code() {
            Some(code) if code.is_proved() => Guarantee::Proved,
            // Any set of shards that is not known to decode is ranked.
            Some(_) => Guarantee::Certified,
            None => self.planner.guarantee(),
        }
    }

    /// Roughly the bytes that a repair downloads for each that it rebuilds.
    pub fn usual_download_ratio(&self) -> f64 {
        if self.planner.shape() == Shape::Chain {
            return 1.0;
        }
        let (helpers, symbols) = (self.planner.system().d() as f64, self.symbols[0] as f64);
        self.like_helper.map_or(self.file_symbols as f64, |edge| helpers * edge.sent_symbols)
            / symbols
    }

    pub fn decodes(&self, shards: ShardSet) -> bool {
        if shards.len() + self.survives >= self.width() {
            return true;
        }
        let Some(code) = self.planner.exact_code() else { return false };
        let held: u64 = shards.positions().map(|position| self.symbols[position]).sum();
        held >= self.file_symbols
            && self.verdicts.get(shards, || code.decodes(&nodes(shards), self.planner.kernel()))
    }

    /// The shards without any one of which the rest of `shards` could not decode.
    pub fn indispensable(&self, shards: ShardSet) -> ShardSet {
        if shards.len() + self.survives > self.width() {
            return ShardSet::default();
        }
        shards.positions().filter(|&position| !self.decodes(shards.without(position))).collect()
    }

    /// The repair of the shard at `position` from those that are `up`, if they allow one.
    ///
    /// Where any helpers will do, those with the least `cost` are taken. `turn` is any number that
    /// differs from group to group, and settles ties. Relays save most where the helpers lie in few
    /// racks, so with those, `rack_of` a position counts before its cost.
    pub fn download<Cost: Ord, Rack: Copy + Eq + Hash>(
        &self,
        position: usize,
        up: ShardSet,
        turn: usize,
        cost: impl Fn(usize) -> Cost,
        rack_of: impl Fn(usize) -> Rack,
    ) -> Option<Download> {
        let newcomer = NodeId::from_index(position);
        let regular = match self.like_helper {
            _ if !self.planner.shape().is_star() => {
                let ranked =
                    up.positions().sorted_by_key(|&it| (cost(it), (it + turn) % self.width()));
                let up = ranked.map(NodeId::from_index).collect_vec();
                let helpers =
                    self.planner.helpers_by_racks(newcomer, &up, |it| rack_of(it.index()));
                helpers.and_then(|helpers| self.outline(newcomer, &helpers))
            }
            Some(like) => self.cheapest_helpers(up, turn, cost).map(|helpers| {
                let edge = |from| Edge { from: NodeId::from_index(from), to: newcomer, ..like };
                Outline { edges: helpers.positions().map(edge).collect() }
            }),
            None => self.planned_outline(newcomer, up, turn % PICKS),
        };
        if let Some(outline) = regular {
            return Some(Download { outline, is_fallback: false });
        }
        let holders = up.positions().map(|it| (NodeId::from_index(it), self.symbols[it]));
        self.decodes(up).then(|| Download {
            outline: Outline::of_all_holders(newcomer, holders, self.file_symbols),
            is_fallback: true,
        })
    }

    fn cheapest_helpers<Cost: Ord>(
        &self,
        up: ShardSet,
        turn: usize,
        cost: impl Fn(usize) -> Cost,
    ) -> Option<ShardSet> {
        let wanted = self.planner.system().d();
        if up.len() <= wanted {
            return (up.len() == wanted).then_some(up);
        }
        let ranked = |position| (cost(position), (position + turn) % self.width(), position);
        let mut candidates = Vec::with_capacity(self.width());
        candidates.extend(up.positions().map(ranked));
        let (cheapest, ..) = candidates.select_nth_unstable(wanted);
        Some(cheapest.iter().map(|&(.., position)| position).collect())
    }

    /// The pick is seeded by its question alone, so it does not matter which thread asks first.
    fn planned_outline(&self, newcomer: NodeId, up: ShardSet, pick: usize) -> Option<Outline> {
        self.outlines.get((newcomer.index(), up, pick), || {
            let mut rng = ChaCha8Rng::from_seed(up.to_seed());
            rng.set_stream((newcomer.index() * PICKS + pick) as u64);
            match self.planner.sources(self.policy, newcomer, &nodes(up), &mut rng) {
                Sources::Helpers(helpers) => self.outline(newcomer, &helpers),
                Sources::Fallback(_) => None,
            }
        })
    }

    fn outline(&self, newcomer: NodeId, helpers: &[NodeId]) -> Option<Outline> {
        let outline = self.planner.outline(newcomer, helpers)?;
        Some(match self.sampled_reads {
            Some(sample) => outline.widened(sample.read_per_sent),
            None => outline,
        })
    }

    /// Looks at repairs of every shard in which every other takes part at least once.
    fn find_like_helper(&self) -> Option<Edge> {
        let system = self.planner.system();
        let takes_any = match self.planner.exact_code() {
            Some(code) => code.repairs_from_any_helpers(),
            None => system.classes().len() == 1,
        };
        if !takes_any {
            return None;
        }
        let mut edges = Vec::new();
        for newcomer in system.ids() {
            let others = system.ids().filter(|&node| node != newcomer).collect_vec();
            for start in (0..others.len()).step_by(system.d()) {
                let helpers = others.iter().copied().cycle().skip(start).take(system.d());
                edges.extend(self.outline(newcomer, &helpers.sorted().collect_vec())?.edges);
            }
        }
        let are_alike = edges.iter().map(|edge| (edge.sent_symbols, edge.read_symbols)).all_equal();
        if are_alike { edges.first().copied() } else { None }
    }
}

fn nodes(shards: ShardSet) -> Vec<NodeId> {
    shards.positions().map(NodeId::from_index).collect()
}

/// Answers that all threads share. Once it is full, further ones are worked out each time.
#[derive(Debug)]
struct Memo<Question, Answer>(RwLock<HashMap<Question, Answer>>);

impl<Question, Answer> Default for Memo<Question, Answer> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<Question: Hash + Eq, Answer: Clone> Memo<Question, Answer> {
    fn get(&self, question: Question, work_out: impl FnOnce() -> Answer) -> Answer {
        if let Some(answer) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&question) {
            return answer.clone();
        }
        let answer = work_out();
        let mut kept = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if kept.len() < MAX_KEPT_ANSWERS {
            kept.insert(question, answer.clone());
        }
        answer
    }
}
