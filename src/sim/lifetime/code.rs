//! One scheme, laid out on the nodes: what each stores, and how it is decided whether some can
//! decode.
//!
//! A [`Code`] is built once and shared by all of a scheme's trials. Most of the building is the
//! choice of [`Ranks`], which is the cheapest way to decide that is still right for this code.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};

use itertools::Itertools;
use serde::Serialize;

use super::effort::{Effort, Prices};
use super::history::{Device, FailureMode, Site};
use super::max_flow::rank_deficiency_chance;
use super::{Scheme, Settings};
use crate::gf::Field;
use crate::repair::{MAX_SAMPLE_SETS, Mode, Planner, Reads, SampledReads};
use crate::system::{NodeId, Shape, binomial};

/// Sets of nodes whose verdict an exact code keeps.
const MAX_KEPT_VERDICTS: usize = 1 << 16;
/// The work of replaying one history on coefficients, up to which that is done. Its branches cost
/// about ten times as much, and a scheme's budget must cover some dozens of trials.
const MAX_REPLAY_WORK: f64 = 2e7;
/// Blind repair is run to see its unlucky draws, so it is replayed unless they are rarer than this.
const MAX_BLIND_DEFICIENCY_CHANCE: f64 = 1e-9;

/// How it is decided whether some nodes can decode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ranks {
    /// By counting them: enough nodes always decode, and fewer hold too little.
    Counted,
    /// On coefficients, but only for fewer than k nodes that hold B symbols or more.
    WhereNeeded,
    /// On coefficients, always.
    Throughout,
    /// On the fixed rows of an exact code, wherever counting does not settle it.
    OfRows,
    /// By the maximum flow through the history's repairs, wherever counting does not settle it.
    /// That is the rank of generic coefficients, and stands in where real ones would take too long.
    ByFlow,
}

/// What stands behind a scheme's symbols.
#[derive(Debug)]
pub(super) enum Backing {
    /// Any B of them decode, and a repair downloads B.
    Mds,
    /// Coefficients that each trial draws.
    Random(Planner),
    Exact(Exact),
}

#[derive(Debug)]
pub(super) struct Exact {
    pub planner: Planner,
    verdicts: RwLock<HashMap<Vec<NodeId>, bool>>,
}

/// All that stays the same about a scheme through its trials.
#[derive(Debug)]
pub(super) struct Code<'a> {
    pub scheme: Scheme,
    pub label: String,
    pub settings: &'a Settings,
    pub site: &'a Site,
    pub backing: Backing,
    pub shape: Shape,
    /// The symbols on each node.
    pub shares: Vec<u64>,
    /// The nodes that take part, ascending.
    pub members: Vec<NodeId>,
    /// The nodes that count towards k and d but store nothing. They have nothing to lose or to
    /// send, so they are never repaired, and always count as present.
    pub idle_nodes: Vec<NodeId>,
    /// The ways in which any member can die.
    pub hazards: Vec<(Device, FailureMode)>,
    pub file_symbols: u64,
    /// Independent copies of this layout, among which the data is divided.
    pub groups: u64,
    /// With more symbols missing than this, the file is surely lost.
    pub spare_symbols: u64,
    /// So many members decode whichever they are, and need not be ranked. Fewer may do too, as for
    /// an MDS code, whose symbols are counted instead. Without a guarantee it is above n for an exact
    /// code, whose rows decide. It is `None` for random coding then, which also rules out splitting.
    pub sure_nodes: Option<usize>,
    pub ranks: Ranks,
    /// Where `sure_nodes` rests on flows alone, with no draw certified or proved: about how often
    /// a draw leaves so many members unable to decode.
    pub deficiency_chance_per_repair: Option<f64>,
    /// For a random code with least reads, how much more than they send its helpers read.
    pub sampled_reads: Option<SampledReads>,
    pub prices: Prices,
    /// Repairs start once this many nodes are given up.
    pub lazy: usize,
}

impl<'a> Code<'a> {
    /// Any `file_symbols` of the `shares` decode. Nodes without a share take no part.
    pub fn mds(
        scheme: Scheme,
        shares: Vec<u64>,
        file_symbols: u64,
        settings: &'a Settings,
        site: &'a Site,
    ) -> Self {
        let members =
            shares.iter().positions(|&share| share > 0).map(NodeId::from_index).collect_vec();
        Self {
            scheme,
            label: scheme.name().to_owned(),
            settings,
            site,
            backing: Backing::Mds,
            shape: settings.shape,
            sure_nodes: Some(members.len()),
            hazards: site.hazards(&members),
            members,
            idle_nodes: Vec::new(),
            file_symbols,
            groups: 1,
            spare_symbols: shares.iter().sum::<u64>().saturating_sub(file_symbols),
            prices: Prices::new(shares.len(), site.ages()),
            shares,
            ranks: Ranks::Counted,
            deficiency_chance_per_repair: None,
            sampled_reads: None,
            lazy: settings.lazy,
        }
    }

