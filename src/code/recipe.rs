//! A repair scheme of an exact code: which matrix each helper applies for one newcomer.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::gf::{Echelon, Kernel, Matrix};
use crate::system::{NodeId, binomial};

/// One way to repair a node, from any `needed` of its parts that take in the required ones.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub parts: Vec<HelperMatrix>,
    pub needed: usize,
    /// Whether symbols that follow from those sent before them are left out.
    pub trims: bool,
}

/// What one helper sends: a row per symbol, a column per symbol that it stores.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct HelperMatrix {
    pub helper: NodeId,
    pub matrix: Arc<Matrix>,
    pub is_required: bool,
}

/// A recipe carried out on coefficients.
pub(crate) struct Download<'a> {
    pub parts: Vec<(NodeId, Cow<'a, Matrix>)>,
    /// The rows that arrive.
    pub rows: Matrix,
}

impl Recipe {
    /// A repair from exactly these helpers.
    pub fn fixed(parts: impl IntoIterator<Item = (NodeId, Matrix)>) -> Self {
        let part =
            |(helper, matrix)| HelperMatrix { helper, matrix: Arc::new(matrix), is_required: true };
        let parts = parts.into_iter().map(part).collect_vec();
        Self { needed: parts.len(), parts, trims: false }
    }

    /// A repair from any `needed` of `helpers`, which all apply the same matrix.
    pub fn any(needed: usize, helpers: impl Iterator<Item = NodeId>, matrix: Matrix) -> Self {
        let matrix = Arc::new(matrix);
        let part = |helper| HelperMatrix { helper, matrix: matrix.clone(), is_required: false };
        Self { parts: helpers.map(part).collect(), needed, trims: false }
    }

    /// The required helpers, those of the others that are up, and how many of those must join.
    pub fn split(
        &self,
        is_up: impl Fn(NodeId) -> bool,
    ) -> Option<(Vec<NodeId>, Vec<NodeId>, usize)> {
        let helpers = |is_required| {
            let parts = self.parts.iter().filter(move |part| part.is_required == is_required);
            parts.map(|part| part.helper)
        };
        let (required, others) =
            (helpers(true).collect_vec(), helpers(false).filter(|&it| is_up(it)).collect_vec());
        let more = self.needed - required.len();
        (required.iter().all(|&it| is_up(it)) && others.len() >= more)
            .then_some((required, others, more))
    }

    /// How many sets of helpers it has.
    pub fn set_count(&self) -> u128 {
        self.split(|_| true).map_or(0, |(_, others, more)| binomial(others.len(), more))
    }

    /// Every set of helpers if there are at most `most`, and else a sample. Each is ascending.
    pub fn helper_sets(&self, most: usize, rng: &mut impl Rng) -> Vec<Vec<NodeId>> {
        let Some((required, others, more)) = self.split(|_| true) else { return Vec::new() };
        let picks = if self.set_count() <= most as u128 {
            others.into_iter().combinations(more).collect_vec()
        } else {
            (0..most).map(|_| others.sample(rng, more).copied().collect()).collect()
        };
        let whole = |pick: Vec<_>| required.iter().copied().chain(pick).sorted().collect_vec();
        picks.into_iter().map(whole).unique().collect()
    }

    /// The symbols that `helper` sends before any trimming.
    pub fn sent_by(&self, helper: NodeId) -> usize {
        let part = self.parts.iter().find(|part| part.helper == helper);
        part.map_or(0, |part| part.matrix.row_count())
    }

    /// What `helpers`, ascending, send if they hold `rows_of` them, each of the field and width of `like`.
    pub fn download<'a, 'r>(
        &'a self,
        helpers: &[NodeId],
        rows_of: impl Fn(NodeId) -> &'r Matrix,
        like: &Matrix,
        kernel: Kernel,
    ) -> Download<'a> {
        let mut span =
            self.trims.then(|| Echelon::new_in(like.field(), like.column_count(), kernel));
        let send = |part: &'a HelperMatrix| {
            let sent = part.matrix.times(rows_of(part.helper), kernel);
            match span.as_mut().map(|span| span.insert_all(sent.rows())) {
                Some(new) => {
                    ((part.helper, Cow::Owned(part.matrix.picked(new.clone()))), sent.picked(new))
                }
                None => ((part.helper, Cow::Borrowed(&*part.matrix)), sent),
            }
        };
        let parts = self.parts.iter().filter(|part| helpers.binary_search(&part.helper).is_ok());
        let (parts, sent): (_, Vec<_>) = parts.map(send).unzip();
        Download { parts, rows: like.with_rows(sent.iter().flat_map(Matrix::rows)) }
    }
}

impl Download<'_> {
    /// The runs of adjacent symbols that the helpers read.
    pub fn seeks(&self) -> usize {
        self.parts.iter().map(|(_, matrix)| matrix.used_column_runs().len()).sum()
    }

    /// The stored symbols that the helpers read: those with a weight that is not zero.
    pub fn symbols_read(&self) -> usize {
        self.parts.iter().map(|(_, matrix)| matrix.used_columns().len()).sum()
    }
}
