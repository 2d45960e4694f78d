//! Reads and checks the sections that are too small for a file each: `[file]`, `[eavesdropper]`
//! and `[achieve]`.

use super::error::Problem;
use super::failures::MAX_REPAIRS;
use super::setting::{Setting, Table};
use super::source::WrittenPath;
use crate::codec::MAX_FILE_SYMBOLS;
use crate::repair::{HelperPolicy, Sees};
use crate::sim::{Eavesdropper, achieve};
use crate::system::System;

/// The file is limited because a run keeps it in memory.
pub(super) const MAX_FILE_BYTES: u64 = 2 << 30;
const DEFAULT_FILE_BYTES: u64 = 1 << 20;
const MAX_TRIALS: u64 = 1_000_000_000;

const VIEWS: &[(&str, Sees)] = &[("downloads", Sees::Downloads), ("stored", Sees::Stored)];

/// The bytes that a run stores.
#[derive(Debug, Clone)]
pub(super) enum FileContent {
    Random { bytes: u64 },
    Path(WrittenPath),
}

/// The number of symbols that the file is cut into, if it is given, and where its bytes come from.
pub(super) fn file(root: &Table<'_>) -> Result<(Option<usize>, FileContent), Problem> {
    let section = root.section("file", &["symbols", "size", "path"])?;
    let content = match section.either("size", "path")? {
        (_, Some(path)) => FileContent::Path(path.path()?),
        (size, None) => FileContent::Random {
            bytes: size.map_or(Ok(DEFAULT_FILE_BYTES), |size| size.bytes(MAX_FILE_BYTES))?,
        },
    };
    Ok((section.optional("symbols", file_symbols)?, content))
}

fn file_symbols(setting: Setting<'_>) -> Result<usize, Problem> {
    setting.count(1..=MAX_FILE_SYMBOLS)
}

pub(super) fn eavesdropper(
    root: &Table<'_>,
    system: &System,
) -> Result<Option<Eavesdropper>, Problem> {
    root.optional("eavesdropper", |setting| {
        let section = setting.table(&["nodes", "sees", "keys"])?;
        Ok(Eavesdropper {
            lives: section.optional("nodes", |lives| lives.count(1..=system.n()))?.unwrap_or(1),
            sees: section.optional("sees", |sees| sees.choice(VIEWS))?.unwrap_or_default(),
            keys: section.optional("keys", |keys| keys.count(0..=MAX_FILE_SYMBOLS))?,
        })
    })
}

pub(super) fn achieve(
    root: &Table<'_>,
    system: &System,
    seed: u64,
    helpers: HelperPolicy,
) -> Result<achieve::Settings, Problem> {
    let section = root.section("achieve", &["trials", "repairs", "threshold", "sizes"])?;
    let default = achieve::Settings::default();
    let threshold = |setting: Setting<'_>| {
        let share = setting.proportion().filter(|share| *share > 0.0 && *share <= 1.0);
        share.ok_or_else(|| setting.expected("above 0 and at most 1, as in 0.95 or \"95%\""))
    };
    Ok(achieve::Settings {
        seed,
        helpers,
        trials: section
            .optional("trials", |trials| trials.whole(1..=MAX_TRIALS))?
            .unwrap_or(default.trials),
        repairs: section
            .optional("repairs", |repairs| repairs.whole(1..=MAX_REPAIRS))?
            .unwrap_or(default.repairs.max(system.k() as u64)),
        threshold: section.optional("threshold", threshold)?.unwrap_or(default.threshold),
        extra_sizes: section
            .optional("sizes", |sizes| sizes.list(file_symbols))?
            .unwrap_or_default(),
    })
}
