//! Exact repair: planning for a code whose newcomers get the very rows of the nodes they replace.
//!
//! The code's recipe says which matrix each helper applies. The newcomer's mix is then the solution
//! of a linear system. Where no recipe fits the nodes that are up, the newcomer decodes the file.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use itertools::Itertools;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::download::{Senders, download, whole_file};
use super::transfer::apply;
use super::{
    Contribution, Draws, Edge, Floors, HelperPolicy, Holdings, Obstacle, Origin, Outline,
    Placement, Reads, Repair, RepairPlan, Sources, Standing, sort_nearest_first,
};
use crate::code::{Check, FieldChoice, LinearCode, Losses, Recipe};
use crate::gf::{Kernel, Matrix};
use crate::system::{NodeId, Shape};

/// Repairs are kept up to this size, since the same helpers give the same plan.
const KEPT_REPAIRS_BYTES: usize = 128 << 20;

#[derive(Debug)]
pub(super) struct Exact {
    pub code: Arc<LinearCode>,
    /// It changes no plan, but only how shares are written.
    pub reads: Reads,
    /// How the terms of its stars are added up on their way.
    pub shape: Shape,
    /// It plans without them. They are built only if its system's capacity is asked for.
    floors: OnceLock<Floors>,
    /// By newcomer, recipe and part: the stored symbols that the helper reads.
    symbols_read: OnceLock<Vec<Vec<Vec<usize>>>>,
    collectors: OnceLock<Losses>,
    check: OnceLock<Check>,
    kept: Mutex<HashMap<(NodeId, Vec<NodeId>), Repair>>,
}

impl Exact {
    pub fn new(code: Arc<LinearCode>, reads: Reads) -> Self {
        Self {
            code,
            reads,
            shape: Shape::Star,
            floors: OnceLock::new(),
            symbols_read: OnceLock::new(),
            collectors: OnceLock::new(),
            check: OnceLock::new(),
            kept: Mutex::default(),
        }
    }

    /// The same code in another shape, with what is already known of it.
    pub fn shaped(&self, shape: Shape) -> Self {
        let (collectors, check) = (self.collectors.clone(), self.check.clone());
        Self { shape, collectors, check, ..Self::new(self.code.clone(), self.reads) }
    }

    pub fn floors(&self) -> &Floors {
        self.floors.get_or_init(|| {
            Floors::new(self.code.system(), FieldChoice::default(), None, Reads::All)
        })
    }

    pub fn check(&self, kernel: Kernel) -> &Check {
        self.check.get_or_init(|| self.code.check(kernel))
    }

    /// The losses that leave k nodes, from the full check if that was made, as it costs far more.
    fn collectors(&self, kernel: Kernel) -> &Losses {
        let alone = || self.collectors.get_or_init(|| self.code.check_collectors(kernel));
        self.check.get().map_or_else(alone, |check| &check.collectors)
    }

    pub fn obstacle(&self, kernel: Kernel) -> Option<Obstacle> {
        let collectors = self.collectors(kernel);
        if !collectors.are_survived() {
            Some(Obstacle::Undecodable)
        } else if collectors.exhaustive {
            None
        } else if self.code.is_proved() {
            Some(Obstacle::Constructed)
        } else {
            Some(Obstacle::TooManySets)
        }
    }

    pub fn place(&self, kernel: Kernel) -> Placement {
        let (system, standing) = (self.code.system(), self.standing(true, kernel));
        let mut holdings =
            Holdings::empty_in(self.code.field(), system.n(), self.code.file_symbols());
        system.ids().for_each(|node| holdings.insert(node, self.code.rows(node).clone()));
        Placement { holdings, certified: standing.certified, standing }
    }

    pub fn sources(
        &self,
        policy: HelperPolicy,
        newcomer: NodeId,
        up: &[NodeId],
        rng: &mut (impl Rng + ?Sized),
    ) -> Sources {
        let up = up.iter().copied().filter(|&node| node != newcomer).sorted().collect_vec();
        let offers = self.offers(policy, newcomer, &up, |others| others.shuffle(rng));
        let offer = match policy {
            HelperPolicy::Random => offers.choose(rng),
            HelperPolicy::Fastest => offers.last(),
            HelperPolicy::Slowest | HelperPolicy::Nearest => offers.first(),
        };
        offer.map_or(Sources::Fallback(up), |(_, helpers)| Sources::Helpers(helpers.clone()))
    }

