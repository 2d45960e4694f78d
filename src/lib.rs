//! Encode, repair and decode bytes with a regenerating code, on nodes that need not be equal.
//!
//! ```
//! let system = regensim::System::uniform(6, 4, 5, 2, 1)?; // n, k, d, α, β
//! let mut shares = regensim::encode(&system, b"any bytes")?;
//! shares[0] = regensim::repair(&shares[1..], regensim::NodeId::from_index(0))?;
//! assert_eq!(regensim::decode(&shares[..4])?, b"any bytes");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to start
//!
//! Most programs need only the three functions above and a [`System`], or one of these:
//!
//! | To | Start at |
//! |---|---|
//! | Protect files on disk or over ssh, of any size | [`store`] |
//! | Find the capacity of some nodes | [`capacity::exact`] |
//! | Run failures and repairs on real bytes | [`sim::run`] |
//! | Estimate the chance of losing a file | [`sim::lifetime`] |
//! | Size a fleet of disks, and estimate its durability | [`fleet`] |
//! | Find α and β for given hardware | [`design`] |
//!
//! # Building blocks
//!
//! | To | Use |
//! |---|---|
//! | Describe unequal nodes, racks and links | [`system`] |
//! | Use an exact code, built in or your own | [`code`] |
//! | Write an experiment of your own | [`sim::Cluster`], or [`mod@repair`] for the plans alone |
//! | Encode, recode and decode single symbols | [`codec`] |
//! | Do linear algebra over GF(2^8) and its kin | [`gf`] |
//! | Follow long work, or cancel it | [`progress`] |
//!
//! The remaining modules, [`scenario`], [`trace`], [`study`] and [`report`], are what the program
//! reads, sweeps and prints with. They are of use only to a program that wants to do the same.
//!
//! The default `cli` feature only adds the `regensim` program; a library user can turn it off.
//!
#![doc = include_str!("../README.md")]

pub mod capacity;
pub mod code;
pub mod codec;
mod defence;
pub mod design;
pub mod fleet;
pub mod gf;
pub mod progress;
pub mod repair;
pub mod report;
pub mod scenario;
pub mod sim;
pub mod store;
pub mod study;
pub mod system;
mod text;
pub mod trace;

pub use store::{decode_bytes as decode, encode_bytes as encode, repair_bytes as repair};
pub use system::{NodeId, System};

// Their types appear in this crate's functions, so users need exactly these versions.
pub use {bytes, rand};
