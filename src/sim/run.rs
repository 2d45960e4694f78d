//! One history on real bytes: encode, fail, repair, collect.

use std::io;
use std::time::Instant;

use bytes::Bytes;
use itertools::Itertools;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::eavesdropper::Watch;
use super::failures::fail_and_repair;
use super::run_result::*;
use super::{Cluster, Collectors, Eavesdropper, Failures, Order, Purpose, SimError, Step, Streams};
use crate::codec::CodecError;
use crate::repair::{Draws, HelperPolicy, Holdings, LeakGuard, Obstacle, Planner, Repair};
use crate::system::NodeId;

/// The most payload that all nodes of a run hold together. It is kept in memory.
pub const MAX_STORED_BYTES: u64 = 8 << 30;
const DECODES_ON_THE_WAY: u64 = 16;
const RANK_SPANS: u64 = 200;

/// What to do in a run, beyond what the [`Planner`] fixes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunSettings {
    /// The bytes to store.
    pub file: Bytes,
    /// Fixes every random choice.
    pub seed: u64,
    /// How helpers are chosen.
    pub helpers: HelperPolicy,
    /// Which nodes fail.
    pub failures: Failures,
    /// Who listens, if anyone.
    pub eavesdropper: Option<Eavesdropper>,
}

impl RunSettings {
    /// 1,000 random failures with random helpers, from seed 1.
    pub fn new(file: impl Into<Bytes>) -> Self {
        Self {
            file: file.into(),
            seed: 1,
            helpers: HelperPolicy::Random,
            failures: Failures::default(),
            eavesdropper: None,
        }
    }
}

/// A moment of a run, for whoever records it or shows progress.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The file was placed on the nodes.
    Placed(&'a Holdings),
    /// A node was replaced.
    #[non_exhaustive]
    Repaired {
        /// Which repair this is, counted from 1.
        number: u64,
        /// The repair.
        repair: &'a Repair,
        /// Other nodes that are lost at this moment.
        down: &'a [NodeId],
    },
}

