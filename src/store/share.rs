//! One share file, and the damage found in it so far.
//!
//! Opening a share reads a header, from the end of the file if the first is damaged, and compares the
//! file's length with what that promises. Blocks come later from a [`BlockSource`]. One that is damaged
//! is recorded apart from one that is out of reach, because only damage calls for a repair.

use std::collections::VecDeque;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use super::block::Block;
use super::disk::{Access, Disk, Handle, Later, Metadata, Opened, Trouble};
use super::geometry::Geometry;
use super::header::{End, Header, read_at, read_copy, starts_with_magic};
use super::local_share::{LocalShare, unless_lost};
use super::open_files::max_open_shares;
use super::pipeline::lock;
use super::remote_share::RemoteShare;
use super::sketch::Seed;
use super::source::BlockSource;
use super::{DamagedRun, Fault, StoreError};
use crate::code::Reads;
use crate::gf::{Kernel, Matrix};
use crate::system::NodeId;

/// The shares that are asked for before the first is waited for, by how large their headers are.
const OPENED_AHEAD: RangeInclusive<usize> = 32..=256;
const HEADERS_AHEAD_BYTES: usize = 8 << 20;

/// Waits for the sum of a sketch, which it gives if every block of the span was sound.
pub(super) type PendingSum<'a> = Box<dyn FnOnce() -> Option<Vec<u8>> + Send + 'a>;

#[derive(Debug)]
pub(super) struct Share {
    pub path: PathBuf,
    pub access: Access,
    pub header: Header,
    pub header_bytes: u64,
    /// The stripes before this one have their blocks; the rest are cut off.
    pub stripes_present: u64,
    /// Its faults, apart from those of its blocks.
    pub faults: Vec<Fault>,
    /// Its blocks. What is read from here directly is not recorded among its faults.
    pub source: Box<dyn BlockSource>,
    /// The blocks that failed their checksums.
    damaged: Mutex<Runs>,
    /// Whether a block with a right checksum was found to be wrong.
    is_forged: AtomicBool,
    /// The blocks that were out of reach, and why the first of them was.
    unread: Mutex<Runs>,
    unread_cause: OnceLock<String>,
}

/// What an error in reading `path` says of it, unless it would befall every other file too.
pub(super) fn fault_of(path: &Path, cause: io::Error) -> Result<Fault, StoreError> {
    match Trouble::of(&cause) {
        Trouble::Loss => Ok(Fault::Unreadable { cause: cause.to_string() }),
        Trouble::Reach => Ok(Fault::Inaccessible { cause: cause.to_string() }),
        Trouble::OpenFiles => Err(StoreError::Read { path: path.to_owned(), cause }),
    }
}

impl Share {
    /// The share, or what keeps the file from being one.
    pub fn open(disk: &dyn Disk, path: &Path) -> Result<Result<Self, Fault>, StoreError> {
        Self::from_answer(path, disk.start_open(path))
    }

