//! The open shares of one encoding, and what is wrong with them and the paths beside them.
//!
//! Every job on one file starts from a [`ShareSet`]. Jobs name a share by its *place*, which is its
//! index in the set. Each share records the damage that a job meets, so the findings outlast a job
//! that fails.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use super::disk::{Disk, directory_of};
use super::geometry::Geometry;
use super::header::{Encoding, Header};
use super::mounts::Mounts;
use super::share::Share;
use super::{Fault, Finding, Shortfall, StoreError, StoredFile};
use crate::code::{Construction, LinearCode, Reads};
use crate::gf::Kernel;
use crate::progress::{Task, Unit};
use crate::system::{NodeId, System};

/// How a job gets at the shares of other machines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fetch {
    /// Each machine checks, sketches and mixes its own blocks, and sends no more than it must.
    Pushdown,
    /// Blocks come here whole. That costs traffic, but only whole blocks show which share is forged.
    WholeBlocks,
}

/// Open shares of one encoding of one file.
#[derive(Debug)]
pub struct ShareSet {
    pub(super) encoding: Arc<Encoding>,
    /// By node. A node may have several, and then those with most blocks come first.
    pub(super) shares: Vec<Share>,
    /// The paths that were given and are of no use, each with the reason.
    pub(super) left_out: Vec<Finding>,
    /// What the shares are called after.
    pub(super) name: Option<OsString>,
    /// The directories that were searched for them.
    pub(super) directories: Vec<PathBuf>,
    /// Where each node keeps its share; empty if that is not known.
    pub(super) locations: Vec<PathBuf>,
    pub(super) mounts: Arc<Mounts>,
    /// The shares of other encodings that a repair may replace.
    pub(super) replaceable: Vec<PathBuf>,
    /// How later jobs start out. A job that is under way never reads it again.
    downloads_all: AtomicBool,
    pub(super) disk: Arc<dyn Disk>,
    pub(super) kernel: Kernel,
    /// Set once a stripe has had several sets of suspects: the one without which the file has its
    /// hash, if there is one. Finding it takes passes over the whole file, so it is done only once.
    pub(super) convicted: OnceLock<Option<Vec<usize>>>,
    named_code: OnceLock<Option<Arc<LinearCode>>>,
}