/// Runs one history and measures it, showing each [`Event`] to `observe`.
///
/// # Errors
///
/// If the settings do not fit the system or pass a limit, or `observe` fails.
pub fn run(
    planner: &Planner,
    settings: &RunSettings,
    mut observe: impl FnMut(Event<'_>) -> io::Result<()>,
) -> Result<RunResult, SimError> {
    let (started, streams) = (Instant::now(), Streams::new(settings.seed, 0));
    let (system, failures) = (planner.system(), &settings.failures);
    let witness =
        (failures.order == Order::WorstCase).then(|| planner.floors().witness()).transpose()?;
    let keys =
        settings.eavesdropper.map_or(Ok(0), |eavesdropper| eavesdropper.key_symbols(planner))?;
    let source = keyed_source(planner, &settings.file, keys, streams)?;
    let guarded = match settings.eavesdropper {
        Some(Eavesdropper { lives: 1, sees, .. }) => {
            planner.clone().with_leak_guard(LeakGuard::new(keys, sees))
        }
        _ => planner.clone(),
    };
    let mut cluster = Cluster::new(&guarded, settings.helpers, streams);
    let symbol_bytes = cluster.store(source.clone())?.symbol_bytes() as u64;
    observe(Event::Placed(cluster.holdings()))?;

    let mut watch = settings
        .eavesdropper
        .map(|listener| Watch::new(planner, listener, keys, failures.total_repairs(), streams));
    if let Some(watch) = &mut watch {
        cluster.holdings().slots().flatten().for_each(|rows| watch.see(rows));
    }
    let result = blank_result(planner, settings, symbol_bytes, keys);
    let mut ledger = Ledger {
        result,
        source,
        total_repairs: failures.total_repairs(),
        fell_below_k: false,
        rng: streams.rng(Purpose::Collectors),
    };
    ledger.check_state(&cluster, None)?;
    for step in failures.steps(system, witness, streams) {
        match step {
            Step::Collect(nodes) => ledger.collect(&cluster, nodes)?,
            Step::Fail { nodes, helpers } => {
                fail_and_repair(&mut cluster, &nodes, helpers, |cluster, repair| {
                    ledger.count_repair(repair);
                    ledger.check_state(cluster, Some(repair.plan.node()))?;
                    watch.iter_mut().for_each(|watch| watch.see_repair(repair));
                    let (number, down) = (ledger.result.repairs, &cluster.holdings().lost());
                    Ok(observe(Event::Repaired { number, repair, down })?)
                })?
            }
        }
    }
    let mut result = ledger.finish(&cluster)?;
    result.secrecy = watch.map(Watch::finish);
    result.timing.seconds = started.elapsed().as_secs_f64();
    Ok(result)
}

/// The length of a symbol when `keys` of them are keys, if the nodes then fit in memory.
pub(crate) fn symbol_bytes(
    planner: &Planner,
    file_bytes: u64,
    keys: usize,
) -> Result<usize, SimError> {
    let (file_symbols, room) =
        (planner.file_symbols() as u64, (planner.file_symbols() - keys) as u64);
    let symbol_bytes = file_bytes.div_ceil(if room > 0 { room } else { file_symbols });
    let stored_bytes =
        planner.system().total_alpha().max(file_symbols).saturating_mul(symbol_bytes);
    if stored_bytes > MAX_STORED_BYTES {
        let message = format!(
            "the nodes would hold {} in memory, above the limit of {}; use a smaller file, \
             which changes no rank, or `encode` for real files",
            bytesize::ByteSize(stored_bytes),
            bytesize::ByteSize(MAX_STORED_BYTES)
        );
        return Err(SimError::Setting { key: "file", message });
    }
    Ok(symbol_bytes as usize)
}

/// The source symbols end to end: `keys` random ones, then the file, unless keys leave it no room.
fn keyed_source(
    planner: &Planner,
    file: &Bytes,
    keys: usize,
    streams: Streams,
) -> Result<Bytes, SimError> {
    let symbol_bytes = symbol_bytes(planner, file.len() as u64, keys)?;
    if keys == 0 {
        return Ok(file.clone());
    }
    let mut source = vec![0; planner.file_symbols() * symbol_bytes];
    let (key_bytes, secret) = source.split_at_mut(keys * symbol_bytes);
    streams.rng(Purpose::Keys).fill_bytes(key_bytes);
    secret.iter_mut().zip(file).for_each(|(target, &byte)| *target = byte);
    Ok(source.into())
}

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
        default_symbols: planner.floors().default_symbols(),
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
        order: settings.failures.order,
        repairs: 0,
        scripted_repairs: settings.failures.scripted_repairs(),
        fallbacks: 0,
        certified: false,
        uncertified: None,
        draws: Draws::default(),
        collectors: Collectors::none(file_symbols),
        min_rank: file_symbols,
        first_undecodable_at: None,
        lost_at: None,
        decoded: Decoded::default(),
        restored: false,
        collections: Vec::new(),
        traffic: Traffic { nodes: nodes.collect(), ..Traffic::default() },
        rank_history: Vec::new(),
        secrecy: None,
        system: system.clone(),
        timing: Timing { kernel: planner.kernel().name(), seconds: 0.0 },
    }
}

/// Measures the cluster from outside as the run goes.
struct Ledger {
    result: RunResult,
    source: Bytes,
    total_repairs: u64,
    /// Whether fewer than k nodes were ever left, which no file size is sure to survive.
    fell_below_k: bool,
    rng: ChaCha8Rng,
}

