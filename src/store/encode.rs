//! Encoding a file into a share for each node.
//!
//! The shares are written under hidden names while other writers are locked out, and get their names
//! only when all are synced. Where they replace older shares, they are first read back and decoded.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::block::Id;
use super::comparison::sketches_agree;
use super::disk::{Access, Disk, directory_of, or_current, understood};
use super::domains::{Domains, Spread};
use super::draft::Draft;
use super::exclusion::WriteLock;
use super::geometry::Geometry;
use super::header::{Encoding, Header};
use super::holes::Sparse;
use super::mounts::Mounts;
use super::names::{MAX_NAME_BYTES, ShareName};
use super::placement::{check, for_shares, place};
use super::publish::{Listings, Publication};
use super::remote::Machines;
use super::set::Fetch;
use super::share::Share;
use super::writer::{NewShare, write_blocks};
use super::{Fault, ShareSet, StoreError, StoredFile, WrittenShare, lineage};
use crate::gf::{Kernel, Matrix, Transform};
use crate::progress::{Task, Unit, in_turn};
use crate::repair::Origin;
use crate::repair::Reads;
use crate::repair::{Assurance, Obstacle, Planner, Standing};
use crate::system::NodeId;

/// Where the shares go.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EncodeSettings {
    /// The directory, which is created if need be.
    pub directory: PathBuf,
    /// A directory for each node, in place of that one; or none.
    pub locations: Vec<PathBuf>,
    /// Each share is called `<name>.<node number>.share`.
    pub name: OsString,
    /// Whether files of those names may be replaced.
    pub overwrite: bool,
    /// Whether, with `overwrite`, shares of this name for nodes beyond n are removed as well.
    /// Otherwise they stop the encode, as they could be decoded in place of the new ones. It also
    /// removes those that lie in another node's location, which otherwise stay as stale shares.
    pub prune: bool,
    /// Who may read the file, and so its shares.
    pub access: Access,
    /// The seed of the coefficients. The ids of the encoding and its shares do not depend on it.
    pub seed: u64,
    /// In place of the size that is fastest, so that a small test file has many stripes.
    pub(super) symbol_bytes: Option<usize>,
    pub(super) disk: Arc<dyn Disk>,
}

impl EncodeSettings {
    /// Settings that overwrite nothing.
    pub fn new(directory: impl Into<PathBuf>, name: impl Into<OsString>) -> Self {
        Self {
            directory: directory.into(),
            locations: Vec::new(),
            name: name.into(),
            overwrite: false,
            prune: false,
            access: Access::default(),
            seed: 1,
            symbol_bytes: None,
            disk: Machines::new(),
        }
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
    /// All that went to and came from other machines.
    pub wire_bytes: u64,
    /// Whether every rank floor was checked and holds.
    pub certified: bool,
    /// Why not, if not.
    pub obstacle: Option<Obstacle>,
    /// Whether that is certified, proved or neither.
    #[serde(flatten)]
    pub assurance: Assurance,
    /// The id of the encoding, in hex.
    pub encoding: String,
    /// Which shares would be lost together.
    #[serde(flatten)]
    pub spread: Spread,
    /// What protection the write went without, in sentences.
    pub cautions: Vec<String>,
    /// Whether least reads were asked for, of a code that gains nothing by them.
    #[serde(skip)]
    pub(crate) skipped_least_reads: bool,
}

/// Writes a share of `input` for each node. None has its name until all are complete and synced.
/// Where they replace others, the old or the new file can be restored at every moment, and the new
/// shares show that they are the newer. Other writers of this name are kept out meanwhile.
///
/// The placement is certified or proved whatever the planner's mode. `progress` is told the bytes done.
///
/// # Errors
///
/// If the file size is above the capacity, the code is not built in, a share exists and may not be replaced, or I/O fails.
pub fn encode(
    planner: &Planner,
    input: impl Read + Send,
    settings: &EncodeSettings,
    progress: impl FnMut(u64) + Send,
) -> Result<Encoded, StoreError> {
    let progress = in_turn(progress);
    encode_with(planner, input, settings, Task::new(Unit::Bytes, None).telling(&progress))
}

pub(super) fn encode_with(
    planner: &Planner,
    input: impl Read + Send,
    settings: &EncodeSettings,
    progress: Task<'_>,
) -> Result<Encoded, StoreError> {
    check_name(&settings.name, planner.system().n())?;
    let encoder = FileEncoder::new(planner, settings)?;
    let encoded = encoder.encode(&settings.name, settings.access, input, progress)?;
    encoder.finish();
    Ok(encoded)
}

/// What is the same for every file that is encoded with one planner into the same places.
pub(super) struct FileEncoder<'a> {
    settings: &'a EncodeSettings,
    planner: Planner,
    asked_reads: Reads,
    /// Every node's coefficients, stacked.
    rows: Matrix,
    standing: Standing,
    transform: Transform,
    geometry: Geometry,
    /// The directory of each node, as it was given.
    pub homes: Vec<PathBuf>,
    /// The same, resolved.
    resolved_homes: Vec<PathBuf>,
    mounts: Mounts,
    listings: Listings,
}

