//! How large a file a system can keep through any number of repairs, and why.
//!
//! The capacity is the minimum cut of the *information flow graph*, over all histories of repair
//! and all collectors. The graph is that of Dimakis, Godfrey, Wu, Wainwright and Ramchandran,
//! "Network Coding for Distributed Storage Systems". Theorem numbers are those of Ernvall, El
//! Rouayheb, Hollanti and Poor, "Capacity and Security of Heterogeneous Distributed Storage
//! Systems". `docs/model.md` argues the methods.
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
mod graphs;
mod polynomial;
mod racks;
mod search;
mod sensitivity;
mod states;
mod subsets;
#[cfg(test)]
mod tests;
mod tradeoff;

pub use analysis::{Analysis, AnalysisSettings, NotComputed};
pub use bounds::{Bounds, Resilience, SecrecyBounds};
pub use cut::{CutMove, CutSide, Failure, Witness, WitnessStep};
pub use flow::FlowGraph;
pub use fraction::Fraction;
pub(crate) use search::for_each_binding_state;
pub use search::{Capacity, TooComplex, exact};
pub use sensitivity::{Sensitivity, sensitivity};
pub use tradeoff::{Corner, Tradeoff, tradeoff};
