//! A new share for one node, from the shares of the others.

use std::io::Write;

use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::geometry::Block;
use super::header::Header;
use super::stripe::Stripe;
use super::{Finding, ShareSet, StoreError, StoredFile, pipeline};
use crate::gf::Matrix;
use crate::repair::{HelperPolicy, Holdings, Mode, Obstacle, Planner, RepairPlan, Sources};
use crate::system::NodeId;

/// Which node to repair, and how.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RepairSettings {
    /// The node that gets the new share.
    pub node: NodeId,
    /// Its d helpers; by default those with the least β between them.
    pub helpers: Option<Vec<NodeId>>,
    /// Makes the coefficients reproducible. It is mixed with those of the shares given, so a series
    /// of repairs under one seed does not repeat its draws. By default they are random.
    pub seed: Option<u64>,
}

impl RepairSettings {
    /// The defaults, for `node`.
    pub fn new(node: NodeId) -> Self {
        Self { node, helpers: None, seed: None }
    }
}

/// What [`ShareSet::repair`] did.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Repaired {
    /// The node that has a new share.
    pub node: NodeId,
    /// The length of that share.
    pub share_bytes: u64,
    /// The helpers, and any other node that had to be read.
    pub helpers: Vec<HelperTraffic>,
    /// What they sent together.
    pub bytes: u64,
    /// What downloading the whole file, B symbols of each stripe, would have taken.
    pub full_download_bytes: u64,
    /// One header of each share given: what the coefficients were planned from.
    pub header_bytes: u64,
    /// Whether the whole file was downloaded in place of β from each of d helpers.
    pub fallback: bool,
    /// Why, if so.
    pub fallback_reason: Option<FallbackReason>,
    /// The stripes that were downloaded whole because a helper's block was not sound.
    pub stripes_decoded: u64,
    /// Whether every floor of the new share with all other nodes was checked and holds.
    pub certified: bool,
    /// Nodes that kept floors from being checked: their share is missing, lacks blocks at its end,
    /// or is one of several.
    pub unchecked: Vec<NodeId>,
    /// Any other reason why it is not certified.
    pub obstacle: Option<Obstacle>,
    /// What was wrong with the files given, as far as they were read.
    pub findings: Vec<Finding>,
    /// The file.
    #[serde(flatten)]
    pub file: StoredFile,
}

/// One node's part in a repair.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct HelperTraffic {
    /// The node.
    pub node: NodeId,
    /// The bytes of coded symbols that it sent.
    pub bytes: u64,
    /// The bytes of blocks that it read, with their checksums, sound or not.
    pub bytes_read: u64,
}

/// Why a repair downloaded the whole file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FallbackReason {
    /// Fewer than d other nodes have a share of full length.
    TooFewHelpers,
    /// Nothing that the helpers can send meets the rank floors.
    FloorMissed,
}

/// The new share's coefficients, and how its bytes are to be had.
struct Design {
    rows: Matrix,
    route: Result<RepairPlan, FallbackReason>,
    obstacle: Option<Obstacle>,
}

struct Buffers<'a> {
    stripe: Stripe<'a>,
    received: Vec<u8>,
    block: Block,
    /// The symbols that each share sent.
    sent: Vec<usize>,
    is_decoded: bool,
}

impl ShareSet {
    /// Writes a new share for a node to `output`. Old shares of that node in the set serve only for
    /// stripes that the others cannot supply. `progress` is told the bytes of the file done.
    ///
    /// # Errors
    ///
    /// If the node or the helpers do not fit the system, a stripe has too few sound blocks, or
    /// writing fails. What was written must then be discarded.
    pub fn repair(
        &self,
        settings: &RepairSettings,
        mut output: impl Write + Send,
        progress: impl FnMut(u64) + Send,
    ) -> Result<Repaired, StoreError> {
        let (node, geometry) = (settings.node, self.geometry());
        self.check_repair(settings)?;
        self.check_lengths()?;
        let Design { rows, route, obstacle } = self.design(settings)?;
        let header =
            Header { encoding: self.encoding.clone(), share_id: rand::random(), node, rows };
        let (header_bytes, alpha) = (header.to_bytes(), header.rows.row_count());
        let plan = route.as_ref().ok();

        output.write_all(&header_bytes).map_err(StoreError::Output)?;
        let (mut helpers, stripes_decoded) =
            self.write_blocks(&header, plan, &mut output, progress)?;
        output
            .write_all(&header_bytes)
            .and_then(|()| output.flush())
            .map_err(StoreError::Output)?;

        let planned =
            plan.into_iter().flat_map(RepairPlan::helpers).map(|part| part.node()).collect_vec();
        helpers.retain(|helper| helper.bytes_read > 0 || planned.contains(&helper.node));
        let unchecked =
            self.system().ids().filter(|&other| other != node && !self.is_settled(other));
        let unchecked = unchecked.collect_vec();
        Ok(Repaired {
            node,
            share_bytes: geometry.body_bytes(alpha) + 2 * header_bytes.len() as u64,
            bytes: helpers.iter().map(|helper| helper.bytes).sum(),
            helpers,
            full_download_bytes: geometry.row_bytes() * geometry.file_symbols as u64,
            header_bytes: self.shares.iter().map(|share| share.header_bytes).sum(),
            fallback: route.is_err(),
            fallback_reason: route.err(),
            stripes_decoded,
            certified: obstacle.is_none() && unchecked.is_empty(),
            unchecked,
            obstacle,
            findings: self.findings(),
            file: self.file(),
        })
    }

