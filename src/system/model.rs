//! Repair models: which graphs may occur when nodes are replaced.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::RepairGraph;

/// The repairs that may occur in a system. Its capacity holds for any sequence of them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RepairModel {
    /// One newcomer downloads β from each of any d helpers.
    #[default]
    Star,
    /// Each newcomer downloads β from its own d helpers among the survivors, and then sends mixes
    /// of that download to each other newcomer.
    Cooperative {
        /// The newcomers of one repair.
        together: usize,
        /// By node: the symbols that it sends to each other newcomer.
        exchange: Vec<u64>,
    },
    /// A centre, which runs on one of the newcomers, downloads β from each of d survivors and makes
    /// all the newcomers.
    Central {
        /// The newcomers of one repair.
        together: usize,
    },
    /// Each node of the newcomer's rack sends it `same_rack` symbols. In some other racks every node
    /// sends that many to a relay, which sends `cross_rack` mixes on.
    RackRelays {
        /// The other racks that take part.
        helper_racks: usize,
    },
    /// Any of these graphs.
    Graphs(Vec<RepairGraph>),
}

/// The form of a repair, as `repair.shape` names it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// Every helper sends straight to the one newcomer.
    #[default]
    Star,
    /// As in [`RepairModel::Cooperative`].
    Cooperative,
    /// As in [`RepairModel::Central`].
    Central,
    /// As in [`RepairModel::RackRelays`]. With an exact code, a relay adds up its rack's terms.
    RackRelays,
    /// As in [`RepairModel::Graphs`].
    Graphs,
    /// With an exact code, each helper adds its term to a sum that it passes to the next. This is
    /// known as repair pipelining.
    Chain,
}

impl RepairModel {
    /// Its form.
    pub fn shape(&self) -> Shape {
        match self {
            Self::Star => Shape::Star,
            Self::Cooperative { .. } => Shape::Cooperative,
            Self::Central { .. } => Shape::Central,
            Self::RackRelays { .. } => Shape::RackRelays,
            Self::Graphs(_) => Shape::Graphs,
        }
    }

    pub(crate) fn is_star(&self) -> bool {
        matches!(self, Self::Star)
    }

    /// The most newcomers of one repair.
    pub(crate) fn most_newcomers(&self) -> usize {
        match self {
            Self::Star | Self::RackRelays { .. } => 1,
            Self::Cooperative { together, .. } | Self::Central { together } => *together,
            Self::Graphs(graphs) => graphs.iter().map(|it| it.newcomers.len()).max().unwrap_or(1),
        }
    }

    /// The most edges that a symbol passes in one repair.
    pub(crate) fn depth(&self) -> usize {
        match self {
            Self::Star | Self::Cooperative { together: 1, .. } => 1,
            Self::Cooperative { .. } | Self::Central { .. } | Self::RackRelays { .. } => 2,
            Self::Graphs(graphs) => graphs.iter().map(RepairGraph::depth).max().unwrap_or(1),
        }
    }
}

impl Shape {
    pub(crate) const ALL: [Self; 6] =
        [Self::Star, Self::Cooperative, Self::Central, Self::RackRelays, Self::Graphs, Self::Chain];

    /// What scenarios and results call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Star => "star",
            Self::Cooperative => "cooperative",
            Self::Central => "central",
            Self::RackRelays => "rack-relays",
            Self::Graphs => "graphs",
            Self::Chain => "chain",
        }
    }

    pub(crate) fn is_star(&self) -> bool {
        *self == Self::Star
    }

    /// Whether an exact code can be repaired in this way.
    pub(crate) fn suits_exact_codes(self) -> bool {
        matches!(self, Self::Star | Self::RackRelays | Self::Chain)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
