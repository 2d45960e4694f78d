//! The one judge of every linear code: what it survives, and what its repairs cost.
//!
//! It ranks what each loss leaves, and carries out each repair on the rows to see that the node comes
//! back. Where a code is made of small ones, peeling them may show the same sooner.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::losses::{LossRanker, is_mds};
use super::peeling_proof::PeelingProof;
use super::{CodeError, LinearCode, Losses, Recipe};
use crate::gf::Kernel;
use crate::progress;
use crate::system::{NodeId, System};

/// Multiply-accumulates that the repairs of all nodes may cost, past one for each recipe.
const REPAIR_WORK: usize = 1 << 34;
/// What any repair costs beside its matrices, in the same unit.
const HELPER_WORK: usize = 1 << 14;

/// What a code was seen to do.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The losses that leave k nodes.
    pub collectors: Losses,
    /// The most nodes that may be lost, whichever they are.
    pub survives: usize,
    /// Whether that rests on a sample alone, with neither every set tried nor a proof.
    pub survives_sampled: bool,
    /// The losses of one node more.
    pub beyond: Losses,
    /// Its repairs.
    pub repairs: RepairCosts,
}

/// The repairs of a code, each node by its cheapest, over its sets of helpers.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RepairCosts {
    /// Repairs that were carried out on the rows, and compared with their node.
    pub checked: u64,
    /// Whether those were all the sets of helpers, not a sample.
    pub exhaustive: bool,
    /// Bytes sent per byte rebuilt.
    pub download_ratio: f64,
    /// Bytes read from the helpers' disks per byte rebuilt.
    pub read_ratio: f64,
    /// The runs of adjacent symbols that all helpers of a repair read, as a mean over the nodes.
    /// Results give it beside the other figures of their code.
    #[serde(skip)]
    pub(crate) seeks: f64,
    /// The figures of each node, which results give beside those of their code too.
    #[serde(skip)]
    pub(crate) nodes: Vec<NodeCosts>,
    /// Nodes with no repair but decoding, which counts as B symbols.
    pub by_decoding: Vec<NodeId>,
    /// Where repairs were searched for: whether none by whole symbols is cheaper.
    pub known_least: Option<bool>,
}

/// What the cheapest repair of one node costs, as a mean over its sets of helpers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeCosts {
    /// The node.
    pub node: NodeId,
    /// Bytes sent per byte rebuilt.
    pub download_ratio: f64,
    /// Bytes read from the helpers' disks per byte rebuilt.
    pub read_ratio: f64,
    /// The runs of adjacent symbols that all helpers read.
    pub seeks: f64,
    /// The helpers that it asks.
    pub helpers: usize,
}

impl NodeCosts {
    /// From the symbols sent and read, and the seeks, for a node of `system`.
    pub(crate) fn new(
        system: &System,
        node: NodeId,
        [sent, read, seeks]: [f64; 3],
        helpers: usize,
    ) -> Self {
        let rebuilt = system.alpha(node).max(1) as f64;
        Self { node, download_ratio: sent / rebuilt, read_ratio: read / rebuilt, seeks, helpers }
    }
}

/// The means of one recipe, in symbols.
struct Cost {
    sent: f64,
    read: f64,
    seeks: f64,
    checked: u64,
}

impl LinearCode {
    /// Tries the losses and the repairs: all of them, or a sample where they are too many.
    pub fn check(&self, kernel: Kernel) -> Check {
        let (mut survey, k) = (self.loss_ranker(kernel), self.system.k());
        let collectors = survey.collectors(k);
        let survives = survey.survives(collectors.nodes);
        let is_proved = self.is_proved() && survives <= collectors.nodes;
        Check {
            survives,
            survives_sampled: !is_proved && !survey.losses(survives).exhaustive,
            beyond: survey.losses(survives + 1).clone(),
            collectors,
            repairs: self
                .check_repairs(kernel)
                .expect("a code's repairs are checked as it is made"),
        }
    }

