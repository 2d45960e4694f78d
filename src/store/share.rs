//! One share file, and the damage found in it so far.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::geometry::{Block, Geometry};
use super::header::{End, Header, read_at, read_copy, starts_with_magic};
use super::pipeline::lock;
use super::{DamagedRun, Fault};
use crate::system::NodeId;

#[derive(Debug)]
pub(super) struct Share {
    pub path: PathBuf,
    pub header: Header,
    pub header_bytes: u64,
    /// The stripes before this one have their blocks; the rest are cut off.
    pub stripes_present: u64,
    /// All but those of its blocks.
    pub faults: Vec<Fault>,
    file: Mutex<File>,
    damaged: Mutex<Runs>,
}

impl Share {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let unreadable = |error: io::Error| Fault::Unreadable { cause: error.to_string() };
        // Asked before opening, which would block on a pipe.
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            let kind = if metadata.is_dir() { "a directory" } else { "not a regular file" };
            return Err(Fault::Unreadable { cause: format!("it is {kind}") });
        }
        let mut file = File::open(path).map_err(unreadable)?;
        let (copy, is_first) = match read_copy(&mut file, End::First) {
            Ok(Some(copy)) => (copy, true),
            _ => match read_copy(&mut file, End::Last).map_err(unreadable)? {
                Some(copy) => (copy, false),
                None if starts_with_magic(&mut file) => return Err(Fault::HeadersLost),
                None => return Err(Fault::NotAShare),
            },
        };
        let header = Header::parse(&copy)?;
        let (geometry, alpha) = (header.encoding.geometry, header.rows.row_count());
        let (bytes, header_bytes) = (metadata.len(), copy.len() as u64);
        let last_copy_at = header_bytes + geometry.body_bytes(alpha);
        let expected_bytes = last_copy_at + header_bytes;

        let mut faults = Vec::from_iter((!is_first).then_some(Fault::FirstHeader));
        let mut last = vec![0; copy.len()];
        if bytes < expected_bytes {
            faults.push(Fault::Truncated { bytes, expected_bytes });
        } else if is_first && (read_at(&mut file, last_copy_at, &mut last).is_err() || last != copy)
        {
            faults.push(Fault::LastHeader);
        }
        faults
            .extend((bytes > expected_bytes).then_some(Fault::Extended { bytes, expected_bytes }));
        Ok(Self {
            path: path.to_owned(),
            stripes_present: geometry.blocks_within(alpha, bytes.saturating_sub(header_bytes)),
            header,
            header_bytes,
            faults,
            file: Mutex::new(file),
            damaged: Mutex::default(),
        })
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
        block.reshape(self.alpha(), self.geometry().symbol_bytes_in(stripe));
        let start = self.block_range(stripe).start;
        let is_read = read_at(&mut *lock(&self.file), start, block.bytes_mut()).is_ok();
        let is_sound = is_read && block.is_sealed(&self.header.share_id, stripe);
        if !is_sound {
            lock(&self.damaged).insert(stripe);
        }
        is_sound
    }

    /// Whether the block of `stripe` is there, and has not been found damaged.
    pub fn may_hold(&self, stripe: u64) -> bool {
        stripe < self.stripes_present && !lock(&self.damaged).contains(stripe)
    }

    /// The stripes at which [`Self::may_hold`] turns false.
    pub fn gap_starts(&self) -> Vec<u64> {
        let cut = (!self.has_all_blocks()).then_some(self.stripes_present);
        lock(&self.damaged).0.iter().map(|run| run.start).chain(cut).collect()
    }

    pub fn all_faults(&self) -> Vec<Fault> {
        let locate = |stripes: &Range<u64>| DamagedRun {
            bytes: self.block_range(stripes.start).start..self.block_range(stripes.end - 1).end,
            stripes: stripes.clone(),
        };
        let runs: Vec<_> = lock(&self.damaged).0.iter().map(locate).collect();
        let blocks = (!runs.is_empty()).then_some(Fault::Blocks { runs });
        self.faults.iter().cloned().chain(blocks).collect()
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

    fn insert(&mut self, stripe: u64) {
        let touching = self.0.partition_point(|run| run.end < stripe)
            ..self.0.partition_point(|run| run.start <= stripe + 1);
        let merged = self.0[touching.clone()]
            .iter()
            .fold(stripe..stripe + 1, |all, run| all.start.min(run.start)..all.end.max(run.end));
        self.0.splice(touching, [merged]);
    }
}
