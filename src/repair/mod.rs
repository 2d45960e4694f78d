//! Planning placements and repairs on coefficients alone, so that the file stays decodable.
//!
//! A [`Planner`] draws a [`RepairPlan`], and in certified mode redraws it until every rank floor
//! holds, unless the field is so large that they are proved to. Only then is the plan applied to
//! bytes. For a code with exact repair, [`Planner::exact`] looks the plan up instead. A repair that is
//! not a star has a [`GraphPlan`], which `sim::Cluster::repair_as_graph` draws and applies.
//!
//! A *rank floor* is the least rank that a set of up to k nodes must have now, so that the file
//! outlasts the worst repairs to come. `docs/model.md` derives the floors.
//!
//! ```
//! use regensim::repair::{HelperPolicy, Mode, Planner};
//! use regensim::system::{NodeId, System};
//!
//! let system = System::uniform(4, 2, 3, 2, 1)?;
//! let planner = Planner::new(&system, None, Mode::Certified)?;
//! let mut rng = rand::rng();
//! let mut holdings = planner.place(&mut rng).holdings;
//!
//! let node = NodeId::from_index(0);
//! holdings.remove(node);
//! let sources = HelperPolicy::Random.choose(&system, node, &holdings.live(), &mut rng);
//! let repair = planner.repair(&holdings, node, &sources, &mut rng)?;
//! assert!(repair.certified);
//! holdings.install(&repair);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assure;
mod checks;
mod claims;
mod download;
mod draw;
mod exact;
mod execute;
mod floors;
mod functionals;
mod graph_choice;
mod graph_plan;
mod guarantee;
mod helpers;
mod holdings;
mod leak;
mod least_reads;
mod outcome;
mod outline;
mod plan;
mod planner;
mod random;
mod random_graph;
mod relays;
mod sampled_reads;
mod shapes;
mod size;
#[cfg(test)]
mod tests;
mod transfer;

pub(crate) use claims::Origin;
pub use floors::Floors;
pub(crate) use graph_choice::Situation;
pub(crate) use graph_plan::LinkLoad;
pub use graph_plan::{GraphPlan, PlannedEdge};
pub use guarantee::{Assurance, BetterField, Guarantee, Obstacle};
pub(crate) use guarantee::{PROVED_MISS, Standing};
pub use helpers::{HelperPolicy, Sources};
pub use holdings::Holdings;
pub(crate) use holdings::MAX_SAMPLE_SETS;
pub(crate) use leak::Exposure;
pub use leak::{LeakGuard, Sees};
pub use outcome::{Draws, GraphRepair, Placement, Repair};
pub(crate) use outline::{Edge, Outline};
pub use plan::RepairPlan;
pub use planner::Planner;
pub use random::Mode;
pub(crate) use relays::{Relaying, sort_nearest_first};
pub(crate) use sampled_reads::RANDOM_LEAST_READS;
pub use sampled_reads::SampledReads;
pub(crate) use transfer::Sealed;
pub use transfer::{Contribution, Rows, Transfer};

pub use crate::code::{MAX_CODED_NODES, MAX_STORED_SYMBOLS, Reads};
use crate::codec::{MAX_FILE_SYMBOLS, max_file_symbols};
use crate::gf::Field;
use crate::system::{NodeId, Shape, SystemError};

/// Why no plan can be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant and fields")]
pub enum PlanError {
    #[error(
        "coding is limited to {MAX_CODED_NODES} nodes, and this system has {n}; `bounds` takes larger ones"
    )]
    TooManyNodes { n: usize },
    #[error(
        "the nodes store {total} symbols, the largest {largest}; coding is limited to \
         {MAX_STORED_SYMBOLS} in all and {MAX_FILE_SYMBOLS} on one. Divide every α and β by a \
         common factor: a symbol can be any number of bytes"
    )]
    TooMuchStorage { total: u64, largest: u64 },
    #[error(
        "a file of {symbols} symbols is outside the limits of 1 to {MAX_FILE_SYMBOLS}; set \
         `file.symbols` within them, or divide every α and β by a common factor"
    )]
    FileSymbols { symbols: u64 },
    #[error(
        "in {field} each symbol is {} pieces, so coding is limited to {} symbols in the file and on \
         one node, and {} on all. Lower `code.field_bits`, or divide every α and β by a common factor",
        field.pieces(),
        max_file_symbols(*field),
        MAX_STORED_SYMBOLS / field.pieces() as u64
    )]
    TooManyPieces { field: Field },
    #[error(
        "the capacity is 0: some k nodes store nothing, or can be repaired with nothing. \
         Raise the α or β that are 0, or raise k or d; `bounds` shows the failures that do it"
    )]
    ZeroCapacity,
    #[error(
        "this exact code holds {symbols} symbols and no other number; leave `file.symbols` out"
    )]
    FixedSize { symbols: usize },
    #[error("node {node} holds no data, so it cannot help; choose another helper")]
    HelperDown { node: NodeId },
    #[error("the holdings are not those of this planner's system, field and file size")]
    ForeignHoldings,
    #[error(transparent)]
    Nodes(#[from] SystemError),
    #[error(
        "{what} only over stars, and `repair.shape` is \"{shape}\"; set it to \"star\", or use `bounds`, `run` or `achieve`"
    )]
    StarsOnly { what: &'static str, shape: Shape },
    #[error(
        "an exact code has repairs of its own, which cannot be \"{shape}\"; use \"rack-relays\" or \"chain\", or random coding"
    )]
    ShapeNeedsRandomCode { shape: Shape },
    #[error("random coding is repaired as its system's model says, and that is not \"{shape}\"")]
    ShapeOfRandomCode { shape: Shape },
    #[error("a \"{shape}\" repair is not a star; make it with `Cluster::repair_as_graph`")]
    NotAStar { shape: Shape },
    #[error(
        "least reads choose the stored symbols that a star's helpers send, so they cannot go with \"{shape}\" repair; set `repair.reads` to \"all\""
    )]
    LeastReadsNeedStars { shape: Shape },
    #[error(
        "the capacity of this repair model is out of reach, so there is no default file size; give `file.symbols`, or make more nodes alike"
    )]
    UnknownCapacity,
}
