//! What a planner hands back.

use serde::Serialize;

use super::{GraphPlan, Holdings, Origin, RepairPlan, Standing};
use crate::gf::Matrix;

/// The first coefficient rows of every node.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Placement {
    /// The rows.
    pub holdings: Holdings,
    /// Whether every floor was checked and holds.
    pub certified: bool,
    pub(crate) standing: Standing,
}

/// A plan, and what it does to the coefficients.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Repair {
    /// Who applies which matrix.
    pub plan: RepairPlan,
    /// The coefficient rows that the newcomer receives.
    pub received: Matrix,
    /// The coefficient rows that it keeps.
    pub rows: Matrix,
    /// Whether every floor of the newcomer with nodes that hold data was checked and holds.
    pub certified: bool,
    /// How many draws it took.
    pub draws: Draws,
    pub(crate) origin: Origin,
    pub(crate) standing: Standing,
}

/// A plan over any graph, and what it does to the coefficients.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct GraphRepair {
    /// Who applies which matrix.
    pub plan: GraphPlan,
    /// The coefficient rows that each newcomer keeps, in the plan's order.
    pub rows: Vec<Matrix>,
    /// Whether every floor of the newcomers with nodes that hold data was checked and holds.
    pub certified: bool,
    /// How many draws it took.
    pub draws: Draws,
    /// What a star with least reads was built from.
    pub(crate) origin: Origin,
    pub(crate) standing: Standing,
}

/// Counts of draws. The helpers' are settled first, then the newcomer's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Draws {
    /// Draws of all helpers' matrices together, or of all edges of a graph.
    pub helpers: u64,
    /// Draws of the newcomer's mix.
    pub newcomer: u64,
}

impl Holdings {
    /// Gives the newcomer of `repair` its rows, and notes which symbols it was built from.
    ///
    /// # Panics
    ///
    /// As for [`Self::insert`].
    pub fn install(&mut self, repair: &Repair) {
        self.insert_from(repair.plan.node(), repair.rows.clone(), repair.origin.clone());
    }

    pub(crate) fn install_all(&mut self, repair: &GraphRepair) {
        for ((node, _), rows) in repair.plan.newcomers().zip(&repair.rows) {
            self.insert_from(node, rows.clone(), repair.origin.clone());
        }
    }
}