impl Ledger {
    fn count_repair(&mut self, repair: &Repair) {
        let RunResult { traffic, symbol_bytes, file_symbols, .. } = &mut self.result;
        let newcomer = repair.plan.node().index();
        for helper in repair.plan.helpers() {
            let symbols = helper.symbols_sent() as u64;
            traffic.symbols += symbols;
            traffic.bytes += symbols * *symbol_bytes;
            traffic.coefficient_bytes += symbols * *file_symbols as u64;
            traffic.read_bytes += helper.symbols_read() as u64 * *symbol_bytes;
            traffic.nodes[helper.node().index()].sent_bytes += symbols * *symbol_bytes;
            traffic.nodes[newcomer].received_bytes += symbols * *symbol_bytes;
        }
        traffic.nodes[newcomer].repairs += 1;
        traffic.whole_file_bytes += *file_symbols as u64 * *symbol_bytes;
        self.result.repairs += 1;
        self.result.fallbacks += u64::from(repair.plan.is_fallback());
        self.result.draws.helpers += repair.draws.helpers;
        self.result.draws.newcomer += repair.draws.newcomer;
    }

    /// Checks the collectors that `newcomer` touches, or all of them after the placement.
    fn check_state(&mut self, cluster: &Cluster, newcomer: Option<NodeId>) -> Result<(), SimError> {
        let (planner, holdings, now) = (cluster.planner(), cluster.holdings(), self.result.repairs);
        let found = match newcomer {
            Some(newcomer) => Collectors::through(newcomer, planner, holdings, &mut self.rng),
            None => Collectors::all(planner, holdings, &mut self.rng),
        };
        self.result.collectors.add(found);
        self.fell_below_k |= holdings.live().len() <= planner.system().k();
        if found.undecodable > 0 {
            self.result.first_undecodable_at.get_or_insert(now);
        }
        let none_decodes = found.undecodable == found.checked;
        if none_decodes
            && self.result.lost_at.is_none()
            && cluster.rank(&holdings.live())? < planner.file_symbols()
        {
            self.result.lost_at = Some(now);
        }
        let span_repairs = self.total_repairs.div_ceil(RANK_SPANS).max(1);
        let repair = now.next_multiple_of(span_repairs).min(self.total_repairs);
        match self.result.rank_history.last_mut() {
            Some(span) if span.repair == repair => {
                span.min_rank = span.min_rank.min(found.min_rank)
            }
            _ if found.checked > 0 => {
                self.result.rank_history.push(RankSpan { repair, min_rank: found.min_rank })
            }
            _ => {}
        }
        if found.checked > 0
            && now.is_multiple_of(self.total_repairs.div_ceil(DECODES_ON_THE_WAY).max(1))
        {
            self.decode_from_k(cluster, newcomer)?;
        }
        Ok(())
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
        let tally = &mut self.result.decoded;
        match cluster.collect(nodes) {
            Ok(bytes) => {
                let matches = bytes == self.source;
                tally.checked += 1;
                tally.matched += u64::from(matches);
                Ok(matches)
            }
            Err(SimError::Codec(CodecError::TooLittleRank { .. })) => {
                tally.refused += 1;
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    fn collect(&mut self, cluster: &Cluster, nodes: Vec<NodeId>) -> Result<(), SimError> {
        let (rank, restored) = (cluster.rank(&nodes)?, self.decode(cluster, &nodes)?);
        self.result.collections.push(Collection {
            after_repairs: self.result.repairs,
            nodes,
            rank,
            restored,
        });
        Ok(())
    }

    fn finish(mut self, cluster: &Cluster) -> Result<RunResult, SimError> {
        // A decoder drops symbols it does not need, so the nodes take turns to come first.
        let live = cluster.holdings().live();
        for &node in live.iter().take(DECODES_ON_THE_WAY as usize) {
            self.decode_from_k(cluster, Some(node))?;
        }
        let holds_file = self.result.storage.overhead.is_some();
        self.result.restored = self.decode(cluster, &live)? && holds_file;
        self.result.min_rank = self.result.collectors.min_rank;
        self.result.certified = cluster.is_certified();
        let planner = cluster.planner();
        let default = planner.floors().default_symbols();
        self.result.uncertified = (!cluster.is_certified()).then(|| Uncertified {
            reason: planner.obstacle().unwrap_or(Obstacle::FloorMissed),
            symbols: (planner.floors().are_listed()
                && !self.fell_below_k
                && default < planner.file_symbols() as u64)
                .then_some(default),
        });
        Ok(self.result)
    }
}
