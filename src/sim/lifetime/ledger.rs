//! Answers whether some nodes can decode, at one moment of one history.
//!
//! Counting nodes and symbols settles most cases. For the rest, an exact code ranks its fixed rows,
//! and a large random code takes a maximum flow (see `max_flow.rs`). Any other random code needs its
//! real coefficients, and those are evaluated lazily: the ledger logs each loss and repair, and
//! replays the log only when a rank is wanted. The coefficients have a random stream of their own,
//! so they come out the same however late that is.

use std::rc::Rc;

use itertools::Itertools;
use rand_chacha::ChaCha8Rng;

use super::code::{Backing, Code, Ranks};
use super::effort::Effort;
use super::max_flow::{FlowHistory, rank_deficiency_chance};
use crate::repair::{Draws, HelperPolicy, Holdings, Planner, Situation, Sources, Standing};
use crate::sim::{Purpose, Streams};
use crate::system::NodeId;

/// A longer backlog is replayed, so that a trial's memory is bounded.
const MAX_BACKLOG: usize = 1 << 16;

/// What has been done to one history's coefficients. A branch shares its parent's coefficients and
/// flows until it changes them.
#[derive(Debug, Clone)]
pub(super) struct Ledger<'a> {
    code: &'a Code<'a>,
    streams: Streams,
    /// The coefficients as of the last replay, or `None` if none were wanted yet.
    replayed: Option<Rc<Coefficients>>,
    /// What has happened since that replay.
    backlog: Vec<Operation>,
    /// Used in place of `replayed` and `backlog`, if flows stand in for coefficients.
    flows: Option<Rc<FlowHistory>>,
    pub effort: Effort,
}

/// Whether some nodes hold enough to decode.
#[derive(Debug, Clone, Copy)]
pub(super) enum Decodability {
    /// Their rank is surely below B.
    TooLittle,
    /// Their rank is B, unless the coefficients were drawn badly, which has this chance. It is
    /// above 0 only where flows stand in for coefficients.
    Enough { deficiency_chance: f64 },
}

impl Decodability {
    const SURELY_ENOUGH: Self = Self::Enough { deficiency_chance: 0.0 };
}

#[derive(Debug, Clone)]
enum Operation {
    Lost(NodeId),
    Repaired(NodeId, Sources),
}

#[derive(Debug, Clone)]
struct Coefficients {
    /// Nodes that are away stay in here, so that newcomers are certified against them too.
    holdings: Holdings,
    rng: ChaCha8Rng,
    standing: Standing,
}

impl<'a> Ledger<'a> {
    pub fn new(code: &'a Code<'a>, streams: Streams) -> Self {
        let flows = code.by_flow().map(|planner| Rc::new(FlowHistory::new(planner.system())));
        Self {
            code,
            streams,
            replayed: None,
            backlog: Vec::new(),
            flows,
            effort: Effort::default(),
        }
    }

    pub fn lose(&mut self, node: NodeId) {
        if self.code.replayed().is_some() {
            self.backlog.push(Operation::Lost(node));
        }
    }

    /// Records a repair made while `holders` other nodes held data.
    pub fn repair(&mut self, node: NodeId, holders: usize, sources: impl FnOnce() -> Sources) {
        if let Some((planner, flows)) = self.code.by_flow().zip(self.flows.as_mut()) {
            let sources = self.code.with_idle_helpers(planner, sources());
            Rc::make_mut(flows).repair(planner.system(), node, &sources);
        } else if let Some(planner) = self.code.replayed() {
            let sources = self.code.with_idle_helpers(planner, sources());
            self.backlog.push(Operation::Repaired(node, sources));
            let holders = holders + self.code.idle_nodes.len();
            // With fewer than k holders, whether the floors still hold is found out, not assumed.
            if holders < planner.system().k() || self.backlog.len() > MAX_BACKLOG {
                self.catch_up();
            }
        }
    }

    /// Whether `nodes`, which all hold data, have rank B between them. A small chance of badly
    /// drawn coefficients is ignored.
    pub fn decodes(&mut self, nodes: impl Iterator<Item = NodeId> + Clone) -> bool {
        matches!(self.decodability(nodes), Decodability::Enough { .. })
    }

