//! A file in, a share per node out.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::geometry::{Block, Geometry, MAX_FILE_BYTES};
use super::header::{Encoding, Header, Invalid, MAX_SYSTEM_BYTES, check_system, system_json};
use super::transform::Transform;
use super::{PendingFile, StoreError, StoredFile, lossy_path, pipeline};
use crate::gf::{Echelon, Matrix};
use crate::repair::{MAX_CODED_NODES, Mode, Obstacle, Planner};
use crate::system::NodeId;

/// Where the shares go.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EncodeSettings {
    /// The directory, which is created if need be.
    pub directory: PathBuf,
    /// Each share is called `<name>.<node number>.share`.
    pub name: OsString,
    /// Whether files of those names may be replaced.
    pub overwrite: bool,
    /// The seed of the coefficients. The ids of the encoding and its shares are always random.
    pub seed: u64,
    /// In place of the size that is fastest, so that a small test file has many stripes.
    pub(super) symbol_bytes: Option<usize>,
}

impl EncodeSettings {
    /// Settings that overwrite nothing.
    pub fn new(directory: impl Into<PathBuf>, name: impl Into<OsString>) -> Self {
        Self {
            directory: directory.into(),
            name: name.into(),
            overwrite: false,
            seed: 1,
            symbol_bytes: None,
        }
    }

    fn path_of(&self, node: NodeId) -> PathBuf {
        let mut name = self.name.clone();
        name.push(format!(".{node}.share"));
        self.directory.join(name)
    }

    /// Shares of an older, wider encoding would not be replaced, and could outvote the new ones.
    fn check_no_leftovers(&self, n: usize) -> Result<(), StoreError> {
        let mut beyond = (n..MAX_CODED_NODES).map(|index| self.path_of(NodeId::from_index(index)));
        beyond
            .find(|path| path.exists())
            .map_or(Ok(()), |path| Err(StoreError::Leftover { path, n }))
    }
}

/// What [`encode`] wrote.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Encoded {
    /// The file.
    #[serde(flatten)]
    pub file: StoredFile,
    /// One share per node, in order.
    pub shares: Vec<WrittenShare>,
    /// Their lengths together.
    pub total_bytes: u64,
    /// The same without headers, checksums or padding: the file's length times Σα / B.
    pub ideal_bytes: u64,
    /// Whether every rank floor was checked and holds.
    pub certified: bool,
    /// Why not, if not.
    pub obstacle: Option<Obstacle>,
}

/// A new share.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct WrittenShare {
    /// The node that should keep it.
    pub node: NodeId,
    /// Where it is.
    #[serde(serialize_with = "lossy_path")]
    pub path: PathBuf,
    /// Its length.
    pub bytes: u64,
}

/// Writes a share of `input` for each node. None has its name until all are complete and synced.
///
/// The placement is certified whatever the planner's mode. `progress` is told the bytes done.
///
/// # Errors
///
/// If the file size is above the capacity, a share exists and may not be replaced, or I/O fails.
pub fn encode(
    planner: &Planner,
    input: impl Read + Send,
    settings: &EncodeSettings,
    progress: impl FnMut(u64) + Send,
) -> Result<Encoded, StoreError> {
    settings.check_no_leftovers(planner.system().n())?;
    check(planner, settings)?;
    let (system, file_symbols) = (planner.system(), planner.file_symbols());
    let planner = planner.resized(file_symbols, Mode::Certified)?;
    let (rows, certified) = place(&planner, settings.seed)?;
    let mut geometry = Geometry::choose(file_symbols, rows.row_count());
    geometry.symbol_bytes = settings.symbol_bytes.unwrap_or(geometry.symbol_bytes);
    let mut encoding =
        Arc::new(Encoding { id: rand::random(), system: system.clone(), geometry, hash: [0; 32] });

    std::fs::create_dir_all(&settings.directory).map_err(|cause| {
        let is_file = cause.kind() == ErrorKind::AlreadyExists;
        unwritten(&settings.directory)(if is_file {
            ErrorKind::NotADirectory.into()
        } else {
            cause
        })
    })?;
    let mut unplaced = rows.rows();
    let start = |node| {
        let rows =
            Matrix::from_rows(file_symbols, unplaced.by_ref().take(system.alpha(node) as usize));
        let header = Header { encoding: encoding.clone(), share_id: rand::random(), node, rows };
        NewShare::start(header, settings.path_of(node), settings.overwrite)
    };
    let mut shares: Vec<_> = system.ids().map(start).try_collect()?;

    let transform = Transform::new(&rows, planner.kernel());
    let hasher = write_blocks(input, &transform, geometry, &shares, progress)?;
    let finished = Arc::make_mut(&mut encoding);
    (finished.geometry.file_bytes, finished.hash) = (hasher.count(), hasher.finalize().into());
    let written: Vec<_> = shares.iter_mut().map(|share| share.finish(&encoding)).try_collect()?;
    PendingFile::commit_all(shares.into_iter().map(|share| share.pending).collect())
        .map_err(|(place, cause)| unwritten(&written[place].path)(cause))?;

    let stored = u128::from(hasher.count()) * u128::from(system.total_alpha());
    Ok(Encoded {
        file: encoding.describe(),
        total_bytes: written.iter().map(|share| share.bytes).sum(),
        ideal_bytes: stored.div_ceil(file_symbols as u128) as u64,
        shares: written,
        certified,
        obstacle: planner.obstacle_met(certified),
    })
}

