//! A code of one's own, from its rows to a checked [`LinearCode`].

use itertools::Itertools;

use super::limits::fits;
use super::losses::LossRanker;
use super::notation::Notation;
use super::search::whole_symbol_repairs;
use super::{CodeError, Description, Kind, LinearCode, Recipe};
use crate::gf::{Kernel, Matrix};
use crate::system::{Links, Node, NodeId, System, SystemError};

/// Rows, and perhaps repairs, that have the right shapes but have not been tried.
///
/// ```
/// use regensim::code::Draft;
/// use regensim::gf::{Kernel, Matrix};
///
/// let node = |row: [u8; 2]| Matrix::from_rows(2, [&row[..]]);
/// let draft = Draft::new("parity", vec![node([1, 0]), node([0, 1]), node([1, 1])])?;
/// let code = draft.finish(None, Kernel::default())?;
/// assert_eq!((code.system().k(), code.check(Kernel::default()).repairs.download_ratio), (2, 2.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Draft {
    name: String,
    rows: Vec<Matrix>,
    recipes: Vec<Vec<Recipe>>,
    /// The k and d that its file names.
    pub(super) k: Option<usize>,
    pub(super) d: Option<usize>,
    pub(super) warning: Option<String>,
    notation: Notation,
    search_effort: usize,
}

impl Draft {
    /// A code in which node i stores `rows[i]`.
    ///
    /// # Errors
    ///
    /// Unless they are over GF(2^8), of one width and within the limits of coding, and some row
    /// follows from the others.
    pub fn new(name: impl Into<String>, rows: Vec<Matrix>) -> Result<Self, CodeError> {
        Self::written_in(Notation::plain(), name.into(), rows)
    }

    pub(super) fn written_in(
        notation: Notation,
        name: String,
        rows: Vec<Matrix>,
    ) -> Result<Self, CodeError> {
        if rows.len() < 2 {
            return Err(SystemError::NodeCount { n: rows.len() }.into());
        }
        let (width, field) = (rows[0].column_count(), notation.field());
        if rows.iter().any(|own| (own.field(), own.column_count()) != (field, width)) {
            return Err(CodeError::malformed("every row must be B elements of GF(2^8), for one B"));
        }
        if width == 0 || rows.iter().all(|own| own.row_count() == 0) {
            return Err(CodeError::malformed("the code stores nothing; give its nodes some rows"));
        }
        let pieces = |symbols: usize| (symbols * field.pieces()) as u64;
        if !fits(rows.iter().map(|own| pieces(own.row_count())), pieces(width)) {
            return Err(CodeError::TooLarge);
        }
        check_redundancy(&rows)?;
        Ok(Self {
            name,
            recipes: vec![Vec::new(); rows.len()],
            rows,
            k: None,
            d: None,
            warning: None,
            notation,
            search_effort: 1,
        })
    }

    /// Gives the search for repairs so many times its usual work, which is a few seconds at most.
    #[must_use]
    pub fn with_search_effort(self, effort: usize) -> Self {
        Self { search_effort: effort.max(1), ..self }
    }

    /// What in its file may not have been read as it was meant, with the mend.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// The number of nodes.
    pub fn n(&self) -> usize {
        self.rows.len()
    }

    /// Adds a repair of `node`, in which each helper applies its matrix. A `mix` is checked against it.
    ///
    /// # Errors
    ///
    /// If a node or a shape does not fit, or the mix does not give the node back.
    pub fn add_repair(
        &mut self,
        node: NodeId,
        helpers: Vec<(NodeId, Matrix)>,
        mix: Option<&Matrix>,
    ) -> Result<(), CodeError> {
        self.add_recipe(node, Recipe::fixed(helpers), mix)
    }

    pub(super) fn add_recipe(
        &mut self,
        node: NodeId,
        recipe: Recipe,
        mix: Option<&Matrix>,
    ) -> Result<(), CodeError> {
        let helpers = recipe.parts.iter().map(|part| part.helper).collect_vec();
        let own = self.rows_of(node)?;
        let wrong = |fault| Err(CodeError::WrongRepair { node, helpers: helpers.clone(), fault });
        for part in &recipe.parts {
            let alpha = self.rows_of(part.helper)?.row_count();
            if (part.matrix.field(), part.matrix.column_count()) != (own.field(), alpha) {
                return wrong(
                    "a helper's matrix must have a column for each symbol that it stores",
                );
            }
            if part.matrix.row_count() > alpha {
                return wrong("a helper sends more symbols than it stores; leave some rows out");
            }
        }
        if helpers.contains(&node) || !helpers.iter().all_unique() {
            return wrong("list each helper once, and not the node itself");
        }
        let required = recipe.parts.iter().filter(|part| part.is_required).count();
        if !(required..=helpers.len()).contains(&recipe.needed) {
            return wrong("`choose` must lie between the required helpers and all that are listed");
        }
        if let Some(mix) = mix {
            let (all, kernel) = (helpers.iter().copied().sorted().collect_vec(), Kernel::default());
            let rows_of = |helper: NodeId| &self.rows[helper.index()];
            let received = recipe.download(&all, rows_of, own, kernel).rows;
            if (mix.field(), mix.column_count()) != (own.field(), received.row_count()) {
                return wrong("its `mix` must have a column for each symbol received");
            }
            if mix.times(&received, kernel) != *own {
                return wrong("its `mix` gives other rows; check the matrices, or leave `mix` out");
            }
        }
        // A transcript has the same repair many times over.
        if !self.recipes[node.index()].contains(&recipe) {
            self.recipes[node.index()].push(recipe);
        }
        Ok(())
    }

