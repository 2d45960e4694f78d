//! Choosing a new share's coefficients, and the plan that yields them, from the headers alone.
//!
//! Under random coding the new rows are drawn, and checked against the rank floors: the least rank
//! that each set of nodes must keep, so that any k still decode after any later repairs. An exact
//! code gives the node the rows that it had before.

use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::report::FallbackReason;
use super::settings::RepairSettings;
use crate::gf::Matrix;
use crate::repair::{
    Assurance, Holdings, Obstacle, Origin, Placement, Planner, RepairPlan, Sources, Standing,
};
use crate::store::planning::planner_for;
use crate::store::{ShareSet, StoreError};
use crate::system::NodeId;

/// The new share's coefficients, and how its bytes are to be had.
pub(super) struct Design {
    pub node: NodeId,
    /// The coefficients: a row for each symbol that the node stores.
    pub rows: Matrix,
    /// Which symbols of the others it is built from.
    pub origin: Origin,
    /// What the helpers send and how it is combined, or why every stripe must be decoded instead.
    pub plan: Result<RepairPlan, FallbackReason>,
    /// How sure it is that any k nodes decode with these rows.
    pub assurance: Assurance,
    /// What kept the rank floors from holding, if anything.
    pub obstacle: Option<Obstacle>,
}

impl Design {
    pub fn choose(set: &ShareSet, settings: &RepairSettings) -> Result<Self, StoreError> {
        let holdings = holdings_without(set, settings.node);
        let designer = Designer { set, settings, holdings, rng: seeded_rng(set, settings) };
        if set.encoding.code.exact { designer.exact() } else { designer.random() }
    }

    /// The coefficients of the node's old share, if one was given.
    pub fn as_before(set: &ShareSet, node: NodeId) -> Option<Self> {
        let old = &set.shares_of(node).next()?.header;
        Some(Self::unchecked(
            node,
            old.rows.clone(),
            old.origin.clone(),
            FallbackReason::OldShareNeeded,
        ))
    }

    /// Rows that no planner has seen, so nothing is promised of them.
    fn unchecked(node: NodeId, rows: Matrix, origin: Origin, reason: FallbackReason) -> Self {
        Self { node, rows, origin, plan: Err(reason), assurance: Assurance::NONE, obstacle: None }
    }
}

struct Designer<'a> {
    set: &'a ShareSet,
    settings: &'a RepairSettings,
    /// The coefficients of the other nodes.
    holdings: Holdings,
    rng: ChaCha8Rng,
}

