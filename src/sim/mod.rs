//! The simulated cluster and the experiments on it. They return results and print nothing.
//!
//! | To learn | Use | Which runs |
//! |---|---|---|
//! | Whether one file survives a given order of failures, also under an [`Eavesdropper`] or an [`Adversary`] | [`run()`] | One history, on real bytes |
//! | The largest file that survives | [`achieve`] | Many histories, on coefficients |
//! | The chance of loss over years, and the cost of repair | [`lifetime`] | Many histories, in continuous time |
//! | Anything else | [`Cluster`] | The failures, repairs and reads that you ask for |
//!
//! All randomness comes from [`Streams`], so the same seed gives the same result.
//!
//! ```
//! use regensim::repair::{Mode, Planner};
//! use regensim::sim::{RunSettings, Verdict, run};
//! use regensim::system::System;
//!
//! let system = System::per_helper(2, 2, &[1, 2, 2], &[1, 2, 2])?;
//! let planner = Planner::new(&system, None, Mode::Certified)?;
//! let result = run(&planner, &RunSettings::new(&b"real bytes"[..]), |_| Ok(()))?;
//! assert_eq!(result.verdict()?, Verdict::Survived);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod achieve;
mod adversary;
mod cluster;
mod collectors;
mod failures;
mod interval;
pub mod lifetime;
mod meter;
mod replacement;
mod run;
mod run_result;
mod run_settings;
mod schedule;
mod secrecy;
mod shard;
mod streams;

pub use adversary::{Adversary, Attack, AuditCosts, Defence, Liars, Lies, Pollution};
pub use cluster::Cluster;
pub use collectors::Collectors;
pub use failures::{Failures, Order, Step};
pub use interval::Interval;
pub(crate) use interval::Moments;
pub(crate) use run::symbol_bytes;
pub use run::{Event, MAX_STORED_BYTES, run};
#[doc(hidden)]
pub use run_result::Decodes as Decoded;
pub use run_result::{
    Collection, Decodes, LinkTraffic, NodeTraffic, RankSpan, Rebuilt, RunResult, Storage, Timing,
    Traffic, Uncertified, Verdict, WrongBytes,
};
pub use run_settings::RunSettings;
pub use secrecy::{Eavesdropper, Secrecy};
pub use shard::Shard;
pub use streams::{Purpose, Streams};

use crate::capacity::TooComplex;
use crate::codec::CodecError;
use crate::repair::PlanError;
use crate::system::SystemError;

/// Told, from any thread, how many units of work are done and how many there are in all.
/// [`progress::watch`](crate::progress::watch) does that for any work, and can cancel it.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// Why an experiment could not be carried out. A simulated loss is a result, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// The settings do not fit the system. The message names the scenario key.
    #[error("{message}")]
    Setting {
        /// The dotted scenario key at fault.
        key: &'static str,
        /// The cause and the mend.
        message: String,
    },
    /// Worst-case failures need the capacity's witness.
    #[error("worst-case failures need the exact capacity, but {0}")]
    NoWitness(#[from] TooComplex),
    /// A repair could not be planned.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// A list of nodes does not fit the system.
    #[error(transparent)]
    Nodes(#[from] SystemError),
    /// Bytes could not be coded or decoded.
    #[error(transparent)]
    Codec(#[from] CodecError),
    /// Bytes were asked of a cluster that was given no file.
    #[error("the cluster holds coefficients only; call `store` first")]
    NothingStored,
    /// The caller's observer failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
