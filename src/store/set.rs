//! The shares at hand: which encoding they are of, and what is wrong with the rest.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::geometry::{Geometry, block_bytes};
use super::header::Encoding;
use super::share::Share;
use super::{Fault, Finding, Shortfall, StoreError, StoredFile};
use crate::gf::{Kernel, Matrix};
use crate::system::{NodeId, System};

/// Open shares of one encoding of one file.
#[derive(Debug)]
pub struct ShareSet {
    pub(super) encoding: Arc<Encoding>,
    /// By node. A node may have several, and then those with most blocks come first.
    pub(super) shares: Vec<Share>,
    pub(super) left_out: Vec<Finding>,
    pub(super) kernel: Kernel,
}

impl ShareSet {
    /// Reads the headers of `paths`, and keeps the shares of the file that most of them belong to.
    /// The rest are no error: see [`Self::findings`].
    ///
    /// # Errors
    ///
    /// If none is a share, or two files could be restored and have equally many.
    pub fn open(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        kernel: Kernel,
    ) -> Result<Self, StoreError> {
        let (mut sets, mut left_out) = (Vec::<Self>::new(), Vec::new());
        for path in paths {
            let path = path.as_ref();
            match Share::open(path) {
                Err(fault) => left_out.push(Finding { path: path.into(), node: None, fault }),
                Ok(mut share) => {
                    let encoding = share.header.encoding.clone();
                    if let Some(set) = sets.iter_mut().find(|set| set.encoding == encoding) {
                        share.header.encoding = set.encoding.clone();
                        set.shares.push(share);
                    } else {
                        let shares = vec![share];
                        sets.push(Self { encoding, shares, left_out: Vec::new(), kernel });
                    }
                }
            }
        }
        sets.iter_mut().for_each(Self::sort_and_mark_repeats);
        let Some(chosen) = choose(&sets)? else {
            return Err(StoreError::NoShares { findings: left_out });
        };
        let mut set = sets.remove(chosen);
        for other in sets {
            let fault =
                if other.holds_same_file(&set) { Fault::OtherEncoding } else { Fault::OtherFile };
            let finding =
                |share: Share| Finding { path: share.path, node: None, fault: fault.clone() };
            left_out.extend(other.shares.into_iter().map(finding));
        }
        set.left_out = left_out;
        Ok(set)
    }

    /// The file that the shares hold.
    pub fn file(&self) -> StoredFile {
        self.encoding.describe()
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

    pub(super) fn system(&self) -> &System {
        &self.encoding.system
    }

    pub(super) fn geometry(&self) -> Geometry {
        self.encoding.geometry
    }

    pub(super) fn places_of(&self, node: NodeId) -> Range<usize> {
        self.shares.partition_point(|share| share.node() < node)
            ..self.shares.partition_point(|share| share.node() <= node)
    }

    pub(super) fn shares_of(&self, node: NodeId) -> impl Iterator<Item = &Share> {
        self.shares[self.places_of(node)].iter()
    }

    /// What one worker needs for a stripe and every share's block of it.
    pub(super) fn working_bytes(&self) -> usize {
        let geometry = self.geometry();
        let blocks =
            self.shares.iter().map(|share| block_bytes(share.alpha(), geometry.symbol_bytes));
        geometry.stripe_bytes() + blocks.sum::<usize>()
    }

    pub(super) fn rank<'a>(&self, shares: impl Iterator<Item = &'a Share>) -> usize {
        let file_symbols = self.geometry().file_symbols;
        let rows = shares.flat_map(|share| share.header.rows.rows());
        Matrix::from_rows(file_symbols, rows).into_rank(file_symbols, self.kernel)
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
        short.map_or(Ok(()), |short| Err(StoreError::Unrestorable(short)))
    }

    fn holds_same_file(&self, other: &Self) -> bool {
        self.encoding.hash == other.encoding.hash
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

/// The file is settled by count alone, so that a stray share which happens to be restorable is
/// never decoded in place of the file that was meant. Among its encodings, one that works wins.
fn choose(sets: &[ShareSet]) -> Result<Option<usize>, StoreError> {
    let nodes = sets.iter().map(|set| set.shares.iter().map(Share::node).unique().count());
    let nodes = nodes.collect_vec();
    let votes = |set: &ShareSet| -> usize {
        let same = sets.iter().zip(&nodes).filter(|(other, _)| other.holds_same_file(set));
        same.map(|(_, nodes)| nodes).sum()
    };
    let standing = sets.iter().map(|set| (votes(set), set.check_lengths().is_ok())).collect_vec();
    let best = (0..sets.len()).rev().max_by_key(|&place| (standing[place], nodes[place]));
    let Some(best) = best else { return Ok(None) };
    let ties = |&place: &usize| {
        standing[place] == (standing[best].0, true) && !sets[place].holds_same_file(&sets[best])
    };
    let path = |place: usize| sets[place].shares[0].path.clone();
    match (0..sets.len()).find(ties) {
        Some(tied) => Err(StoreError::Ambiguous { first: path(best), second: path(tied) }),
        None => Ok(Some(best)),
    }
}
