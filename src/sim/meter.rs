//! Measures a run: its traffic, its collectors' ranks, and its decodes.
//!
//! Ranks are checked after every repair. Decoding the real bytes costs far more, so that is done at
//! a few evenly spaced repairs and at the end.

use std::collections::BTreeMap;

use bytes::Bytes;
use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::adversary::AttackState;
use super::replacement::Replacement;
use super::run_result::*;
use super::{Cluster, Collectors, Purpose, RunSettings, SimError, Streams};
use crate::codec::CodecError;
use crate::repair::{Assurance, Draws, LinkLoad, Planner};
use crate::system::NodeId;

/// About how many real decodes are spread over the run, and the most from k nodes at its end.
const DECODES_ON_THE_WAY: u64 = 16;
/// The spans of repairs into which the history of the lowest rank is cut, so that its size is
/// bounded.
const RANK_SPANS: u64 = 200;

/// Measures the cluster from outside as the run goes.
pub(super) struct Meter {
    result: RunResult,
    /// The adversary, through whom every read goes.
    pub attack: Option<AttackState>,
    source: Bytes,
    total_repairs: u64,
    /// Whether fewer than k nodes were ever left, which no file size is sure to survive.
    fell_below_k: bool,
    /// With an exact code, the hash of what each node was given.
    first_bytes: Vec<blake3::Hash>,
    /// By sender and receiver, unless repairs are stars.
    link_bytes: BTreeMap<(NodeId, NodeId), u64>,
    rng: ChaCha8Rng,
}

impl Meter {
    /// `source` is what was stored: symbols of `symbol_bytes`, the first `keys` of them keys.
    pub fn new(
        planner: &Planner,
        settings: &RunSettings,
        source: Bytes,
        symbol_bytes: u64,
        keys: usize,
    ) -> Self {
        Self {
            result: blank_result(planner, settings, symbol_bytes, keys),
            attack: None,
            source,
            total_repairs: settings.failures.total_repairs(),
            fell_below_k: false,
            first_bytes: Vec::new(),
            link_bytes: BTreeMap::new(),
            rng: Streams::new(settings.seed, 0).rng(Purpose::Collectors),
        }
    }

    pub fn repairs(&self) -> u64 {
        self.result.repairs
    }

    /// Notes that the script has made all the repairs so far.
    pub fn count_as_scripted(&mut self) {
        self.result.scripted_repairs = self.result.repairs;
    }

    /// `lost` are the nodes that held no data before the repair.
    pub fn count_repair(&mut self, repair: &Replacement, lost: &[NodeId]) {
        let RunResult {
            traffic,
            symbol_bytes,
            file_symbols,
            code,
            system,
            shape,
            live_nodes_replaced,
            ..
        } = &mut self.result;
        // Every node knows the rows of an exact code.
        let coefficient_bytes = if code.exact { 0 } else { code.field.packed_bytes(*file_symbols) };
        for LinkLoad { from, to, symbols } in repair.link_loads() {
            let bytes = symbols as u64 * *symbol_bytes;
            traffic.symbols += symbols as u64;
            traffic.bytes += bytes;
            traffic.coefficient_bytes += (symbols * coefficient_bytes) as u64;
            traffic.nodes[from.index()].sent_bytes += bytes;
            traffic.nodes[to.index()].received_bytes += bytes;
            let by_racks = if system.rack_of(from) == system.rack_of(to) {
                &mut traffic.same_rack_bytes
            } else {
                &mut traffic.cross_rack_bytes
            };
            *by_racks = by_racks.map(|so_far| so_far + bytes);
            if !shape.is_star() {
                *self.link_bytes.entry((from, to)).or_default() += bytes;
            }
        }
        traffic.read_bytes += repair.symbols_read() as u64 * *symbol_bytes;
        for newcomer in repair.newcomers() {
            traffic.nodes[newcomer.index()].repairs += 1;
            traffic.whole_file_bytes += *file_symbols as u64 * *symbol_bytes;
            if let Some(count) = live_nodes_replaced
                && !lost.contains(&newcomer)
            {
                *count += 1;
            }
        }
        self.result.repairs += 1;
        self.result.fallbacks += u64::from(repair.is_fallback());
        self.result.draws.helpers += repair.draws().helpers;
        self.result.draws.newcomer += repair.draws().newcomer;
    }

