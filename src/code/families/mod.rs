//! The table of code families. Each built-in code with exact repair has a file and a line here.
//!
//! Shares name their code, and a repair builds it again. So no family may ever change its name or
//! its rows.

mod clay;
mod family;
mod hitchhiker;
mod less;
mod lrc;
mod mbr;
mod msr;
mod parts;
mod reed_solomon;
mod replication;
mod shape;
#[cfg(test)]
mod tests;
mod transfer;
mod uniform_lrc;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use family::Lrc;
pub(super) use family::{Family, Layout, Misfit, Parts, Request};
pub(super) use shape::resized;

/// Hands the table to the macro `$define`. A row has a variant, its name and its family.
///
/// A cast or a binary format shows a variant's position, so none may ever move. That is why the
/// table has two parts: `Custom` stands between them.
macro_rules! with_families {
    ($define:ident) => {
        $define! {
            [
                /// A whole copy on every node.
                Replication("replication") => replication::FAMILY,
                /// Systematic Cauchy Reed–Solomon, with α shards on a node.
                ReedSolomon("reed-solomon") => reed_solomon::FAMILY,
                /// A locally repairable code: a parity for each group, and some for all.
                Lrc("lrc") => lrc::FAMILY,
                /// Each link's symbols are stored at both its ends, and sent as they are.
                RepairByTransfer("repair-by-transfer") => transfer::FAMILY,
                /// The product-matrix code of least bandwidth.
                ProductMatrixMbr("product-matrix-mbr") => mbr::FAMILY,
                /// The product-matrix code of least storage.
                ProductMatrixMsr("product-matrix-msr") => msr::FAMILY,
                /// Least storage, with helpers that read only what they send.
                Clay("clay") => clay::FAMILY,
            ]
            [
                /// Two Reed–Solomon stripes, with piggybacks that cheapen the repair of data nodes.
                Hitchhiker("hitchhiker") => hitchhiker::FAMILY,
                /// Least storage with few symbols to a node, and so few seeks.
                Less("less") => less::FAMILY,
                /// A locally repairable code whose global parities lie in the groups too.
                UniformLrc("uniform-lrc") => uniform_lrc::FAMILY,
                // New families go here, each after the last.
            ]
        }
    };
}
pub(crate) use with_families;

/// Defines [`Kind`] and everything that lists its variants, so that none can be left out.
macro_rules! define_kind {
    (
        [$($(#[$doc:meta])* $kind:ident($name:literal) => $family:path,)*]
        [$($(#[$later_doc:meta])* $later:ident($later_name:literal) => $later_family:path,)*]
    ) => {
        /// A family of codes.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Kind {
            /// Random linear network coding, with functional repair.
            #[default]
            #[serde(rename = "random")]
            Random,
            $($(#[$doc])* #[serde(rename = $name)] $kind,)*
            /// A code given by its rows.
            #[serde(rename = "custom")]
            Custom,
            $($(#[$later_doc])* #[serde(rename = $later_name)] $later,)*
        }

        impl Kind {
            /// Every family that can be asked for by name. All but the first repair exactly.
            pub const NAMED: &[Self] = &[Self::Random, $(Self::$kind,)* $(Self::$later,)*];

            /// What scenarios and results call it.
            pub fn name(self) -> &'static str {
                match self {
                    Self::Random => "random",
                    $(Self::$kind => $name,)*
                    $(Self::$later => $later_name,)*
                    Self::Custom => "custom",
                }
            }

            /// How it is constructed, unless its rows are drawn or given.
            pub(super) fn family(self) -> Option<&'static Family> {
                match self {
                    $(Self::$kind => Some(&$family),)*
                    $(Self::$later => Some(&$later_family),)*
                    Self::Random | Self::Custom => None,
                }
            }
        }
    };
}

with_families!(define_kind);

impl Kind {
    /// Whether it is laid out by an [`Lrc`].
    pub(crate) fn has_groups(self) -> bool {
        matches!(self, Self::Lrc | Self::UniformLrc)
    }

    /// Whether it is in the second part of the table, which lists put after the codes of one's own.
    pub(crate) fn follows_custom(self) -> bool {
        self as usize > Self::Custom as usize
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