impl<'a> FileEncoder<'a> {
    /// Draws the coefficients, logs in, and creates the directories.
    pub fn new(planner: &Planner, settings: &'a EncodeSettings) -> Result<Self, StoreError> {
        planner.require_stars("real shares are repaired")?;
        check(planner, settings.locations.len())?;
        let EncodeSettings { directory, locations, disk, .. } = settings;
        let locations: Vec<_> = locations.iter().map(|it| understood(it)).try_collect()?;
        let homes = match locations[..] {
            [] => vec![understood(directory)?; planner.system().n()],
            _ => locations.clone(),
        };
        disk.reach(&homes)?;
        let asked_reads = planner.code().reads;
        let planner = for_shares(planner)?;
        let (rows, standing) = place(&planner, settings.seed)?;
        let mut geometry =
            Geometry::choose(planner.code(), planner.file_symbols(), rows.row_count());
        geometry.symbol_bytes = settings.symbol_bytes.unwrap_or(geometry.symbol_bytes);

        let mounts = Mounts::check(&**disk, &locations, false);
        homes.iter().try_for_each(|home| mounts.require(home))?;
        let mut directories = HashMap::new();
        for home in homes.iter().unique() {
            let resolved =
                disk.create_directories(home).and_then(|()| disk.resolve(or_current(home)));
            directories.insert(home, resolved.map_err(StoreError::writing(home))?);
        }
        Ok(Self {
            transform: planner.encoder(&rows, &(0..rows.row_count()).collect_vec()),
            resolved_homes: homes.iter().map(|home| directories[home].clone()).collect(),
            listings: Listings::default(),
            settings,
            planner,
            asked_reads,
            rows,
            standing,
            geometry,
            homes,
            mounts,
        })
    }

    pub fn encode(
        &self,
        name: &OsStr,
        access: Access,
        input: impl Read + Send,
        progress: Task<'_>,
    ) -> Result<Encoded, StoreError> {
        let (EncodeSettings { overwrite, prune, disk, .. }, planner) =
            (self.settings, &self.planner);
        let mut encoding = Arc::new(Encoding {
            id: lineage::first(),
            system: planner.system().clone(),
            code: planner.code(),
            geometry: self.geometry,
            hash: [0; 32],
        });
        let (drafts, mut shares) = self.start_shares(name, access, &encoding)?;
        let targets = drafts.iter().map(|draft| directory_of(&draft.target));
        let written = self.resolved_homes.iter().map(PathBuf::as_path).chain(targets).collect_vec();
        let lock = WriteLock::take(&**disk, name, &written, &[])?;
        let mut publication =
            Publication::prepare(&**disk, &self.listings, &self.resolved_homes, name, &drafts)?;
        if let Some(path) = publication.surplus.first()
            && !(*overwrite && *prune)
        {
            return Err(StoreError::Leftover { path: path.clone(), n: drafts.len() });
        }
        if let Some(path) = publication.waiting.first().or(publication.misplaced.first())
            && !overwrite
        {
            return Err(StoreError::writing(path)(ErrorKind::AlreadyExists.into()));
        }
        let old = drafts.iter().map(|draft| &draft.target);
        let old = old.chain(publication.others());
        let predecessor = Predecessor::among(&**disk, &old.map(PathBuf::as_path).collect_vec())?;
        if !prune {
            publication.misplaced.clear();
        }

        let hasher = write_blocks(input, &self.transform, self.geometry, &mut shares, progress)?;
        let finished = Arc::make_mut(&mut encoding);
        (finished.geometry.file_bytes, finished.hash) = (hasher.count(), hasher.finalize().into());
        if let Predecessor::Known(id) = predecessor {
            finished.id = lineage::successor(&id);
        }
        let shares: Vec<_> =
            shares.into_iter().map(|share| share.finish(&encoding)).try_collect()?;
        if predecessor != Predecessor::None {
            read_back(disk, &encoding, &drafts, planner.kernel())?;
        }
        let spread = self.spread(&drafts);
        if *overwrite { publication.replace(drafts) } else { publication.add(drafts) }?;

        let stored = u128::from(hasher.count()) * u128::from(planner.system().total_alpha());
        Ok(Encoded {
            file: encoding.describe(Some(name)),
            encoding: hex::encode(encoding.id),
            total_bytes: shares.iter().map(|share| share.bytes).sum(),
            ideal_bytes: stored.div_ceil(planner.file_symbols() as u128) as u64,
            shares,
            wire_bytes: disk.wire_bytes(),
            certified: self.standing.certified,
            obstacle: planner.obstacle_met(self.standing),
            assurance: planner.assurance(self.standing),
            spread,
            cautions: lock.cautions.clone(),
            skipped_least_reads: planner.code().reads != self.asked_reads,
        })
    }

    /// Records which locations are on mounted disks, now that they hold shares.
    pub fn finish(&self) {
        self.mounts.save(&self.settings.disk);
    }