    /// A recipe that trims is taken to stop after B symbols, as it does for an MDS code.
    pub fn outline(&self, newcomer: NodeId, helpers: &[NodeId]) -> Option<Outline> {
        let is_helper = |node| helpers.binary_search(&node).is_ok();
        let is_for_these =
            |it: &Recipe| it.needed == helpers.len() && it.split(is_helper).is_some();
        let (index, recipe) =
            self.code.recipes(newcomer).iter().find_position(|it| is_for_these(it))?;
        let symbols_read = &self.symbols_read()[newcomer.index()][index];
        let mut wanted = if recipe.trims { self.code.file_symbols() } else { usize::MAX };
        let mut edges = Vec::with_capacity(helpers.len());
        for (part, &read) in recipe.parts.iter().zip(symbols_read) {
            if !is_helper(part.helper) {
                continue;
            }
            let offered = part.matrix.row_count();
            let sent = offered.min(wanted);
            wanted -= sent;
            edges.push(Edge {
                from: part.helper,
                to: newcomer,
                sent_symbols: sent as f64,
                read_symbols: (read * sent) as f64 / offered.max(1) as f64,
            });
        }
        Some(Outline { edges })
    }

    fn symbols_read(&self) -> &[Vec<Vec<usize>>] {
        let of_recipe = |recipe: &Recipe| {
            recipe.parts.iter().map(|part| part.matrix.used_columns().len()).collect()
        };
        let of_node = |node| self.code.recipes(node).iter().map(of_recipe).collect();
        self.symbols_read.get_or_init(|| self.code.system().ids().map(of_node).collect())
    }

    /// Relays save most where the helpers lie in few racks. The policy then only settles ties.
    fn goes_by_racks(&self, policy: HelperPolicy) -> bool {
        policy == HelperPolicy::Nearest || !self.shape.is_star()
    }

    /// As [`Planner::helpers_by_racks`](super::Planner::helpers_by_racks).
    pub fn helpers_by_racks<Rack: Copy + Eq + Hash>(
        &self,
        newcomer: NodeId,
        up: &[NodeId],
        rack_of: impl Fn(NodeId) -> Rack,
    ) -> Option<Vec<NodeId>> {
        let ascending = up.iter().copied().sorted().collect_vec();
        let offers = self.offers_in_order(newcomer, &ascending, |_, required, others| {
            others.sort_by_key(|other| up.iter().position(|node| node == other));
            sort_nearest_first(others, required, newcomer, &rack_of);
        });
        offers.into_iter().next().map(|(_, helpers)| helpers)
    }

    /// Each recipe that the ascending `up` can follow, with the helpers that `policy` prefers, from
    /// the least sent.
    fn offers(
        &self,
        policy: HelperPolicy,
        newcomer: NodeId,
        up: &[NodeId],
        mut shuffle: impl FnMut(&mut [NodeId]),
    ) -> Vec<(&Recipe, Vec<NodeId>)> {
        self.offers_in_order(newcomer, up, |recipe, required, others| {
            match policy {
                HelperPolicy::Random => shuffle(others),
                HelperPolicy::Fastest => {
                    others.sort_by_cached_key(|&it| Reverse(recipe.sent_by(it)))
                }
                HelperPolicy::Slowest => others.sort_by_cached_key(|&it| recipe.sent_by(it)),
                HelperPolicy::Nearest => {
                    shuffle(others);
                    others.sort_by_cached_key(|&it| recipe.sent_by(it));
                }
            }
            if self.goes_by_racks(policy) {
                sort_nearest_first(others, required, newcomer, |it| self.code.system().rack_of(it));
            }
        })
    }