    /// Opens each of `paths` in order. Other machines are asked ahead, so that the waits overlap.
    pub fn open_each<'a>(
        disk: &'a dyn Disk,
        paths: &'a [&'a Path],
    ) -> impl Iterator<Item = Result<Result<Self, Fault>, StoreError>> {
        let mut unasked = paths.iter().map(|&path| (path, disk.start_open(path)));
        let (mut asked, mut ahead) = (VecDeque::new(), *OPENED_AHEAD.start());
        let most = max_open_shares();
        std::iter::from_fn(move || {
            asked.extend(unasked.by_ref().take(ahead.min(most).saturating_sub(asked.len())));
            let (path, answer) = asked.pop_front()?;
            let opened = Self::from_answer(path, answer);
            if let Ok(Ok(share)) = &opened {
                let fitting = HEADERS_AHEAD_BYTES / share.header_bytes as usize;
                ahead = fitting.clamp(*OPENED_AHEAD.start(), *OPENED_AHEAD.end());
            }
            Some(opened)
        })
    }

    fn from_answer(
        path: &Path,
        answer: Later<'_, Opened>,
    ) -> Result<Result<Self, Fault>, StoreError> {
        let read = answer().and_then(|opened| match opened {
            Some((Metadata { bytes, access, .. }, file)) => Self::within(file, path, bytes, access),
            None => Ok(Err(Fault::Unreadable { cause: "it is not a regular file".to_owned() })),
        });
        read.or_else(|error| fault_of(path, error).map(Err))
    }

    /// The share in an open `file` of so many `bytes`.
    pub fn within(
        mut file: Box<dyn Handle>,
        path: &Path,
        bytes: u64,
        access: Access,
    ) -> io::Result<Result<Self, Fault>> {
        let (copy, is_first) = match unless_lost(read_copy(&mut file, End::First))? {
            Some(copy) => (copy, true),
            None => match read_copy(&mut file, End::Last)? {
                Some(copy) => (copy, false),
                None if starts_with_magic(&mut file)? => return Ok(Err(Fault::HeadersLost)),
                None => return Ok(Err(Fault::NotAShare)),
            },
        };
        let header = match Header::parse(&copy) {
            Ok(header) => header,
            Err(fault) => return Ok(Err(fault)),
        };
        let (geometry, alpha) = (header.encoding.geometry, header.rows.row_count());
        let header_bytes = copy.len() as u64;
        let expected_bytes = geometry.body_bytes(alpha) + 2 * header_bytes;
        let mut has_copy_up_to = |end: u64| {
            let mut found = vec![0; copy.len()];
            let outcome = read_at(&mut file, end.saturating_sub(header_bytes), &mut found);
            unless_lost(outcome.map(|()| found == copy))
        };
        // Less than half a share is not searched, as a header may claim any length.
        let is_shifted = bytes != expected_bytes
            && bytes > (expected_bytes / 2).max(header_bytes)
            && has_copy_up_to(bytes)?;

        let mut faults = Vec::from_iter((!is_first).then_some(Fault::FirstHeader));
        if bytes < expected_bytes {
            faults.push(Fault::Truncated { bytes, expected_bytes });
        } else if is_first && !is_shifted && !has_copy_up_to(expected_bytes)? {
            faults.push(Fault::LastHeader);
        }
        faults
            .extend((bytes > expected_bytes).then_some(Fault::Extended { bytes, expected_bytes }));
        let searched_bytes = if is_shifted { expected_bytes } else { bytes };
        let stripes_present =
            geometry.blocks_within(alpha, searched_bytes.saturating_sub(header_bytes));
        let code = header.encoding.code;
        let suits_any_release = code.reads == Reads::All && !code.kind.follows_custom();
        let source: Box<dyn BlockSource> = match file.worker() {
            // A share without blocks has no work for another machine. One whose machine is too old
            // for its format or its code is read from there as a plain file.
            Some(worker) if alpha > 0 && (suits_any_release || worker.has_revision_2()?) => {
                Box::new(RemoteShare::new(worker, stripes_present))
            }
            worker => {
                let old_machine = if alpha > 0 { worker } else { None };
                let shift_bytes = is_shifted.then(|| bytes as i64 - expected_bytes as i64);
                Box::new(LocalShare {
                    file: Mutex::new(file),
                    header_bytes,
                    shift_bytes,
                    old_machine,
                })
            }
        };
        Ok(Ok(Self {
            path: path.to_owned(),
            access,
            stripes_present,
            source,
            header,
            header_bytes,
            faults,
            damaged: Mutex::default(),
            is_forged: AtomicBool::new(false),
            unread: Mutex::default(),
            unread_cause: OnceLock::new(),
        }))
    }

    pub fn node(&self) -> NodeId {
        self.header.node
    }

    pub fn alpha(&self) -> usize {
        self.header.rows.row_count()
    }

    pub fn has_all_blocks(&self) -> bool {
        self.stripes_present == self.geometry().stripes()
    }

    /// Reads the block of a stripe that is present, and returns whether it is sound.
    pub fn read_block(&self, stripe: u64, block: &mut Block) -> bool {
        self.note(stripe, self.source.read(&self.header, stripe, block))
    }

    /// As [`Self::read_block`], or `None` if the share's machine is slow to send it.
    pub fn read_prompt_block(&self, stripe: u64, block: &mut Block) -> Option<bool> {
        Some(self.note(stripe, self.source.read_if_prompt(&self.header, stripe, block)?))
    }

    /// As [`BlockSource::read_for`]. Damage to any symbol counts against its whole block.
    pub fn read_for(&self, stripe: u64, weights: &Matrix) -> Option<Block> {
        let block = self.source.read_for(&self.header, stripe, weights);
        self.note_block(stripe, block)
    }

    /// As [`BlockSource::request_mix`]. The wait gives `None` unless the block was read and is sound.
    pub fn request_mix(
        &self,
        stripe: u64,
        symbols: usize,
        reads: Reads,
    ) -> Option<impl FnOnce() -> Option<Block>> {
        let wait = self.source.request_mix(&self.header, stripe, symbols, reads)?;
        Some(move || self.note_block(stripe, wait()))
    }

    /// Has the blocks of `span` checked and sketched where they lie.
    pub fn request_sketch(&self, span: Range<u64>, seed: Seed, kernel: Kernel) -> PendingSum<'_> {
        let present = span.start..span.end.min(self.stripes_present);
        let wait = self.source.request_sketch(&self.header, present.clone(), seed, kernel);
        Box::new(move || {
            let sketch = wait().map_err(|error| self.note_unread(present.clone(), &error)).ok()?;
            let mut is_sound = present == span;
            for stripe in sketch.damaged_among(present) {
                lock(&self.damaged).insert(stripe..stripe + 1);
                is_sound = false;
            }
            is_sound.then_some(sketch.sum)
        })
    }

    /// Records what became of a block, and returns whether it was sound.
    fn note(&self, stripe: u64, is_sound: io::Result<bool>) -> bool {
        match &is_sound {
            Ok(true) => {}
            Ok(false) => lock(&self.damaged).insert(stripe..stripe + 1),
            Err(error) => self.note_unread(stripe..stripe + 1, error),
        }
        is_sound.unwrap_or(false)
    }

    /// As [`Self::note`], for what was made of a block unless that was damaged.
    fn note_block(&self, stripe: u64, made: io::Result<Option<Block>>) -> Option<Block> {
        let made = made.map_err(|error| self.note_unread(stripe..stripe + 1, &error)).ok()?;
        self.note(stripe, Ok(made.is_some()));
        made
    }

    /// Records blocks that were out of reach. A machine that has gone takes all later ones with it.
    fn note_unread(&self, stripes: Range<u64>, error: &io::Error) {
        self.unread_cause.get_or_init(|| error.to_string());
        let end = if self.source.has_gone() { self.stripes_present } else { stripes.end };
        lock(&self.unread).insert(stripes.start..end);
    }

    /// Whether it is known that no block can be had from `stripe` on.
    pub fn ends_by(&self, stripe: u64) -> bool {
        let covers = |run: &Range<u64>| run.start <= stripe && run.end == self.stripes_present;
        stripe >= self.stripes_present || lock(&self.unread).0.last().is_some_and(covers)
    }

    pub fn is_forged(&self) -> bool {
        self.is_forged.load(Ordering::Relaxed)
    }

    pub fn set_forged(&self, is_forged: bool) {
        self.is_forged.store(is_forged, Ordering::Relaxed);
    }

    /// Whether the block of `stripe` is there, and has not failed to be read.
    pub fn may_hold(&self, stripe: u64) -> bool {
        stripe < self.stripes_present
            && [&self.damaged, &self.unread].iter().all(|runs| !lock(runs).contains(stripe))
    }

    /// The stripes at which [`Self::may_hold`] turns false.
    pub fn gap_starts(&self) -> Vec<u64> {
        let cut = (!self.has_all_blocks()).then_some(self.stripes_present);
        let runs = [&self.damaged, &self.unread].map(|runs| lock(runs).0.clone());
        runs.iter().flatten().map(|run| run.start).chain(cut).collect()
    }

    pub fn all_faults(&self) -> Vec<Fault> {
        let locate = |stripes: &Range<u64>| DamagedRun {
            bytes: self.block_range(stripes.start).start..self.block_range(stripes.end - 1).end,
            stripes: stripes.clone(),
        };
        let runs: Vec<_> = lock(&self.damaged).0.iter().map(locate).collect();
        let blocks = (!runs.is_empty()).then_some(Fault::Blocks { runs });
        let unread = self.unread_cause.get().cloned().map(|cause| Fault::Inaccessible { cause });
        let forged = self.is_forged().then_some(Fault::Inconsistent);
        self.faults.iter().cloned().chain(blocks).chain(unread).chain(forged).collect()
    }

    fn geometry(&self) -> Geometry {
        self.header.encoding.geometry
    }

    fn block_range(&self, stripe: u64) -> Range<u64> {
        let Range { start, end } = self.geometry().block_range(self.alpha(), stripe);
        self.header_bytes + start..self.header_bytes + end
    }
}

/// A set of stripes as ascending ranges, so that a share damaged from end to end costs one entry.
#[derive(Debug, Default)]
struct Runs(Vec<Range<u64>>);

impl Runs {
    fn contains(&self, stripe: u64) -> bool {
        let place = self.0.partition_point(|run| run.end <= stripe);
        self.0.get(place).is_some_and(|run| run.contains(&stripe))
    }

    fn insert(&mut self, stripes: Range<u64>) {
        let touching = self.0.partition_point(|run| run.end < stripes.start)
            ..self.0.partition_point(|run| run.start <= stripes.end);
        let merged = self.0[touching.clone()]
            .iter()
            .fold(stripes, |all, run| all.start.min(run.start)..all.end.max(run.end));
        self.0.splice(touching, [merged]);
    }
}