    fn start_shares(
        &self,
        name: &OsStr,
        access: Access,
        encoding: &Arc<Encoding>,
    ) -> Result<(Vec<Draft>, Vec<NewShare>), StoreError> {
        let EncodeSettings { overwrite, disk, .. } = self.settings;
        let start = |(node, rows): (NodeId, Vec<&[u8]>)| {
            let rows = self.geometry.matrix(rows);
            let header = Header {
                encoding: encoding.clone(),
                share_id: rand::random(),
                node,
                rows,
                origin: Origin::default(),
            };
            let path = ShareName { file: name, node }.within(&self.homes[node.index()]);
            let create = |path: &_, access| disk.create(path, access);
            let (draft, file) = Draft::start(disk, &path, *overwrite, access, create)
                .map_err(StoreError::writing(&path))?;
            Ok((draft, NewShare::start(header, path, Sparse::boxed(file))?))
        };
        self.rows_by_node().map(start).collect()
    }

    fn rows_by_node(&self) -> impl Iterator<Item = (NodeId, Vec<&[u8]>)> {
        let (system, mut rows) = (self.planner.system(), self.rows.rows());
        system
            .ids()
            .map(move |node| (node, rows.by_ref().take(system.alpha(node) as usize).collect()))
    }

    /// Which of the `drafts`, one for each node, would be lost together.
    fn spread(&self, drafts: &[Draft]) -> Spread {
        let (system, file_symbols) = (self.planner.system(), self.planner.file_symbols());
        let located = system.ids().zip(drafts.iter().map(|draft| directory_of(&draft.target)));
        let is_fatal = |lost: &[usize]| {
            let left = self.rows_by_node().filter(|(node, _)| !lost.contains(&node.index()));
            self.geometry.split(left.flat_map(|(_, rows)| rows)).rank(self.planner.kernel())
                < file_symbols
        };
        let is_sure = self.planner.assurance(self.standing).guarantee.holds();
        let spare_nodes = if is_sure { system.n() - system.k() } else { 0 };
        Domains::of(&*self.settings.disk, located).spread(spare_nodes, is_fatal)
    }
}

/// The encoding that a new one replaces.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Predecessor {
    None,
    Known(Id),
    /// There are old files, but their newest version cannot be read. To claim no order that may be
    /// false, the new encoding starts a line of its own.
    Unknown,
}

impl Predecessor {
    fn among(disk: &dyn Disk, paths: &[&Path]) -> Result<Self, StoreError> {
        let (mut ids, mut unread, mut has_wrecks) = (Vec::new(), Vec::new(), false);
        for (opened, path) in Share::open_each(disk, paths).zip(paths) {
            match opened? {
                Ok(share) => ids.push(share.header.encoding.id),
                // It may be sound, and of a later version than all that were read.
                Err(Fault::Inaccessible { .. }) => return Ok(Self::Unknown),
                Err(Fault::Unreadable { .. }) => unread.push(path),
                Err(_) => has_wrecks = true,
            }
        }
        if ids.is_empty() {
            return Ok(if has_wrecks { Self::Unknown } else { Self::None });
        }
        // Most of these are simply not there. One that is there may be of a later version.
        if unread.iter().any(|path| disk.is_taken(path)) {
            return Ok(Self::Unknown);
        }
        // The newest of a line accounts for the shares of all that came before it.
        let accounts_for = |own: &Id| {
            ids.iter().filter(|&other| other == own || lineage::descends(own, other)).count()
        };
        let newest = ids.iter().copied().unique().max_by_key(accounts_for);
        Ok(newest.map_or(Self::None, Self::Known))
    }
}

pub(super) fn check_name(name: &OsStr, n: usize) -> Result<(), StoreError> {
    if Path::new(name).file_name() != Some(name) {
        return Err(StoreError::Name { name: name.into() });
    }
    if name.len() + format!(".{n}.share").len() > MAX_NAME_BYTES {
        return Err(StoreError::LongName { name: name.into(), n });
    }
    Ok(())
}

/// Old shares go only for new ones that have been seen to give the file back.
fn read_back(
    disk: &Arc<dyn Disk>,
    encoding: &Arc<Encoding>,
    drafts: &[Draft],
    kernel: Kernel,
) -> Result<(), StoreError> {
    let paths = drafts.iter().map(|draft| draft.path.as_path());
    let decoded = ShareSet::open_on(disk, encoding, paths, kernel).and_then(|set| {
        let fetch = set.fetch();
        // Decoding fetches only some remote shares, so all are first checked where they lie.
        if fetch == Fetch::Pushdown && !sketches_agree(&set, &set.progress()) {
            return Err(StoreError::WrongHash);
        }
        set.decode_with(fetch, io::sink(), set.progress())
    });
    let cause = match decoded {
        Ok(decoded) => decoded.findings.first().map(|finding| format!("one {}", finding.fault)),
        Err(error) => Some(error.to_string()),
    };
    cause.map_or(Ok(()), |cause| Err(StoreError::ReadBack { cause }))
}