impl ShareSet {
    /// Opens those of `paths` that are shares of `encoding`.
    pub(super) fn open_on<'a>(
        disk: &Arc<dyn Disk>,
        encoding: &Arc<Encoding>,
        paths: impl Iterator<Item = &'a Path>,
        kernel: Kernel,
    ) -> Result<Self, StoreError> {
        let (mut shares, mut left_out) = (Vec::new(), Vec::new());
        let paths = paths.collect_vec();
        for (opened, path) in Share::open_each(&**disk, &paths).zip(&paths) {
            match opened? {
                Ok(mut share) if share.header.encoding == *encoding => {
                    share.header.encoding = encoding.clone();
                    shares.push(share);
                }
                other => {
                    left_out.push(Finding::unusable(path, other.err().unwrap_or(Fault::OtherFile)))
                }
            }
        }
        if shares.is_empty() {
            return Err(StoreError::NoShares { findings: left_out });
        }
        let (encoding, disk, directories) = (encoding.clone(), disk.clone(), Vec::new());
        let mut set = Self {
            downloads_all: AtomicBool::new(false),
            locations: Vec::new(),
            mounts: Arc::default(),
            replaceable: Vec::new(),
            encoding,
            shares,
            left_out,
            name: None,
            directories,
            disk,
            kernel,
            convicted: OnceLock::new(),
            named_code: OnceLock::new(),
        };
        set.sort_and_mark_repeats();
        Ok(set)
    }

    /// The file that the shares hold.
    pub fn file(&self) -> StoredFile {
        self.encoding.describe(self.name.as_deref())
    }

    /// Each share in use, with its node.
    pub fn paths(&self) -> impl Iterator<Item = (NodeId, &Path)> {
        self.shares.iter().map(|share| (share.node(), share.path.as_path()))
    }

    /// All that has been found wrong so far. It grows as a job reads blocks, even one that fails.
    pub fn findings(&self) -> Vec<Finding> {
        let of_shares = self.shares.iter().flat_map(|share| {
            let finding =
                |fault| Finding { path: share.path.clone(), node: Some(share.node()), fault };
            share.all_faults().into_iter().map(finding)
        });
        self.left_out.iter().cloned().chain(of_shares).collect()
    }

    /// Has every later job fetch all blocks from other machines, as it would read them here.
    /// Returns whether that is a change. A job that starts again because a share is forged does
    /// this too.
    pub fn download_all(&self) -> bool {
        let was_set = self.downloads_all.swap(true, Ordering::Relaxed);
        !was_set && self.has_remote_share()
    }

    /// For a job that has found that some share is forged. Only whole blocks can leave the forger
    /// out, so this job goes on with those, and later ones start with them.
    pub(super) fn distrust_pushdown(&self) -> Fetch {
        self.download_all();
        Fetch::WholeBlocks
    }

    /// How a job starts out. It reads this once, and passes it on.
    pub(super) fn fetch(&self) -> Fetch {
        if self.has_remote_share() && !self.downloads_all.load(Ordering::Relaxed) {
            Fetch::Pushdown
        } else {
            Fetch::WholeBlocks
        }
    }

    /// As [`Self::fetch`], for a repair. Helpers that read single symbols have no whole blocks to
    /// compare, so they work as under pushdown even on this machine.
    pub(super) fn fetch_to_repair(&self, reads: Reads) -> Fetch {
        if reads == Reads::Least && !self.downloads_all.load(Ordering::Relaxed) {
            Fetch::Pushdown
        } else {
            self.fetch()
        }
    }

    fn has_remote_share(&self) -> bool {
        self.shares.iter().any(|share| share.source.is_remote())
    }

    /// Withdraws every charge of forgery. Without the right file, there is no telling who is wrong.
    pub(super) fn acquit(&self) {
        self.shares.iter().for_each(|share| share.set_forged(false));
    }

    /// Whether the shares at `places` are of k + 1 nodes, so that the others fix each.
    pub(super) fn is_auditable(&self, places: &[usize]) -> bool {
        let storing = places.iter().map(|&place| &self.shares[place]).filter(|it| it.alpha() > 0);
        let empty = self.system().nodes().iter().filter(|node| node.alpha == 0).count();
        storing.map(Share::node).sorted().dedup().count() + empty > self.system().k()
    }

    /// A header may claim any length; only the stripes that some share has are worth a visit.
    pub(super) fn stripes_at_hand(&self) -> u64 {
        let storing = self.shares.iter().filter(|share| share.alpha() > 0);
        storing.map(|share| share.stripes_present).max().unwrap_or(0)
    }

    pub(super) fn system(&self) -> &System {
        &self.encoding.system
    }

    pub(super) fn geometry(&self) -> Geometry {
        self.encoding.geometry
    }

    /// The progress of a pass over the file.
    pub(super) fn progress<'a>(&self) -> Task<'a> {
        Task::new(Unit::Bytes, self.geometry().file_bytes)
    }

    pub(super) fn places_of(&self, node: NodeId) -> Range<usize> {
        self.shares.partition_point(|share| share.node() < node)
            ..self.shares.partition_point(|share| share.node() <= node)
    }

    pub(super) fn shares_of(&self, node: NodeId) -> impl Iterator<Item = &Share> {
        self.shares[self.places_of(node)].iter()
    }

    /// The location of `node`, unless it has none, or another node's share lies there in place of its own.
    pub(super) fn home_of(&self, node: NodeId) -> Option<&Path> {
        let home = self.locations.get(node.index())?;
        let is_at_home = |node: NodeId| {
            let own = self.locations.get(node.index());
            self.shares_of(node).any(|it| own.is_some_and(|own| directory_of(&it.path) == own))
        };
        let intrudes =
            |share: &Share| directory_of(&share.path) == home && !is_at_home(share.node());
        (!self.shares.iter().any(intrudes)).then_some(home)
    }

    /// What one worker needs for a stripe and every share's block of it.
    pub(super) fn working_bytes(&self) -> usize {
        let geometry = self.geometry();
        let blocks = self.shares.iter().map(|share| geometry.full_block_bytes(share.alpha()));
        geometry.stripe_bytes() + blocks.sum::<usize>()
    }

    pub(super) fn rank<'a>(&self, shares: impl Iterator<Item = &'a Share>) -> usize {
        self.rank_of(shares.map(|share| &share.header))
    }

    pub(super) fn rank_of<'a>(&self, headers: impl Iterator<Item = &'a Header>) -> usize {
        self.geometry().split(headers.flat_map(|header| header.rows.rows())).rank(self.kernel)
    }

    /// The exact code that the headers name, built again from its kind and the system.
    pub(super) fn named_code(&self) -> Option<&Arc<LinearCode>> {
        let build = || {
            let construction = Construction::of(self.encoding.code, self.system()).ok()?;
            let size = (construction.system(), construction.file_symbols());
            (size == (self.system(), self.geometry().file_symbols))
                .then(|| Arc::new(construction.build(self.kernel)))
        };
        self.named_code.get_or_init(build).as_ref()
    }

    /// That code, if each share at `places` has its node's rows.
    pub(super) fn code_of(&self, places: &[usize]) -> Option<&LinearCode> {
        let code = self.named_code()?;
        let mut shares = places.iter().map(|&place| &self.shares[place]);
        shares.all(|share| share.header.rows == *code.rows(share.node())).then_some(code)
    }

    /// What `stripe` has and lacks, as far as its blocks have been read.
    pub(super) fn shortfall(&self, stripe: u64) -> Shortfall {
        let system = self.system();
        let lacks = |&node: &NodeId| {
            system.alpha(node) > 0 && !self.shares_of(node).any(|share| share.may_hold(stripe))
        };
        let (missing, damaged) =
            system.ids().filter(lacks).partition(|&node| self.shares_of(node).next().is_none());
        Shortfall {
            stripe,
            file_range: self.geometry().file_range(stripe),
            rank: self.rank(self.shares.iter().filter(|share| share.may_hold(stripe))),
            file_symbols: self.geometry().file_symbols,
            missing,
            damaged,
        }
    }

    /// Refuses, before any block is read, what headers and lengths already show to be lost.
    pub(super) fn check_lengths(&self) -> Result<(), StoreError> {
        let cuts = self.shares.iter().filter(|share| !share.has_all_blocks());
        let stripes: BTreeSet<_> = cuts.map(|share| share.stripes_present).chain([0]).collect();
        let mut stripes = stripes.into_iter().map(|stripe| self.shortfall(stripe));
        let short = stripes.find(|stripe| stripe.rank < stripe.file_symbols);
        short.map_or(Ok(()), |short| Err(self.unrestorable(short)))
    }

    /// A file is not called lost while a share that may be sound is out of reach.
    pub(super) fn unrestorable(&self, shortfall: Shortfall) -> StoreError {
        let out_of_reach = self.findings().into_iter().find_map(|finding| match finding.fault {
            Fault::Inaccessible { cause } => {
                Some(StoreError::OutOfReach { path: finding.path, cause })
            }
            _ => None,
        });
        out_of_reach.unwrap_or(StoreError::Unrestorable(shortfall))
    }

    fn sort_and_mark_repeats(&mut self) {
        self.shares.sort_by_key(|share| (share.node(), Reverse(share.stripes_present)));
        for place in 1..self.shares.len() {
            let share = &self.shares[place];
            let mut rivals =
                self.shares[..place].iter().filter(|other| other.node() == share.node());
            let twin = rivals.clone().find(|other| other.header.share_id == share.header.share_id);
            let fault = match twin {
                Some(twin) => Some(Fault::Duplicate { of: twin.path.clone() }),
                None => rivals.next().map(|rival| Fault::SameNode { of: rival.path.clone() }),
            };
            self.shares[place].faults.extend(fault);
        }
    }
}