impl Designer<'_> {
    fn random(mut self) -> Result<Design, StoreError> {
        let (set, node) = (self.set, self.settings.node);
        let (others, file_symbols) = (self.holdings.live(), set.geometry().file_symbols);
        if self.holdings.rank(&others, set.kernel) < file_symbols {
            // A plan draws on one share of each other node, and those do not span the file. It can
            // still be decoded with the node's old share, or with second shares of the others.
            return Ok(Design::as_before(set, node).unwrap_or_else(|| {
                let (field, alpha) = (self.holdings.field(), set.system().alpha(node) as usize);
                let rows = Matrix::random_in(field, alpha, file_symbols, &mut self.rng);
                let origin = Origin::after(self.holdings.origins_without(node), &[]);
                Design::unchecked(node, rows, origin, FallbackReason::TooFewHelpers)
            }));
        }
        let planner = planner_for(set)?;
        let sources = self.sources(&planner);
        let mut draw =
            |sources: &Sources| planner.repair(&self.holdings, node, sources, &mut self.rng);
        let helped =
            if matches!(sources, Sources::Helpers(_)) { Some(draw(&sources)?) } else { None };
        let fallback = Sources::Fallback(others);
        let (repair, fallback_reason) = match helped {
            // Where the planner cannot certify any repair, a full download would do no better.
            Some(repair) if repair.certified || planner.obstacle().is_some() => (repair, None),
            Some(_) => (draw(&fallback)?, Some(FallbackReason::FloorMissed)),
            None => (draw(&fallback)?, Some(FallbackReason::TooFewHelpers)),
        };
        let certified = repair.certified && unchecked_nodes(set, node).is_empty();
        Ok(Design {
            node,
            rows: repair.rows,
            origin: repair.origin,
            plan: fallback_reason.map_or(Ok(repair.plan.prepared(set.kernel)), Err),
            assurance: planner.assurance(Standing { certified, ..repair.standing }),
            obstacle: planner.obstacle_met(repair.standing),
        })
    }

    /// The node's own rows, whatever the other shares hold, so no stale share can hurt.
    fn exact(mut self) -> Result<Design, StoreError> {
        let (node, planner) = (self.settings.node, planner_for(self.set)?);
        let sources = self.sources(&planner);
        let mut plan = Err(FallbackReason::TooFewHelpers);
        if matches!(sources, Sources::Helpers(_)) {
            let repair = planner.repair(&self.holdings, node, &sources, &mut self.rng)?;
            if !repair.plan.is_fallback() {
                plan = Ok(repair.plan.prepared(self.set.kernel));
            }
        }
        // An exact code's placement is its fixed rows, and draws nothing.
        let Placement { holdings: all_rows, standing, .. } = planner.place(&mut self.rng);
        Ok(Design {
            node,
            rows: all_rows.stack([node].into_iter()),
            origin: Origin::default(),
            plan,
            assurance: planner.assurance(standing),
            obstacle: planner.obstacle_met(standing),
        })
    }

    /// The helpers that the user named, or else those that send least.
    fn sources(&mut self, planner: &Planner) -> Sources {
        if let Some(helpers) = &self.settings.helpers {
            return Sources::Helpers(helpers.clone());
        }
        let able = self.set.system().ids().filter(|&node| can_help(self.set, node)).collect_vec();
        planner.sources(planner.cheapest_helpers(), self.settings.node, &able, &mut self.rng)
    }
}

/// The other nodes whose rows are in doubt, so that a new share cannot be certified against them:
/// they have no share of full length, or several that differ. An exact code leaves no doubt.
pub(super) fn unchecked_nodes(set: &ShareSet, newcomer: NodeId) -> Vec<NodeId> {
    if set.encoding.code.exact {
        return Vec::new();
    }
    let is_known =
        |node| can_help(set, node) && set.shares_of(node).map(|it| &it.header.rows).all_equal();
    set.system().ids().filter(|&node| node != newcomer && !is_known(node)).collect()
}

/// Whether `node` has a share of full length. One that stores nothing needs no share.
fn can_help(set: &ShareSet, node: NodeId) -> bool {
    set.system().alpha(node) == 0 || set.shares_of(node).any(|share| share.has_all_blocks())
}

/// The coefficients of each node but the `newcomer`. Of several shares the first is the longest.
fn holdings_without(set: &ShareSet, newcomer: NodeId) -> Holdings {
    let (system, geometry) = (set.system(), set.geometry());
    let mut holdings = Holdings::empty_in(geometry.field, system.n(), geometry.file_symbols);
    for node in system.ids().filter(|&node| node != newcomer) {
        match set.shares_of(node).next() {
            Some(share) => {
                holdings.insert_from(node, share.header.rows.clone(), share.header.origin.clone())
            }
            None if system.alpha(node) == 0 => holdings.insert(node, geometry.matrix([])),
            None => {}
        }
    }
    holdings
}

/// A seed is hashed with the node and all coefficients, so that repairs in a series draw differently.
fn seeded_rng(set: &ShareSet, settings: &RepairSettings) -> ChaCha8Rng {
    let Some(seed) = settings.seed else { return ChaCha8Rng::from_seed(rand::random()) };
    let mut hasher = blake3::Hasher::new();
    hasher.update(&seed.to_le_bytes()).update(&(settings.node.number() as u64).to_le_bytes());
    for row in set.shares.iter().flat_map(|share| share.header.rows.rows()) {
        hasher.update(row);
    }
    ChaCha8Rng::from_seed(hasher.finalize().into())
}