    /// The losses that leave k nodes, alone.
    pub(crate) fn check_collectors(&self, kernel: Kernel) -> Losses {
        self.loss_ranker(kernel).collectors(self.system.k())
    }

    fn loss_ranker(&self, kernel: Kernel) -> LossRanker<'_> {
        let proof = self
            .structure
            .as_ref()
            .and_then(|it| PeelingProof::of(it, |code| is_mds(code, kernel)));
        LossRanker::new(&self.rows, kernel).with_proof(proof)
    }

    pub(super) fn check_repairs(&self, kernel: Kernel) -> Result<RepairCosts, CodeError> {
        let mut costs = RepairCosts {
            checked: 0,
            exhaustive: true,
            download_ratio: 0.0,
            read_ratio: 0.0,
            seeks: 0.0,
            nodes: Vec::new(),
            by_decoding: Vec::new(),
            known_least: self.is_known_least,
        };
        let work_each = REPAIR_WORK / self.recipes.iter().map(Vec::len).sum::<usize>().max(1);
        let (mut sent, mut read, mut seeks) = (0.0, 0.0, 0.0);
        for node in self.system.ids() {
            let decoding = self.file_symbols() as f64;
            let mut cheapest = None;
            for recipe in self.recipes(node) {
                let cost = self.cost(node, recipe, work_each, kernel)?;
                costs.checked += cost.checked;
                costs.exhaustive &= u128::from(cost.checked) == recipe.set_count();
                let amounts = (cost.sent, cost.read, cost.seeks, recipe.needed);
                if cheapest.is_none_or(|least| amounts < least) {
                    cheapest = Some(amounts);
                }
            }
            if cheapest.is_none() {
                costs.by_decoding.push(node);
            }
            let amounts =
                cheapest.unwrap_or((decoding, decoding, self.system.k() as f64, self.system.k()));
            costs.nodes.push(NodeCosts::new(
                &self.system,
                node,
                [amounts.0, amounts.1, amounts.2],
                amounts.3,
            ));
            (sent, read, seeks) = (sent + amounts.0, read + amounts.1, seeks + amounts.2);
        }
        let rebuilt = self.system.total_alpha().max(1) as f64;
        let seeks = seeks / self.system.n() as f64;
        Ok(RepairCosts {
            seeks,
            download_ratio: sent / rebuilt,
            read_ratio: read / rebuilt,
            ..costs
        })
    }

    /// Carries out `recipe` with as many of its sets of helpers as `work` allows.
    fn cost(
        &self,
        node: NodeId,
        recipe: &Recipe,
        work: usize,
        kernel: Kernel,
    ) -> Result<Cost, CodeError> {
        let most = |size: fn(&crate::gf::Matrix) -> usize| {
            recipe.parts.iter().map(|part| size(&part.matrix)).max().unwrap_or(0)
        };
        let received = recipe.needed * most(|matrix| matrix.row_count());
        let work_per_set =
            received * (received + most(|it| it.column_count())) * self.file_symbols().max(64);
        let most_sets = (work / (work_per_set + (recipe.needed + 1) * HELPER_WORK)).max(1);
        let sets =
            recipe.helper_sets(most_sets, &mut ChaCha8Rng::seed_from_u64(node.number() as u64));
        let (mut sent, mut read, mut seeks) = (0, 0, 0);
        for helpers in &sets {
            progress::checkpoint();
            let download = self.download(recipe, helpers, kernel);
            if self.mix(node, &download, kernel).is_none() {
                let fault = "no mix of what they send is its rows; check their matrices";
                return Err(CodeError::WrongRepair { node, helpers: helpers.clone(), fault });
            }
            (sent, read) = (sent + download.rows.row_count(), read + download.symbols_read());
            seeks += download.seeks();
        }
        let mean = |total: usize| total as f64 / sets.len() as f64;
        Ok(Cost {
            sent: mean(sent),
            read: mean(read),
            seeks: mean(seeks),
            checked: sets.len() as u64,
        })
    }
}
