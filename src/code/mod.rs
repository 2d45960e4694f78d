//! Which code is used: random coding in some field, or a linear code with exact repair.
//!
//! An exact code is data, a [`LinearCode`]. It comes from a built-in [`Construction`] or from a
//! [`Draft`] of your own, and one [`Check`] judges both.
//!
//! ```
//! use regensim::code::{Construction, Kind};
//! use regensim::gf::Kernel;
//!
//! let nodes = regensim::System::uniform(6, 4, 5, 1, 1)?;
//! let clay = Construction::new(Kind::Clay, &nodes)?.build(Kernel::default());
//! let check = clay.check(Kernel::default());
//! assert_eq!((clay.file_symbols(), check.survives, check.repairs.read_ratio), (32, 2, 2.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod annealing;
mod check;
mod coding;
mod construction;
mod description;
mod draft;
mod error;
mod families;
mod field_keys;
mod file;
mod limits;
mod linear;
mod losses;
mod notation;
mod peeling_proof;
mod recipe;
mod search;
mod structure;
#[cfg(test)]
mod tests;
mod written;

pub use check::{Check, NodeCosts, RepairCosts};
pub(crate) use coding::Symbols;
pub use construction::Construction;
pub(crate) use construction::Parameters;
pub use description::{Description, FieldChoice, Reads};
pub use draft::Draft;
pub use error::CodeError;
pub(crate) use families::with_families;
pub use families::{Kind, Lrc};
pub use file::MAX_CODE_FILE_BYTES;
pub(crate) use file::is_code;
pub use limits::{MAX_CODED_NODES, MAX_STORED_SYMBOLS};
pub use linear::LinearCode;
pub use losses::Losses;
pub use notation::WrittenField;
pub(crate) use recipe::Recipe;
