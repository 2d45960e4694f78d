//! Many experiments at once: sweeps, comparisons of codes, slices for a cluster, and the throughput measurement.
//!
//! ```
//! use regensim::gf::Kernel;
//! use regensim::scenario::Source;
//! use regensim::study::{Experiment, Sweep};
//!
//! let sweep = Sweep::grid(Experiment::Bounds, vec!["d=5..9".parse()?])?;
//! let swept = sweep.run(&Source::open("least-storage")?, Kernel::default(), &|_, _| {});
//! let last = swept.points[4].result().ok_or("d = 9 is valid")?;
//! assert_eq!(last["capacity"], 25);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod columns;
mod compare;
mod definition;
mod entry;
mod error;
pub(crate) mod experiments;
mod fingerprint;
mod inputs;
mod merge;
mod outcome;
mod point;
mod slice;
mod sweep;
pub mod throughput;
mod trials;
mod two_nodes;
mod variation;
mod work;

pub use compare::{Assessment, Comparison, LeftOut, compare};
pub use error::{MergeError, SweepError};
pub use experiments::Experiment;
pub use merge::{Merged, merge};
pub(crate) use outcome::WARNINGS;
pub use point::Point;
pub use slice::Slice;
pub use sweep::{Sweep, Swept};
pub use two_nodes::TwoNodes;
pub use variation::Variation;

// With these the program and the Python bindings handle any experiment without naming it.
#[doc(hidden)]
pub use definition::{Command, Flag, RunError};
#[doc(hidden)]
pub use merge::{Joined, join};
#[doc(hidden)]
pub use outcome::{Outcome, Printable};
