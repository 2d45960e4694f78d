//! A linear code with exact repair, as data.

use std::sync::Arc;

use itertools::Itertools;

use super::Description;
use super::notation::{Notation, WrittenField};
use super::recipe::{Download, Recipe};
use super::structure::Structure;
use crate::gf::{Field, Kernel, Matrix, UnitSplit};
use crate::system::{NodeId, System, binomial};

/// Up to this many sets of helpers are matched one by one with a node's listed repairs.
const MAX_MATCHED_SETS: u128 = 20_000;

/// Each node's rows over GF(2^8) or GF(2^16), and what each helper computes for each newcomer.
///
/// Methods panic if given a node that is not in its system.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LinearCode {
    pub(super) name: String,
    pub(super) description: Description,
    pub(super) system: System,
    pub(super) rows: Vec<Matrix>,
    /// The small codes that the rows come from, if the construction names any.
    pub(super) structure: Option<Arc<Structure>>,
    /// By newcomer. A node without any is rebuilt by decoding.
    pub(super) recipes: Vec<Vec<Recipe>>,
    /// Where repairs were searched for: whether none by whole symbols is cheaper.
    pub(super) is_known_least: Option<bool>,
    pub(super) is_proved: bool,
    /// How its author wrote its elements.
    pub(super) notation: Notation,
    /// What in its file may not have been read as it was meant.
    pub(crate) warning: Option<String>,
    /// The nodes that each repair and collector asks beyond its need, to outvote half as many.
    pub(crate) spare: usize,
}

impl LinearCode {
    /// Its family's name, or the one that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The code, as results name it.
    pub fn description(&self) -> Description {
        self.description
    }

    /// The nodes, with the k, d, α and β that the code really uses.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// B, the length of every row.
    pub fn file_symbols(&self) -> usize {
        self.rows[0].column_count()
    }

    /// The field that it was written in, unless that is GF(2^8) with the polynomial 0x11D. Its
    /// [rows](Self::rows) are that field's elements within GF(2^8) or GF(2^16).
    pub fn written_field(&self) -> Option<WrittenField> {
        (!self.notation.is_plain()).then_some(self.notation.written)
    }

    pub(crate) fn field(&self) -> Field {
        self.description.field
    }

    /// What `node` stores: a row per symbol.
    pub fn rows(&self, node: NodeId) -> &Matrix {
        &self.rows[node.index()]
    }

    /// Whether its construction is a proof that any k nodes decode.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }

    /// Whether every symbol of the file is stored somewhere as it is.
    pub fn is_systematic(&self) -> bool {
        let plain = self
            .rows
            .iter()
            .flat_map(|rows| (0..rows.row_count()).filter_map(|row| rows.unit_column(row)));
        plain.unique().count() == self.file_symbols()
    }

    /// Whether some helper leaves part of what it stores unread.
    pub(crate) fn has_partial_reads(&self) -> bool {
        let mut parts = self.recipes.iter().flatten().flat_map(|recipe| &recipe.parts);
        parts.any(|part| part.matrix.uses_only_some_columns())
    }

    /// Whether these nodes hold the file between them.
    pub fn decodes(&self, nodes: &[NodeId], kernel: Kernel) -> bool {
        let rows = nodes.iter().flat_map(|&node| self.rows(node).rows());
        UnitSplit::new(self.field(), self.file_symbols(), rows).rank(kernel) == self.file_symbols()
    }

    /// Whether every node is known to have a repair among any d others, as the cut bounds assume.
    pub(crate) fn repairs_from_any_helpers(&self) -> bool {
        let (others, d) = (self.system.n() - 1, self.system.d());
        let suits_any = |recipe: &Recipe| {
            let spare_parts = recipe.parts.len() - recipe.needed;
            let is_free = recipe.parts.iter().all(|part| !part.is_required);
            d == others || (is_free && spare_parts >= others - d)
        };
        self.system.ids().all(|node| {
            let recipes = self.recipes(node);
            let has_repair = |helpers: Vec<NodeId>| {
                let is_helper = |other| helpers.binary_search(&other).is_ok();
                recipes.iter().any(|recipe| recipe.split(is_helper).is_some())
            };
            let mut sets = self.system.others(node).into_iter().combinations(d);
            recipes.iter().any(suits_any)
                || (binomial(others, d) <= MAX_MATCHED_SETS && sets.all(has_repair))
        })
    }

    /// The independent symbols that the others would send for the first repair of each of `pair`, if
    /// those give both back.
    pub(crate) fn joint_download(&self, pair: [NodeId; 2], kernel: Kernel) -> Option<usize> {
        let parts =
            pair.iter().filter_map(|&node| self.recipes(node).first()).flat_map(|it| &it.parts);
        let parts = parts.filter(|part| !pair.contains(&part.helper));
        let sent =
            parts.map(|part| part.matrix.times(self.rows(part.helper), kernel)).collect_vec();
        let sent = sent.iter().flat_map(Matrix::rows).unique().collect_vec();
        let rank = |more: &[NodeId]| {
            let rows =
                sent.iter().copied().chain(more.iter().flat_map(|&node| self.rows(node).rows()));
            UnitSplit::new(self.field(), self.file_symbols(), rows).rank(kernel)
        };
        Some(rank(&[])).filter(|&of_sent| of_sent == self.file_symbols() || rank(&pair) == of_sent)
    }

    pub(crate) fn recipes(&self, newcomer: NodeId) -> &[Recipe] {
        &self.recipes[newcomer.index()]
    }

    /// What `helpers` send by `recipe`, when all hold their own rows.
    pub(crate) fn download<'a>(
        &self,
        recipe: &'a Recipe,
        helpers: &[NodeId],
        kernel: Kernel,
    ) -> Download<'a> {
        recipe.download(helpers, |helper| self.rows(helper), &self.rows[0], kernel)
    }
}