    /// The same, where `order` is given a recipe and its required helpers, and puts the best of the
    /// others first.
    fn offers_in_order(
        &self,
        newcomer: NodeId,
        up: &[NodeId],
        mut order: impl FnMut(&Recipe, &[NodeId], &mut [NodeId]),
    ) -> Vec<(&Recipe, Vec<NodeId>)> {
        let offers = self.code.recipes(newcomer).iter().filter_map(|recipe| {
            let (required, mut others, more) = recipe.split(|it| up.binary_search(&it).is_ok())?;
            order(recipe, &required, &mut others);
            Some((recipe, required.iter().chain(&others[..more]).copied().sorted().collect_vec()))
        });
        let sent = |(recipe, helpers): &(&Recipe, Vec<NodeId>)| {
            helpers.iter().map(|&helper| recipe.sent_by(helper)).sum::<usize>()
        };
        offers.sorted_by_cached_key(sent).collect()
    }

    /// By a recipe among the helpers if there is one, and else by decoding from all the senders.
    pub fn repair(
        &self,
        newcomer: NodeId,
        sources: &Sources,
        senders: &Senders<'_>,
        kernel: Kernel,
    ) -> Repair {
        let is_intact = senders.iter().all(|&(node, own)| own == self.code.rows(node));
        if !is_intact || matches!(sources, Sources::Fallback(_)) {
            return self.decoding(newcomer, senders, kernel);
        }
        let key = (newcomer, senders.iter().map(|&(node, _)| node).sorted().collect_vec());
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(repair) = kept().get(&key) {
            return repair.clone();
        }
        let Some(repair) = self.by_recipe(newcomer, &key.1, kernel) else {
            return self.decoding(newcomer, senders, kernel);
        };
        let bytes = 4 * (repair.received.row_count() + 1) * self.code.file_symbols().max(64);
        if (kept().len() + 1) * bytes <= KEPT_REPAIRS_BYTES {
            kept().insert(key, repair.clone());
        }
        repair
    }

    fn by_recipe(&self, newcomer: NodeId, named: &[NodeId], kernel: Kernel) -> Option<Repair> {
        let offers = self.offers(HelperPolicy::LEAST_TRAFFIC, newcomer, named, |_| {});
        let (recipe, helpers) = offers.iter().find(|it| it.1 == named).or(offers.first())?;
        let download = self.code.download(recipe, helpers, kernel);
        let mix = self.code.mix(newcomer, &download, kernel)?;
        let parts = download.parts.into_iter();
        let helpers = parts.map(|(node, matrix)| Contribution::applying(node, matrix.into_owned()));
        let plan = RepairPlan { node: newcomer, fallback: false, helpers: helpers.collect(), mix };
        Some(self.finish(plan, download.rows, kernel))
    }

    /// Rows that the senders cannot give are lost, and become zero.
    fn decoding(&self, newcomer: NodeId, senders: &Senders<'_>, kernel: Kernel) -> Repair {
        let file_symbols = self.code.file_symbols();
        let (helpers, received) = if self.code.spare == 0 {
            whole_file(self.code.field(), file_symbols, senders, kernel)
        } else {
            // To outvote, the newcomer reads as a collector does.
            let whole = senders.iter().take(self.code.system().k()).map(|&(node, own)| {
                (Contribution::applying(node, Matrix::identity(own.row_count())), own)
            });
            download(self.code.field(), file_symbols, whole, kernel)
        };
        let mix = received.solve_each(self.code.rows(newcomer), kernel).0.into();
        self.finish(RepairPlan { node: newcomer, fallback: true, helpers, mix }, received, kernel)
    }

    fn finish(&self, plan: RepairPlan, received: Matrix, kernel: Kernel) -> Repair {
        let rows = apply(&plan.mix, &[&received], received.column_count(), kernel);
        let standing = self.standing(rows == *self.code.rows(plan.node), kernel);
        let (certified, draws) = (standing.certified, Draws::default());
        Repair { plan, received, rows, certified, draws, origin: Origin::default(), standing }
    }

    fn standing(&self, has_own_rows: bool, kernel: Kernel) -> Standing {
        let obstacle = self.obstacle(kernel);
        let has_missed = !has_own_rows || obstacle == Some(Obstacle::Undecodable);
        Standing {
            certified: has_own_rows && obstacle.is_none(),
            miss_bound: (!has_missed && self.code.is_proved()).then_some(0.0),
            has_missed,
        }
    }
}
