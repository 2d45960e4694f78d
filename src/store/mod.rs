//! Real files as shares on disk, one per node. `docs/shares.md` has the commands and the format.
//!
//! [`encode`] writes the shares. A [`ShareSet`] opens whichever of them are at hand, and decodes,
//! repairs or verifies. All work goes stripe by stripe, so memory does not grow with the file.
//!
//! ```
//! use regensim::repair::{Mode, Planner};
//! use regensim::store::{self, EncodeSettings, ShareSet};
//! use regensim::system::System;
//!
//! let directory = tempfile::tempdir()?;
//! let planner = Planner::new(&System::uniform(4, 2, 3, 2, 1)?, None, Mode::Certified)?;
//! let settings = EncodeSettings::new(directory.path(), "greeting");
//! let encoded = store::encode(&planner, &b"hello"[..], &settings, |_| {})?;
//!
//! let last_two = encoded.shares[2..].iter().map(|share| &share.path);
//! let mut restored = Vec::new();
//! ShareSet::open(last_two, planner.kernel())?.decode(&mut restored, |_| {})?;
//! assert_eq!(restored, b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decode;
mod encode;
mod error;
mod finding;
mod geometry;
mod header;
mod margin;
mod mend;
mod pending;
mod pipeline;
mod repair;
mod set;
mod share;
mod stripe;
#[cfg(test)]
mod tests;
mod transform;
mod verify;

pub use decode::Decoded;
pub use encode::{EncodeSettings, Encoded, WrittenShare, encode};
pub use error::{Shortfall, StoreError};
pub use finding::{DamagedRun, Fault, Finding};
pub use header::StoredFile;
pub use margin::Margin;
pub use mend::Mend;
pub use pending::PendingFile;
pub use repair::{FallbackReason, HelperTraffic, RepairSettings, Repaired};
pub use set::ShareSet;
pub use verify::{CheckedShare, Verified};

/// JSON has no place for a path that is not Unicode, and such a name must not fail a finished job.
fn lossy_path<S: serde::Serializer>(path: &std::path::Path, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(&path.display())
}
