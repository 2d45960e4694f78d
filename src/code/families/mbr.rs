//! The minimum-bandwidth regenerating (MBR) code of Rashmi, Shah and Kumar's product-matrix
//! construction (IEEE Transactions on Information Theory, 2011).
//!
//! The file fills a symmetric d × d matrix M that is zero outside its first k rows and columns.
//! Node i stores ψ_iᵀM for a Vandermonde row ψ_i, and sends newcomer j that times ψ_j.

use std::sync::Arc;

use itertools::Itertools;

use super::family::{Family, Layout, Parts};
use super::parts::{FIELD_SIZE, others, point, symmetric_place, under_identity};
use super::shape::{Need, Shape, Size, TOO_LONG, equal_nodes};
use crate::code::Recipe;
use crate::code::structure::Structure;
use crate::gf::{Kernel, Matrix, element};
use crate::system::NodeId;

pub(super) const FAMILY: Family = Family {
    lay_out: |request| equal_nodes(request.system, size),
    build,
    is_proved: |_| true,
    can_outvote: true,
};

fn size(Shape { n, k, d }: Shape) -> Result<Size, Need> {
    let size = Size { alpha: d as u64, beta: 1, file: file_symbols(k, d) as u64 };
    if n <= FIELD_SIZE { Ok(size) } else { Err(TOO_LONG) }
}

fn file_symbols(k: usize, d: usize) -> usize {
    k * d - k * (k - 1) / 2
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let (system, Shape { n, k, d }) = (&layout.system, Shape::needed_by(layout));
    let psi = |node: usize| element::powers(point(node)).take(d).collect_vec();
    // Node i has i of its symbols in common with those before it.
    let file = (0..k).flat_map(|node| node * d..(node + 1) * d - node).collect();
    let mut structure = Structure::new(n * d, file);
    let entries = structure.add_variables(symmetric_place(0, d));
    // What two nodes send each other is the same both ways, as M is symmetric.
    let sent = structure.add_variables(symmetric_place(0, n));
    let zero = structure.zero();
    let entry = |row: usize, column: usize| {
        if row.min(column) < k { entries + symmetric_place(row, column) } else { zero }
    };
    // It takes a vector to itself, and to its product with each ψ.
    let generator = Arc::new(under_identity(d, (0..n).map(psi)));
    for column in 0..d {
        let stored = (0..n).map(|node| node * d + column);
        structure.relate(&generator, (0..d).map(|row| entry(row, column)).chain(stored));
    }
    for node in 0..n {
        let exchanged = (0..n).map(|other| sent + symmetric_place(node, other));
        structure.relate(&generator, (node * d..(node + 1) * d).chain(exchanged));
    }
    let recipe = |node: NodeId| {
        Recipe::any(
            system.d(),
            others(system, node),
            Matrix::from_rows(d, [&psi(node.index())[..]]),
        )
    };
    Parts::of_structure(structure, system.ids().map(recipe), kernel)
}
