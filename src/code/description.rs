//! Which code is used, and in which field.

use serde::Serialize;

use super::{Kind, Lrc};
use crate::gf::Field;

/// The code that a result was got with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// Its family.
    pub kind: Kind,
    /// The field of its coefficients.
    #[serde(rename = "field_bits")]
    pub field: Field,
    /// Whether a repair gives a node the very bytes that it had.
    pub exact: bool,
    /// Its groups, if it is locally repairable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lrc: Option<Lrc>,
    /// Its symbols to a node, where the family leaves that to the user.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alpha: Option<usize>,
    /// What its helpers read.
    #[serde(skip_serializing_if = "Reads::is_default")]
    pub reads: Reads,
}

/// How much of what it stores a helper reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reads {
    /// Under random coding it mixes all that it stores. On a real disk it reads whole blocks.
    #[default]
    All,
    /// Under random coding it sends stored symbols as they are, and reads more only where a rank
    /// floor needs it. Under any code, shares are written so that it can read single symbols.
    Least,
}

impl Reads {
    fn is_default(&self) -> bool {
        *self == Self::All
    }
}

impl Description {
    pub(crate) fn random(field: Field) -> Self {
        Self { kind: Kind::Random, field, exact: false, lrc: None, alpha: None, reads: Reads::All }
    }

    pub(crate) fn exact(kind: Kind, lrc: Option<Lrc>) -> Self {
        Self { kind, field: Field::BYTE, exact: true, lrc, alpha: None, reads: Reads::All }
    }
}

/// The field that random coefficients are to be drawn from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldChoice {
    /// The smallest from GF(2^8) up that holds the full size with a guarantee: certified where the
    /// sets of nodes are few enough to check quickly, and otherwise proved.
    Auto,
    /// This one.
    Fixed(Field),
}

impl Default for FieldChoice {
    fn default() -> Self {
        Self::Fixed(Field::BYTE)
    }
}

impl From<Field> for FieldChoice {
    fn from(field: Field) -> Self {
        Self::Fixed(field)
    }
}