fn check(planner: &Planner, settings: &EncodeSettings) -> Result<(), StoreError> {
    if Path::new(&settings.name).file_name() != Some(&settings.name) {
        return Err(StoreError::Name { name: settings.name.clone().into() });
    }
    let symbols = planner.file_symbols();
    if let Some(capacity) = planner.floors().capacity().filter(|&most| symbols as u64 > most) {
        return Err(StoreError::AboveCapacity { symbols, capacity });
    }
    if system_json(planner.system()).len() > MAX_SYSTEM_BYTES {
        let cause = "it is over 4 MiB as JSON; use racks in place of a matrix, or fewer rules";
        return Err(StoreError::System { cause });
    }
    check_system(planner.system()).map_err(|Invalid(cause)| StoreError::System { cause })
}

/// Every node's rows, stacked, and whether they are certified.
///
/// They are given in the basis of the first B independent ones. That changes no rank, so the floors
/// still hold, and it makes those B symbols plain copies of the file.
fn place(planner: &Planner, seed: u64) -> Result<(Matrix, bool), StoreError> {
    let (symbols, kernel) = (planner.file_symbols(), planner.kernel());
    let placement = planner.place(&mut ChaCha8Rng::seed_from_u64(seed));
    let rows =
        Matrix::from_rows(symbols, placement.holdings.slots().flatten().flat_map(Matrix::rows));
    let mut span = Echelon::new(symbols, kernel);
    let basis = Matrix::from_rows(symbols, rows.rows().filter(|row| span.insert(row)));
    let inverse = basis.inverse(kernel).ok_or(StoreError::Unplaced { symbols })?;
    Ok((rows.times(&inverse, kernel), placement.certified))
}

struct Buffers {
    stripe: Vec<u8>,
    filled: usize,
    blocks: Vec<Block>,
}

/// Returns the hasher that has seen all of `input`.
fn write_blocks(
    mut input: impl Read + Send,
    transform: &Transform,
    geometry: Geometry,
    shares: &[NewShare],
    mut progress: impl FnMut(u64) + Send,
) -> Result<blake3::Hasher, StoreError> {
    let (mut hasher, mut has_ended) = (blake3::Hasher::new(), false);
    let stripe_bytes = geometry.stripe_bytes();
    let total_alpha: usize = shares.iter().map(|share| share.header.rows.row_count()).sum();
    let new_buffers = || Buffers {
        stripe: vec![0; stripe_bytes],
        filled: 0,
        blocks: shares.iter().map(|_| Block::default()).collect(),
    };
    let read = |buffers: &mut Buffers, stripe| {
        if has_ended {
            return Ok(false);
        }
        has_ended = true;
        buffers.filled = fill(&mut input, &mut buffers.stripe).map_err(StoreError::Input)?;
        has_ended = buffers.filled < stripe_bytes;
        Ok(buffers.filled > 0 || stripe == 0)
    };
    let code = |Buffers { stripe, filled, blocks }: &mut Buffers, number| {
        let symbol_bytes = geometry.symbol_bytes_for(*filled);
        let padded = &mut stripe[..symbol_bytes * geometry.file_symbols];
        padded[*filled..].fill(0);
        for (block, share) in blocks.iter_mut().zip(shares) {
            block.reshape(share.header.rows.row_count(), symbol_bytes);
        }
        let outputs = blocks.iter_mut().flat_map(Block::symbols_mut);
        transform.apply(padded.chunks_exact(symbol_bytes), outputs);
        for (block, share) in blocks.iter_mut().zip(shares) {
            block.seal(&share.header.share_id, number);
        }
        Ok(())
    };
    let mut hash = |buffers: &Buffers, _| {
        let done = hasher.update(&buffers.stripe[..buffers.filled]).count();
        progress(done);
        if done > MAX_FILE_BYTES { Err(StoreError::TooLong) } else { Ok(()) }
    };
    let mut write = |buffers: &Buffers, _| {
        buffers.blocks.iter().zip(shares).try_for_each(|(block, share)| share.write(block.bytes()))
    };
    let worker_bytes = stripe_bytes + total_alpha * geometry.symbol_bytes;
    pipeline::run(worker_bytes, new_buffers, read, code, [&mut hash, &mut write])?;
    Ok(hasher)
}

/// Reads until `buffer` is full or the input ends.
fn fill(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// A share being written. Zeros stand for its header until the end, so it never looks complete.
struct NewShare {
    header: Header,
    path: PathBuf,
    pending: PendingFile,
}

impl NewShare {
    fn start(header: Header, path: PathBuf, overwrite: bool) -> Result<Self, StoreError> {
        let pending = PendingFile::create(&path, overwrite).map_err(unwritten(&path))?;
        let share = Self { header, path, pending };
        share.write(&vec![0; share.header.to_bytes().len()])?;
        Ok(share)
    }

    fn write(&self, bytes: &[u8]) -> Result<(), StoreError> {
        self.pending.file().write_all(bytes).map_err(unwritten(&self.path))
    }

    fn finish(&mut self, encoding: &Arc<Encoding>) -> Result<WrittenShare, StoreError> {
        self.header.encoding = encoding.clone();
        let header = self.header.to_bytes();
        self.write(&header)?;
        self.pending.file().rewind().map_err(unwritten(&self.path))?;
        self.write(&header)?;
        let body_bytes = encoding.geometry.body_bytes(self.header.rows.row_count());
        let bytes = body_bytes + 2 * header.len() as u64;
        Ok(WrittenShare { node: self.header.node, path: self.path.clone(), bytes })
    }
}

fn unwritten(path: &Path) -> impl FnOnce(io::Error) -> StoreError {
    move |cause| StoreError::Write { path: path.to_owned(), cause }
}