    /// Judges `nodes`, which all hold data, by the cheapest means that settles it.
    pub fn decodability(&mut self, nodes: impl Iterator<Item = NodeId> + Clone) -> Decodability {
        let Code { ref backing, file_symbols, sure_nodes, ranks, .. } = *self.code;
        let (count, symbols) = nodes
            .clone()
            .fold((0, 0), |(count, symbols), node| (count + 1, symbols + self.code.share(node)));
        if symbols < file_symbols {
            return Decodability::TooLittle;
        }
        let is_guaranteed = ranks != Ranks::Throughout && !self.has_missed_floor();
        if is_guaranteed && sure_nodes.is_some_and(|sure| count >= sure) {
            return Decodability::SURELY_ENOUGH;
        }
        let decodes = match (backing, &self.flows) {
            (Backing::Mds, _) => true,
            (Backing::Exact(exact), _) => exact.decodes(nodes.collect()),
            (Backing::Random(planner), Some(flows)) => {
                let flow = flows.max_flow(nodes);
                self.effort.flow_edges += flow.edges;
                let Some(flow_slack) = flow.symbols.checked_sub(file_symbols) else {
                    return Decodability::TooLittle;
                };
                let deficiency_chance = rank_deficiency_chance(planner.field(), flow_slack);
                return Decodability::Enough { deficiency_chance };
            }
            (Backing::Random(planner), None) => {
                self.effort.ranks += 1;
                let rank =
                    self.replay(planner).holdings.rank(&nodes.collect_vec(), planner.kernel());
                rank == planner.file_symbols()
            }
        };
        if decodes { Decodability::SURELY_ENOUGH } else { Decodability::TooLittle }
    }

    /// Whether a draw that should have been certified or proved was not.
    pub fn has_missed_floor(&self) -> bool {
        let drawn = self.replayed.as_ref().zip(self.code.replayed());
        self.code.sure_nodes.is_some()
            && drawn.is_some_and(|(it, planner)| !planner.guarantee_met(it.standing).holds())
    }

    /// Replays the backlog now, so that copies of the ledger need not each do so.
    pub fn catch_up(&mut self) {
        if let Some(planner) = self.code.replayed() {
            self.replay(planner);
        }
    }

    /// Draws the first placement if need be, and then the repairs in the backlog.
    fn replay(&mut self, planner: &Planner) -> &Coefficients {
        let shared = self.replayed.get_or_insert_with(|| {
            let mut rng = self.streams.rng(Purpose::Coefficients);
            let placement = planner.place(&mut rng);
            self.effort.draws += planner.system().n() as u64;
            Rc::new(Coefficients {
                holdings: placement.holdings,
                rng,
                standing: placement.standing,
            })
        });
        for operation in self.backlog.drain(..) {
            let state = Rc::make_mut(shared);
            match operation {
                Operation::Lost(node) => state.holdings.remove(node),
                Operation::Repaired(node, sources) => {
                    let draws = state.repair(planner, node, &sources);
                    self.effort.draws += 1;
                    self.effort.redraws += (draws.helpers + draws.newcomer).saturating_sub(2);
                }
            }
        }
        shared
    }
}

impl Coefficients {
    fn repair(&mut self, planner: &Planner, node: NodeId, sources: &Sources) -> Draws {
        let Self { holdings, rng, standing } = self;
        let planner = planner.after(*standing);
        let graph = match sources {
            // The racks that are whole among these helpers are those that took part, and any that
            // store nothing. So the racks that send most give the same graph again.
            Sources::Helpers(up) => {
                let situation = Situation { newcomer: node, lost: &[node], up };
                HelperPolicy::Fastest.choose_graph(planner.system(), situation, rng)
            }
            Sources::Fallback(_) => None,
        };
        let repair = match graph {
            Some(graph) => planner.repair_by_graph(holdings, &graph, rng),
            None => planner.star_as_graph(holdings, node, sources, rng),
        };
        let repair = repair.expect("a repair completes only while all its helpers hold data");
        *standing = standing.and(repair.standing);
        holdings.install_all(&repair);
        repair.draws
    }
}
