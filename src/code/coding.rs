//! The cheapest way from some symbols of an exact code to others: sparse steps, where it has them.
//!
//! A stored symbol is named by its place among the rows of all nodes, stacked.

use std::ops::Range;

use itertools::Itertools;

use super::LinearCode;
use super::recipe::Download;
use crate::gf::{Kernel, Matrix, Prepared, Transform};
use crate::system::NodeId;

/// Where a shortcut starts or ends.
#[derive(Clone, Copy)]
pub(crate) enum Symbols<'a> {
    File,
    /// By their places.
    Stored(&'a [usize]),
}

impl LinearCode {
    /// The places of the symbols that `node` stores.
    pub(crate) fn places(&self, node: NodeId) -> Range<usize> {
        let first = self.rows[..node.index()].iter().map(Matrix::row_count).sum();
        first..first + self.rows(node).row_count()
    }

    /// The places of the file's own symbols, in a code that has sparse steps.
    pub(crate) fn file_places(&self) -> Option<&[usize]> {
        Some(self.structure.as_ref()?.file())
    }

    /// Sparse steps from the symbols `given` to those `wanted`, if the code has any that beat one
    /// product.
    pub(crate) fn shortcut(
        &self,
        given: Symbols<'_>,
        wanted: Symbols<'_>,
        kernel: Kernel,
    ) -> Option<Transform> {
        let structure = self.structure.as_ref()?;
        let [given, wanted] = [given, wanted].map(|symbols| match symbols {
            Symbols::File => structure.file(),
            Symbols::Stored(places) => places,
        });
        let circuit = structure.circuit(given, wanted, kernel)?;
        circuit.beats_one_product().then(|| circuit.into_transform(kernel))
    }

    /// The newcomer's mix, which makes the rows of `node` from those of `download`, if any does.
    pub(crate) fn mix(
        &self,
        node: NodeId,
        download: &Download<'_>,
        kernel: Kernel,
    ) -> Option<Prepared> {
        match self.mix_in_steps(node, download, kernel) {
            Some(steps) => Some(Prepared::from(steps)),
            None => download.rows.solve(self.rows(node), kernel).map(Prepared::from),
        }
    }

    /// The same as a shortcut, where the helpers send stored symbols as they are. It is tried on the
    /// rows before it is trusted.
    fn mix_in_steps(
        &self,
        node: NodeId,
        download: &Download<'_>,
        kernel: Kernel,
    ) -> Option<Transform> {
        self.structure.as_ref()?;
        let mut sent = Vec::new();
        for (helper, matrix) in &download.parts {
            let first = self.places(*helper).start;
            sent.extend(matrix.selected_columns()?.into_iter().map(|column| first + column));
        }
        let steps = self.shortcut(
            Symbols::Stored(&sent),
            Symbols::Stored(&self.places(node).collect_vec()),
            kernel,
        )?;
        (steps.times(self.file_symbols(), download.rows.rows()) == *self.rows(node))
            .then_some(steps)
    }
}
