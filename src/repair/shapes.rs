//! The planner's front to repairs that are not stars: a model's graphs under random coding, and
//! relays that add up an exact code's terms.

use std::hash::Hash;
use std::sync::Arc;

use rand::Rng;

use super::planner::Strategy;
use super::relays::Relaying;
use super::{GraphRepair, HelperPolicy, Holdings, PlanError, Planner, Repair, Situation, Sources};
use crate::system::{NodeId, RepairGraph, Shape};

impl Planner {
    /// The same exact code, repaired over a star, through rack relays or along a chain.
    ///
    /// ```
    /// use regensim::code::{Construction, Kind};
    /// use regensim::repair::{HelperPolicy, Planner};
    /// use regensim::sim::{Cluster, Streams};
    /// use regensim::system::{NodeId, Shape, System};
    ///
    /// let code = Construction::new(Kind::ReedSolomon, &System::uniform(9, 6, 6, 1, 1)?)?;
    /// let planner = Planner::exact(code.build(Default::default())).with_shape(Shape::Chain)?;
    /// let mut cluster = Cluster::new(&planner, HelperPolicy::Random, Streams::new(1, 0));
    /// let repair = cluster.repair_as_graph(NodeId::from_index(0), None)?;
    /// let (_, mix) = repair.plan.newcomers().next().unwrap();
    /// assert_eq!((repair.plan.symbols_sent(), mix.column_count()), (6, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// For any other shape. Random coding takes its shape from
    /// [`System::with_model`](crate::system::System::with_model), and no other.
    pub fn with_shape(self, shape: Shape) -> Result<Self, PlanError> {
        match &self.strategy {
            _ if shape == self.shape() => Ok(self),
            Strategy::Exact(exact) if shape.suits_exact_codes() => {
                Ok(self.with_strategy(Strategy::Exact(Arc::new(exact.shaped(shape)))))
            }
            Strategy::Exact(_) => Err(PlanError::ShapeNeedsRandomCode { shape }),
            Strategy::Random(_) => Err(PlanError::ShapeOfRandomCode { shape }),
        }
    }

    /// The same in `shape` if it is an exact code that can take that, and otherwise as it is.
    pub(crate) fn relayed_if_exact(&self, shape: Shape) -> Self {
        match &self.strategy {
            Strategy::Exact(exact) if shape.suits_exact_codes() && !shape.is_star() => {
                self.with_strategy(Strategy::Exact(Arc::new(exact.shaped(shape))))
            }
            Strategy::Exact(_) | Strategy::Random(_) => self.clone(),
        }
    }

    /// The cheapest repair of an exact code, from helpers in as few racks as it allows. Otherwise
    /// those that stand first in `up` are preferred.
    pub(crate) fn helpers_by_racks<Rack: Copy + Eq + Hash>(
        &self,
        newcomer: NodeId,
        up: &[NodeId],
        rack_of: impl Fn(NodeId) -> Rack,
    ) -> Option<Vec<NodeId>> {
        let Strategy::Exact(exact) = &self.strategy else { return None };
        exact.helpers_by_racks(newcomer, up, rack_of)
    }

    /// Refuses any repair but a star, on behalf of `what`, which can do no other.
    pub(crate) fn require_stars(&self, what: &'static str) -> Result<(), PlanError> {
        match self.shape() {
            Shape::Star => Ok(()),
            shape => Err(PlanError::StarsOnly { what, shape }),
        }
    }

    /// Plans the repair that `policy` picks, in any shape.
    ///
    /// The nodes that are up must hold data. `choice_rng` picks who takes part.
    pub(crate) fn repair_as_graph(
        &self,
        holdings: &Holdings,
        policy: HelperPolicy,
        situation: Situation<'_>,
        choice_rng: &mut (impl Rng + ?Sized),
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<GraphRepair, PlanError> {
        let (system, Situation { newcomer, up, .. }) = (self.system(), situation);
        if system.model().is_star() {
            let sources = self.sources(policy, newcomer, up, choice_rng);
            return self.star_as_graph(holdings, newcomer, &sources, rng);
        }
        // With fewer than k nodes left, replacing a live one could lose what a fallback would save.
        let has_enough = system.n() - situation.lost.len() >= system.k();
        let is_safe = |graph: &RepairGraph| {
            has_enough || graph.newcomers.iter().all(|node| situation.lost.contains(node))
        };
        match policy.choose_graph(system, situation, choice_rng).filter(is_safe) {
            Some(graph) => self.repair_by_graph(holdings, &graph, rng),
            None => self.star_as_graph(holdings, newcomer, &Sources::Fallback(up.to_vec()), rng),
        }
    }

    /// Plans a repair over a graph of the system's model.
    pub(crate) fn repair_by_graph(
        &self,
        holdings: &Holdings,
        graph: &RepairGraph,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<GraphRepair, PlanError> {
        let Strategy::Random(random) = &self.strategy else {
            return Err(PlanError::ShapeNeedsRandomCode { shape: Shape::Graphs });
        };
        match graph.helpers().into_iter().find(|&node| holdings.get(node).is_none()) {
            Some(node) => Err(PlanError::HelperDown { node }),
            None => Ok(random.repair_by_graph(holdings, graph, self.kernel(), rng)),
        }
    }

    /// Plans a star, and then lets an exact code's relays add up its terms.
    pub(crate) fn star_as_graph(
        &self,
        holdings: &Holdings,
        newcomer: NodeId,
        sources: &Sources,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<GraphRepair, PlanError> {
        let Repair { plan, rows, certified, draws, standing, origin, .. } =
            self.star(holdings, newcomer, sources, rng)?;
        let system = self.system();
        let relaying = Relaying {
            shape: self.summing_shape(),
            newcomer,
            newcomer_symbols: system.alpha(newcomer),
            rack_of: |node| system.rack_of(node),
        };
        let plan = relaying.plan(&plan, self.kernel());
        Ok(GraphRepair { plan, rows: vec![rows], certified, draws, standing, origin })
    }

    /// The shape in which the terms of its stars are added up. Only an exact code's are.
    fn summing_shape(&self) -> Shape {
        if self.exact_code().is_some() { self.shape() } else { Shape::Star }
    }
}
