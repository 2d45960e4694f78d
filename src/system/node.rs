//! Nodes and their ids.

use std::fmt;
use std::num::NonZeroU32;

/// A node's place in its system. It prints and serialises as a number counted from 1.
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct NodeId(NonZeroU32);

impl NodeId {
    /// The node at `index`, counted from 0.
    pub const fn from_index(index: usize) -> Self {
        // Any index too large to hold is beyond every system, and stays so.
        Self(NonZeroU32::MIN.saturating_add(if index > u32::MAX as usize {
            u32::MAX
        } else {
            index as u32
        }))
    }

    /// The node's place counted from 0, for indexing.
    pub const fn index(self) -> usize {
        self.number() - 1
    }

    /// The node's place counted from 1, as users see it.
    pub const fn number(self) -> usize {
        self.0.get() as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, formatter)
    }
}

impl fmt::Debug for NodeId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "node {self}")
    }
}

/// A storage node.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// α, the symbols it stores.
    pub alpha: u64,
    /// What reports call it, beside its number.
    pub name: Option<String>,
    /// Its rack, which [`super::Links::Racks`] needs.
    pub rack: Option<String>,
}

impl Node {
    /// A node without name or rack.
    pub fn new(alpha: u64) -> Self {
        Self { alpha, name: None, rack: None }
    }

    /// The same node with a name.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The same node in a rack.
    #[must_use]
    pub fn in_rack(self, rack: impl Into<String>) -> Self {
        Self { rack: Some(rack.into()), ..self }
    }
}