    /// The planner's own code, be it exact or random.
    pub fn planned(planner: &Planner, settings: &'a Settings, site: &'a Site) -> Self {
        let planner = &planner.relayed_if_exact(settings.shape);
        let (system, file_symbols) = (planner.system(), planner.file_symbols() as u64);
        let shares = system.ids().map(|node| system.alpha(node)).collect_vec();
        let idle_nodes = system.ids().filter(|&node| system.alpha(node) == 0).collect_vec();
        let enough_members = system.k().saturating_sub(idle_nodes.len());
        let most_in_fewer: u64 = shares.iter().k_largest(enough_members.saturating_sub(1)).sum();
        let fewer_may_decode = most_in_fewer >= file_symbols;
        let counted = Self::mds(planner.code().kind.into(), shares, file_symbols, settings, site);
        let counted = Self { idle_nodes, shape: planner.shape(), ..counted };
        if let Some(code) = planner.exact_code() {
            let exact = Exact { planner: planner.clone(), verdicts: RwLock::default() };
            let is_guaranteed = code.is_proved() || planner.guarantee().holds();
            return Self {
                label: code.name().to_owned(),
                backing: Backing::Exact(exact),
                sure_nodes: Some(if is_guaranteed { enough_members } else { system.n() + 1 }),
                ranks: if is_guaranteed && !fewer_may_decode {
                    Ranks::Counted
                } else {
                    Ranks::OfRows
                },
                ..counted
            };
        }
        // In a subfield no size is sure to be drawn, so nothing is taken on trust.
        let is_guaranteed = planner.field() >= Field::BYTE
            && planner.guarantee().holds()
            && file_symbols <= planner.floors().default_symbols();
        let ranks = if !is_guaranteed || settings.always_replays {
            Ranks::Throughout
        } else if fewer_may_decode {
            Ranks::WhereNeeded
        } else {
            Ranks::Counted
        };
        let floors_per_draw = match (planner.checks_floors(), planner.floors().are_listed()) {
            (true, true) => binomial(system.n() - 1, system.k() - 1) as f64,
            (true, false) => MAX_SAMPLE_SETS as f64,
            (false, _) => 0.0,
        };
        let pieces = planner.field().pieces();
        let random = Self {
            backing: Backing::Random(planner.clone()),
            sampled_reads: planner.sample_reads(settings.helpers, settings.seed),
            prices: counted.prices.with_coefficients(file_symbols, pieces, floors_per_draw),
            ranks,
            sure_nodes: is_guaranteed.then_some(enough_members),
            ..counted
        };
        if ranks == Ranks::Counted || settings.always_replays || random.is_quick_to_replay() {
            return random;
        }
        random.judged_by_flow(planner)
    }

    /// Whether a typical history, with a draw for each node and each death, is cheap on
    /// coefficients.
    fn is_quick_to_replay(&self) -> bool {
        let duration_seconds = self.settings.duration_seconds;
        let deaths_per_second =
            |&node: &NodeId| self.site.rates(node.into()).deaths_per_second(duration_seconds);
        let deaths = self.members.iter().map(deaths_per_second).sum::<f64>() * duration_seconds;
        let draws = self.shares.len() as u64 + deaths as u64;
        self.prices.work(0, Effort::of_draws(draws)) <= MAX_REPLAY_WORK
    }

    /// The same scheme with flows in place of coefficients, if they can stand in for them. That
    /// needs a file within the capacity, since the flow to any k nodes is then enough.
    pub fn judged_by_flow(self, planner: &Planner) -> Self {
        let (floors, field) = (planner.floors(), planner.field());
        let capacity = floors.capacity().unwrap_or(floors.full_symbols());
        let Some(capacity_slack) = capacity.checked_sub(self.file_symbols) else { return self };
        let (chance, is_guaranteed) =
            (rank_deficiency_chance(field, capacity_slack), self.sure_nodes.is_some());
        let is_often_unlucky =
            planner.mode() == Mode::Blind && chance > MAX_BLIND_DEFICIENCY_CHANCE;
        // A flow takes each helper to mix all that it stores, so it overrates least reads.
        // It is also kept only for stars.
        let has_flows = planner.code().reads == Reads::All && planner.shape().is_star();
        if field < Field::BYTE || is_often_unlucky || !has_flows {
            return self;
        }
        Self {
            ranks: Ranks::ByFlow,
            sure_nodes: Some(planner.system().k().saturating_sub(self.idle_nodes.len())),
            deficiency_chance_per_repair: (!is_guaranteed).then_some(chance),
            ..self
        }
    }

    /// The planner of coefficients that have to be replayed, if any may.
    pub fn replayed(&self) -> Option<&Planner> {
        match (&self.backing, self.ranks) {
            (Backing::Random(planner), Ranks::WhereNeeded | Ranks::Throughout) => Some(planner),
            _ => None,
        }
    }

    /// The planner whose coefficients flows stand in for, if they do.
    pub fn by_flow(&self) -> Option<&Planner> {
        match (&self.backing, self.ranks) {
            (Backing::Random(planner), Ranks::ByFlow) => Some(planner),
            _ => None,
        }
    }

    pub fn share(&self, node: NodeId) -> u64 {
        self.shares[node.index()]
    }

    pub fn total_symbols(&self) -> u64 {
        self.shares.iter().sum()
    }

    /// The bytes of so many symbols, in one group.
    pub fn bytes(&self, symbols: u64) -> f64 {
        self.settings.data_bytes as f64 * symbols as f64 / (self.file_symbols * self.groups) as f64
    }
}

impl Exact {
    pub fn decodes(&self, nodes: Vec<NodeId>) -> bool {
        if let Some(&verdict) =
            self.verdicts.read().unwrap_or_else(PoisonError::into_inner).get(&nodes)
        {
            return verdict;
        }
        let verdict = self
            .planner
            .exact_code()
            .is_some_and(|code| code.decodes(&nodes, self.planner.kernel()));
        let mut verdicts = self.verdicts.write().unwrap_or_else(PoisonError::into_inner);
        if verdicts.len() < MAX_KEPT_VERDICTS {
            verdicts.insert(nodes, verdict);
        }
        verdict
    }
}