    /// Checks the collectors that `newcomers` touch. With none, after the placement, it checks all.
    pub fn check_state(&mut self, cluster: &Cluster, newcomers: &[NodeId]) -> Result<(), SimError> {
        let newcomer = newcomers.last().copied();
        let (planner, holdings, now) = (cluster.planner(), cluster.holdings(), self.result.repairs);
        self.compare_bytes(cluster, newcomer);
        let (system, live) = (planner.system(), holdings.live());
        // While every node of an exact code has its own rows, the verdict on the code still holds.
        let is_intact = self.result.rebuilt.is_some_and(|rebuilt| rebuilt.checked == now);
        let known = match planner.check() {
            Some(check) if is_intact => Some(Collectors::of(&check.collectors)),
            _ => None,
        };
        let found = match (known, newcomer) {
            (Some(known), None) => known,
            (Some(known), Some(_)) => Collectors { checked: 0, undecodable: 0, ..known },
            (None, Some(_)) => Collectors::through(newcomers, planner, holdings, &mut self.rng),
            (None, None) => Collectors::all(planner, holdings, &mut self.rng),
        };
        let has_collectors = live.len() >= system.k();
        self.result.collectors.add(found);
        self.fell_below_k |= live.len() <= system.k();
        if found.undecodable > 0 {
            self.result.first_undecodable_at.get_or_insert(now);
        }
        // If any collector decodes then so do all live nodes together, and their rank is not
        // needed.
        let may_be_lost = match known {
            Some(known) => known.undecodable > 0 || !has_collectors,
            None => found.undecodable == found.checked,
        };
        if may_be_lost
            && self.result.lost_at.is_none()
            && cluster.rank(&live)? < planner.file_symbols()
        {
            self.result.lost_at = Some(now);
        }
        self.record_rank(found.min_rank, has_collectors);
        if has_collectors
            && now.is_multiple_of(self.total_repairs.div_ceil(DECODES_ON_THE_WAY).max(1))
        {
            self.decode_from_k(cluster, newcomer)?;
        }
        Ok(())
    }

    /// Takes the lowest rank after the latest repair into the span of repairs that it belongs to.
    fn record_rank(&mut self, min_rank: usize, has_collectors: bool) {
        let span_repairs = self.total_repairs.div_ceil(RANK_SPANS).max(1);
        let repair = self
            .result
            .repairs
            .next_multiple_of(span_repairs)
            .min(self.total_repairs.max(self.result.repairs));
        if let Some(span) = self.result.rank_history.last_mut()
            && span.repair == repair
        {
            span.min_rank = span.min_rank.min(min_rank);
        } else if has_collectors {
            self.result.rank_history.push(RankSpan { repair, min_rank });
        }
    }

    /// A node of an exact code that has its own rows again must have its first bytes too.
    fn compare_bytes(&mut self, cluster: &Cluster, newcomer: Option<NodeId>) {
        let (Some(code), Some(tally)) = (cluster.planner().exact_code(), &mut self.result.rebuilt)
        else {
            return;
        };
        match newcomer {
            None => {
                self.first_bytes = code.system().ids().map(|it| cluster.fingerprint(it)).collect()
            }
            Some(node) if cluster.holdings().get(node) == Some(code.rows(node)) => {
                tally.checked += 1;
                tally.matched +=
                    u64::from(cluster.fingerprint(node) == self.first_bytes[node.index()]);
            }
            Some(_) => {}
        }
    }

    /// Decodes from k random live nodes, `member` among them.
    fn decode_from_k(
        &mut self,
        cluster: &Cluster,
        member: Option<NodeId>,
    ) -> Result<bool, SimError> {
        let others = cluster
            .holdings()
            .live()
            .into_iter()
            .filter(|&node| Some(node) != member)
            .collect_vec();
        let k = cluster.planner().system().k();
        let nodes = member
            .into_iter()
            .chain(others.sample(&mut self.rng, k).copied())
            .take(k)
            .collect_vec();
        self.decode(cluster, &nodes)
    }

    /// Whether `nodes` give back the source, byte for byte.
    fn decode(&mut self, cluster: &Cluster, nodes: &[NodeId]) -> Result<bool, SimError> {
        Ok(self.read(cluster, nodes)?.is_some_and(|bytes| bytes == self.source))
    }