    /// What the helpers apply, in every repair so far.
    pub(super) fn helper_matrices(&self) -> impl Iterator<Item = &Matrix> {
        self.recipes.iter().flatten().flat_map(|recipe| &recipe.parts).map(|part| &*part.matrix)
    }

    pub(super) fn rows_of(&self, node: NodeId) -> Result<&Matrix, SystemError> {
        self.rows.get(node.index()).ok_or(SystemError::UnknownNode { node, n: self.n() })
    }

    /// The k that the code came with, or else the fewest nodes that always decode.
    pub fn k(&self, kernel: Kernel) -> usize {
        let least = || {
            let by_count = self.rows[0].column_count().div_ceil(self.rows[0].row_count().max(1));
            let survives =
                LossRanker::new(&self.rows, kernel).survives(self.n().saturating_sub(by_count));
            self.n() - survives.max(1)
        };
        self.k.unwrap_or_else(least)
    }

    /// The most helpers that the code came with, if it names any.
    pub fn d(&self) -> Option<usize> {
        self.d
    }

    /// Tries the repairs, and searches for those of nodes that have none.
    ///
    /// `asked` gives k, the most helpers, and the nodes' names and racks. The code's own system has
    /// its real α, and on each link the most that a repair sends.
    ///
    /// # Errors
    ///
    /// If a repair does not give its node back, or `asked` has another number of nodes.
    pub fn finish(
        mut self,
        asked: Option<&System>,
        kernel: Kernel,
    ) -> Result<LinearCode, CodeError> {
        let n = self.n();
        let (k, most_helpers, nodes) = match asked {
            Some(asked) => (asked.k(), asked.d(), asked.nodes().to_vec()),
            None => (self.k(kernel), self.d.unwrap_or(n - 1), vec![Node::new(0); n]),
        };
        if nodes.len() != n {
            return Err(CodeError::malformed(format!(
                "the code has {n} nodes and the scenario {}; make them agree, or leave `nodes` out",
                nodes.len()
            )));
        }
        let unrepaired = self.recipes.iter().positions(Vec::is_empty).collect_vec();
        let found =
            whole_symbol_repairs(&self.rows, &unrepaired, most_helpers, self.search_effort, kernel);
        let is_known_least =
            (!found.is_empty()).then(|| found.iter().all(|&(_, is_least)| is_least));
        for (node, (recipe, _)) in unrepaired.into_iter().zip(found) {
            self.recipes[node].extend(recipe);
        }
        let d = self.recipes.iter().flatten().map(|recipe| recipe.needed).fold(k, usize::max);
        let sized = |(node, own): (Node, &Matrix)| Node { alpha: own.row_count() as u64, ..node };
        let nodes = nodes.into_iter().zip(&self.rows).map(sized).collect();
        let code = LinearCode {
            system: System::new(k, d, nodes, self.links(), Vec::new())?,
            name: self.name,
            description: Description {
                field: self.notation.field(),
                ..Description::exact(Kind::Custom, None)
            },
            notation: self.notation,
            warning: self.warning,
            rows: self.rows,
            structure: None,
            recipes: self.recipes,
            is_known_least,
            is_proved: false,
            spare: 0,
        };
        code.check_repairs(kernel)?;
        Ok(code)
    }

    /// A link that no repair uses would carry all that its helper stores, in a fallback.
    fn links(&self) -> Links {
        let mut sent = vec![vec![None; self.n()]; self.n()];
        for (newcomer, recipes) in self.recipes.iter().enumerate() {
            for part in recipes.iter().flat_map(|recipe| &recipe.parts) {
                let link = &mut sent[part.helper.index()][newcomer];
                *link = Some(part.matrix.row_count()).max(*link);
            }
        }
        let betas = sent.iter().zip(&self.rows).enumerate().map(|(helper, (sent, own))| {
            let beta = |to: usize| sent[to].unwrap_or(own.row_count()) as u64;
            (0..self.n()).map(|to| if to == helper { 0 } else { beta(to) }).collect_vec()
        });
        let betas = betas.collect_vec();
        let one_beta = |(helper, row): (usize, &Vec<u64>)| {
            (0..self.n()).filter(|&to| to != helper).map(|to| row[to]).all_equal_value().ok()
        };
        let per_helper: Option<_> = betas.iter().enumerate().map(one_beta).collect();
        per_helper.map_or(Links::Matrix(betas), Links::PerHelper)
    }
}

/// Rows that are all independent protect nothing. They are most likely those of a generator matrix
/// as textbooks print it, with a column for each node.
fn check_redundancy(rows: &[Matrix]) -> Result<(), CodeError> {
    let all = rows[0].with_rows(rows.iter().flat_map(Matrix::rows));
    let (stored, width) = (all.row_count(), all.column_count());
    if stored > width || all.rank(Kernel::default()) < stored {
        return Ok(());
    }
    Err(CodeError::malformed(format!(
        "the nodes store {stored} independent symbols of a file of {width}, so nothing that is lost \
         can be repaired. If this is a generator matrix with a column for each node, transpose it \
         or give it as `generator`; otherwise add a node with a parity"
    )))
}
