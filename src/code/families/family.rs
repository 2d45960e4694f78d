//! What a family of codes must supply, and what it is given.

use serde::{Deserialize, Serialize};

use crate::code::Recipe;
use crate::code::structure::Structure;
use crate::gf::{Kernel, Matrix};
use crate::system::{System, SystemError};

/// One construction of codes with exact repair. No field has a default, so a new family must answer
/// each question for itself.
#[derive(Debug)]
pub(in crate::code) struct Family {
    /// Checks the parameters and finds the sizes. It must be quick, as every scenario calls it.
    pub lay_out: fn(Request<'_>) -> Result<Layout, Misfit>,
    /// Works out the matrices.
    pub build: fn(&Layout, Kernel) -> Parts,
    /// Whether the construction is a proof that any k nodes decode. If not, only the checker says so.
    pub is_proved: fn(&Layout) -> bool,
    /// Whether `build` allows for [`Layout::spare`], so that the code can outvote nodes that lie.
    pub can_outvote: bool,
}

/// What a code is asked to fit.
#[derive(Clone, Copy)]
pub(in crate::code) struct Request<'a> {
    pub system: &'a System,
    /// For an LRC: the groups that the user chose, and the k at which to judge them.
    pub lrc: Option<(Lrc, usize)>,
    /// For a code that lets the user choose it: the symbols to a node.
    pub alpha: Option<usize>,
}

/// A code's parameters, once they are known to suit its family.
#[derive(Debug, Clone)]
pub(in crate::code) struct Layout {
    /// The nodes, with the k, d, α and β that the code really uses.
    pub system: System,
    pub file_symbols: u64,
    pub lrc: Option<Lrc>,
    /// The α that was chosen, where there is a choice.
    pub alpha: Option<usize>,
    /// The helpers, and the nodes of a collector, that are asked beyond what the code needs.
    pub spare: usize,
}

impl Layout {
    pub fn new(system: System, file_symbols: u64) -> Self {
        Self { system, file_symbols, lrc: None, alpha: None, spare: 0 }
    }
}

/// Every node's rows, stacked, and every node's repair.
pub(in crate::code) struct Parts {
    pub rows: Matrix,
    pub structure: Option<Structure>,
    pub recipes: Vec<Recipe>,
}

impl Parts {
    /// A code that is applied as one matrix.
    pub fn of_rows(rows: Matrix, recipes: impl Iterator<Item = Recipe>) -> Self {
        Self { rows, structure: None, recipes: recipes.collect() }
    }

    /// A code that is made of small ones, and is applied through them where that is quicker.
    pub fn of_structure(
        structure: Structure,
        recipes: impl Iterator<Item = Recipe>,
        kernel: Kernel,
    ) -> Self {
        Self {
            rows: structure.rows(kernel),
            structure: Some(structure),
            recipes: recipes.collect(),
        }
    }
}

/// Why a family has no code for a request.
pub(in crate::code) enum Misfit {
    /// What it needs, as that reads after its name, and the nearest request that it takes.
    Unsuited {
        need: String,
        nearest: String,
    },
    TooLarge,
    System(SystemError),
}

impl Misfit {
    pub fn unsuited(need: impl Into<String>, nearest: impl Into<String>) -> Self {
        Self::Unsuited { need: need.into(), nearest: nearest.into() }
    }
}

impl From<SystemError> for Misfit {
    fn from(error: SystemError) -> Self {
        Self::System(error)
    }
}

/// The nodes of a locally repairable code, in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lrc {
    /// Nodes that hold the file's own symbols.
    pub data: usize,
    /// The groups that those are split into, as evenly as may be. Each has a node for its parity.
    pub groups: usize,
    /// Nodes that hold a parity of all the data.
    pub global: usize,
}

impl Lrc {
    /// All its nodes.
    pub fn n(self) -> usize {
        self.data.saturating_add(self.groups).saturating_add(self.global)
    }

    /// The fewest nodes that decode, whichever they are.
    pub fn k(self) -> usize {
        self.n().saturating_sub(self.global).saturating_sub(1)
    }
}