    /// What `nodes` decode to, unless they hold too little.
    fn read(&mut self, cluster: &Cluster, nodes: &[NodeId]) -> Result<Option<Vec<u8>>, SimError> {
        let tally = &mut self.result.decoded;
        let decoded = match &mut self.attack {
            Some(attack) => attack.collect(cluster, nodes),
            None => cluster.collect(nodes),
        };
        match decoded {
            Ok(bytes) => {
                tally.checked += 1;
                tally.matched += u64::from(bytes == self.source);
                Ok(Some(bytes))
            }
            Err(SimError::Codec(CodecError::TooLittleRank { .. })) => {
                tally.refused += 1;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    pub fn collect(&mut self, cluster: &Cluster, nodes: Vec<NodeId>) -> Result<(), SimError> {
        let (rank, restored) = (cluster.rank(&nodes)?, self.decode(cluster, &nodes)?);
        self.result.collections.push(Collection {
            after_repairs: self.result.repairs,
            nodes,
            rank,
            restored,
        });
        Ok(())
    }

    /// The result, and what all nodes together decode to.
    pub fn finish(mut self, cluster: &Cluster) -> Result<(RunResult, Option<Vec<u8>>), SimError> {
        // A decoder drops symbols it does not need, so the nodes take turns to come first.
        let live = cluster.holdings().live();
        for &node in live.iter().take(DECODES_ON_THE_WAY as usize) {
            self.decode_from_k(cluster, Some(node))?;
        }
        let holds_file = self.result.storage.overhead.is_some();
        let decoded = self.read(cluster, &live)?;
        self.result.restored = holds_file && decoded.as_ref().is_some_and(|it| *it == self.source);
        let wrong_decodes = self.result.decoded.checked - self.result.decoded.matched;
        self.result.adversary = self.attack.map(|attack| attack.finish(wrong_decodes));
        let link = |((from, to), bytes)| LinkTraffic { from, to, bytes };
        self.result.traffic.links = self.link_bytes.into_iter().map(link).collect();
        self.result.min_rank = self.result.collectors.min_rank;
        self.result.certified = cluster.is_certified();
        self.result.assurance = cluster.assurance();
        let guarantee = &mut self.result.assurance.guarantee;
        *guarantee = guarantee.after_checks(self.result.collectors.exhaustive);
        let planner = cluster.planner();
        let default = self.result.default_symbols;
        self.result.uncertified =
            planner.obstacle_met(cluster.standing).map(|reason| Uncertified {
                reason,
                symbols: (planner.floors().are_listed()
                    && !self.fell_below_k
                    && default < planner.file_symbols() as u64)
                    .then_some(default),
            });
        Ok((self.result, decoded))
    }
}

/// The result before anything has happened.
fn blank_result(
    planner: &Planner,
    settings: &RunSettings,
    symbol_bytes: u64,
    keys: usize,
) -> RunResult {
    let (system, file_symbols) = (planner.system(), planner.file_symbols());
    let (stored, room) = (system.total_alpha(), file_symbols - keys);
    let nodes =
        system.ids().map(|node| NodeTraffic { node, repairs: 0, sent_bytes: 0, received_bytes: 0 });
    RunResult {
        capacity: planner.floors().capacity(),
        file_symbols,
        default_symbols: match planner.exact_code() {
            Some(_) => file_symbols as u64,
            None => planner.floors().default_symbols(),
        },
        full_symbols: planner.floors().full_symbols(),
        is_default_capped: planner.floors().is_default_capped(),
        tight_sets: planner.floors().tight_sets(),
        file_bytes: settings.file.len() as u64,
        symbol_bytes,
        storage: Storage {
            symbols: stored,
            bytes: stored * symbol_bytes,
            overhead: (room > 0).then(|| stored as f64 / room as f64),
        },
        mode: planner.mode(),
        helpers: settings.helpers,
        shape: planner.shape(),
        order: settings.failures.order,
        repairs: 0,
        scripted_repairs: 0,
        live_nodes_replaced: (system.model().most_newcomers() > 1).then_some(0),
        fallbacks: 0,
        certified: false,
        uncertified: None,
        draws: Draws::default(),
        collectors: Collectors::none(file_symbols),
        min_rank: file_symbols,
        first_undecodable_at: None,
        lost_at: None,
        decoded: Decodes::default(),
        rebuilt: planner.exact_code().map(|_| Rebuilt::default()),
        check: planner.check().cloned(),
        restored: false,
        collections: Vec::new(),
        traffic: Traffic {
            nodes: nodes.collect(),
            cross_rack_bytes: system.has_racks().then_some(0),
            same_rack_bytes: system.has_racks().then_some(0),
            ..Traffic::default()
        },
        rank_history: Vec::new(),
        secrecy: None,
        adversary: None,
        system: system.clone(),
        code: planner.code(),
        assurance: Assurance::NONE,
        timing: Timing { kernel: planner.kernel().name(), seconds: 0.0 },
    }
}