    fn check_repair(&self, settings: &RepairSettings) -> Result<(), StoreError> {
        self.system().check_nodes(&[settings.node])?;
        let Some(helpers) = &settings.helpers else { return Ok(()) };
        self.system().check_helpers(settings.node, helpers)?;
        let is_missing =
            |&&node: &&NodeId| self.system().alpha(node) > 0 && self.place_of(node).is_none();
        helpers
            .iter()
            .find(is_missing)
            .map_or(Ok(()), |&node| Err(StoreError::HelperMissing { node }))
    }

    /// The share that speaks for `node`.
    fn place_of(&self, node: NodeId) -> Option<usize> {
        self.shares.iter().position(|share| share.node() == node)
    }

    /// A node that stores nothing lacks nothing, even without a share.
    fn can_help(&self, node: NodeId) -> bool {
        self.system().alpha(node) == 0 || self.shares_of(node).any(|share| share.has_all_blocks())
    }

    /// Whether it is beyond doubt which rows `node` holds.
    fn is_settled(&self, node: NodeId) -> bool {
        self.can_help(node) && self.shares_of(node).map(|share| &share.header.rows).all_equal()
    }

    fn holdings_without(&self, newcomer: NodeId) -> Holdings {
        let (system, file_symbols) = (self.system(), self.geometry().file_symbols);
        let mut holdings = Holdings::empty(system.n(), file_symbols);
        for node in system.ids().filter(|&node| node != newcomer) {
            match self.shares_of(node).next() {
                Some(share) => holdings.insert(node, share.header.rows.clone()),
                None if system.alpha(node) == 0 => {
                    holdings.insert(node, Matrix::zero(0, file_symbols))
                }
                None => {}
            }
        }
        holdings
    }

    fn generator(&self, settings: &RepairSettings) -> ChaCha8Rng {
        let Some(seed) = settings.seed else { return ChaCha8Rng::from_seed(rand::random()) };
        let mut hasher = blake3::Hasher::new();
        hasher.update(&seed.to_le_bytes()).update(&(settings.node.number() as u64).to_le_bytes());
        for row in self.shares.iter().flat_map(|share| share.header.rows.rows()) {
            hasher.update(row);
        }
        ChaCha8Rng::from_seed(hasher.finalize().into())
    }

    fn design(&self, settings: &RepairSettings) -> Result<Design, StoreError> {
        let (node, system, file_symbols) =
            (settings.node, self.system(), self.geometry().file_symbols);
        let planner =
            Planner::new(system, Some(file_symbols), Mode::Certified)?.with_kernel(self.kernel);
        let (holdings, rng) = (self.holdings_without(node), &mut self.generator(settings));
        let sources = settings.helpers.clone().map(Sources::Helpers).unwrap_or_else(|| {
            let able = system.ids().filter(|&other| self.can_help(other)).collect_vec();
            HelperPolicy::Slowest.choose(system, node, &able, rng)
        });
        let mut reason = FallbackReason::TooFewHelpers;
        let spans_file = holdings.rank(&holdings.live(), self.kernel) == file_symbols;
        if let Sources::Helpers(_) = sources {
            let repair = planner.repair(&holdings, node, &sources, rng)?;
            let obstacle = planner.obstacle();
            if spans_file && (repair.certified || obstacle.is_some()) {
                return Ok(Design { rows: repair.rows, route: Ok(repair.plan), obstacle });
            }
            reason = FallbackReason::FloorMissed;
        }
        let (rows, holds) = if spans_file {
            let repair =
                planner.repair(&holdings, node, &Sources::Fallback(holdings.live()), rng)?;
            (repair.rows, repair.certified)
        } else {
            // Too few others to check a draw against. The old rows were checked in their time.
            let old = self.shares_of(node).next().map(|share| share.header.rows.clone());
            let alpha = system.alpha(node) as usize;
            (old.unwrap_or_else(|| Matrix::random(alpha, file_symbols, rng)), false)
        };
        let obstacle = planner.obstacle().or((!holds).then_some(Obstacle::FloorMissed));
        Ok(Design { rows, route: Err(reason), obstacle })
    }

