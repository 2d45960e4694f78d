//! How large a file a system can keep through any number of repairs, and why.
//!
//! ```
//! use regensim::capacity::{self, Bounds};
//! use regensim::system::System;
//!
//! let system = System::per_helper(2, 2, &[1, 2, 2], &[1, 2, 2])?;
//! assert_eq!(capacity::exact(&system)?.symbols, 3);
//! assert_eq!(Bounds::of(&system).average_upper.to_string(), "10/3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod bounds;
mod cut;
mod flow;
mod fraction;
mod polynomial;
mod sensitivity;
mod states;
mod subsets;
#[cfg(test)]
mod tests;
mod tradeoff;

pub use analysis::{Analysis, AnalysisSettings, NotComputed};
pub use bounds::{Bounds, SecrecyBounds};
pub use cut::{CutSide, Failure, Witness};
pub use flow::FlowGraph;
pub use fraction::Fraction;
pub use sensitivity::{Sensitivity, sensitivity};
pub(crate) use subsets::Togo;
pub use tradeoff::{Corner, Tradeoff, tradeoff};

use crate::system::System;
use cut::{CutSearch, Prices};

/// A system's exact capacity, with the failures that show it cannot be larger.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capacity {
    /// C, the largest file in symbols.
    pub symbols: u64,
    /// A history whose information flow graph has max-flow exactly C.
    pub witness: Witness,
}

/// The exact answer would take too long; the bounds still apply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TooComplex {
    /// Both exact methods are past their limits.
    #[error(
        "the system is past the limits of both exact methods (k·d up to 10^7; n·k² up to 10^10 \
         for per-helper bandwidth, otherwise about 22 unlike nodes, or more in classes of like ones); \
         make more nodes alike or lower k"
    )]
    Capacity,
    /// One capacity is in reach, but not as many as the question needs.
    #[error(
        "it needs more capacity computations than the limit allows at this size; make more nodes alike or lower k"
    )]
    TooManyCapacities,
    /// The products of α and β that the trade-off needs pass 128 bits.
    #[error("α and β are too large for exact arithmetic here; give them in a larger unit")]
    Overflow,
}

/// Computes the exact capacity.
///
/// # Errors
///
/// If the system is past the limits of both exact methods.
pub fn exact(system: &System) -> Result<Capacity, TooComplex> {
    let cut = CutSearch::new(system)?.cheapest(Prices::PLAIN, 0);
    Ok(Capacity { symbols: cut.symbols(), witness: cut.witness })
}