    /// Returns every node's traffic, and the stripes for which `plan` could not be followed.
    fn write_blocks(
        &self,
        header: &Header,
        plan: Option<&RepairPlan>,
        mut output: impl Write + Send,
        mut progress: impl FnMut(u64) + Send,
    ) -> Result<(Vec<HelperTraffic>, u64), StoreError> {
        let (geometry, alpha) = (self.geometry(), header.rows.row_count());
        let senders =
            plan.into_iter().flat_map(RepairPlan::helpers).filter(|part| part.symbols_sent() > 0);
        let senders = senders.filter_map(|part| Some((self.place_of(part.node())?, part.matrix())));
        let senders = senders.collect_vec();
        let reserves =
            (0..self.shares.len()).sorted_by_key(|&place| self.shares[place].node() == header.node);
        let reserves = reserves.collect_vec();
        let received_symbols = plan.map_or(0, |plan| plan.mix().column_count());

        let new_buffers = || Buffers {
            stripe: Stripe::new(self, Some(&header.rows)),
            received: Vec::new(),
            block: Block::default(),
            sent: vec![0; self.shares.len()],
            is_decoded: false,
        };
        let code = |buffers: &mut Buffers<'_>, number| {
            let Buffers { stripe, received, block, sent, is_decoded } = buffers;
            let symbol_bytes = geometry.symbol_bytes_in(number);
            stripe.move_to(number);
            block.reshape(alpha, symbol_bytes);
            sent.fill(0);
            let workable = plan.filter(|_| senders.iter().all(|&(place, _)| stripe.read(place)));
            *is_decoded = workable.is_none();
            if let Some(plan) = workable {
                received.resize(received_symbols * symbol_bytes, 0);
                let mut slots = received.chunks_exact_mut(symbol_bytes);
                for &(place, matrix) in &senders {
                    sent[place] = matrix.row_count();
                    let own = stripe.block(place).symbols().collect_vec();
                    self.kernel.multiply(
                        matrix,
                        &own,
                        &mut slots.by_ref().take(sent[place]).collect_vec(),
                    );
                }
                let received = received.chunks_exact(symbol_bytes).collect_vec();
                self.kernel.multiply(plan.mix(), &received, &mut block.symbols_mut().collect_vec());
            } else {
                stripe.solve(&reserves, block.symbols_mut())?.for_each(|place| sent[place] += 1);
            }
            block.seal(&header.share_id, number);
            Ok(())
        };
        let idle = |node| HelperTraffic { node, bytes: 0, bytes_read: 0 };
        let (mut traffic, mut stripes_decoded) = (self.system().ids().map(idle).collect_vec(), 0);
        let mut write = |buffers: &Buffers<'_>, number| {
            for (place, share) in self.shares.iter().enumerate() {
                let helper = &mut traffic[share.node().index()];
                helper.bytes += (buffers.sent[place] * geometry.symbol_bytes_in(number)) as u64;
                helper.bytes_read += buffers.stripe.bytes_read(place) as u64;
            }
            stripes_decoded += u64::from(buffers.is_decoded && plan.is_some());
            progress(geometry.file_range(number).end);
            output.write_all(buffers.block.bytes()).map_err(StoreError::Output)
        };
        let worker_bytes =
            self.working_bytes() + (received_symbols + alpha) * geometry.symbol_bytes;
        let is_due = |_: &mut Buffers<'_>, number| Ok(alpha > 0 && number < geometry.stripes());
        pipeline::run(worker_bytes, new_buffers, is_due, code, [&mut write])?;
        Ok((traffic, stripes_decoded))
    }
}
