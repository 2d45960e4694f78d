//! The minimum-storage regenerating (MSR) code of Rashmi, Shah and Kumar's product-matrix
//! construction (IEEE Transactions on Information Theory, 2011), shortened from d = 2k − 2.
//!
//! The file fills two symmetric α × α matrices S and T. Node i stores φ_iᵀS + x_i·φ_iᵀT, and sends
//! newcomer j that times φ_j. With φ_i the even powers of x_i, φ_i and x_i·φ_i are a Vandermonde row
//! between them, and squares are distinct in GF(2^8), so every element can be an x_i.

use std::sync::Arc;

use itertools::Itertools;

use super::family::{Family, Layout, Parts};
use super::parts::{FIELD_SIZE, others, point, symmetric_place, under_identity};
use super::shape::{Need, Shape, Size, TOO_LARGE, TOO_LONG, equal_nodes};
use crate::code::Recipe;
use crate::code::structure::Structure;
use crate::codec::MAX_FILE_SYMBOLS;
use crate::gf::{Kernel, Matrix, element};
use crate::system::NodeId;

pub(super) const FAMILY: Family = Family {
    lay_out: |request| equal_nodes(request.system, size),
    build,
    is_proved: |_| true,
    can_outvote: true,
};

fn size(Shape { n, k, d }: Shape) -> Result<Size, Need> {
    let dropped = (d + 2).checked_sub(2 * k).ok_or("needs d ≥ 2k − 2")?;
    let alpha = d - k + 1;
    if n + dropped > FIELD_SIZE {
        return Err(TOO_LONG);
    }
    // The code is built at its full length before it is shortened.
    if alpha * (alpha + 1) > 2 * MAX_FILE_SYMBOLS {
        return Err(TOO_LARGE);
    }
    Ok(Size { alpha: alpha as u64, beta: 1, file: (k * alpha) as u64 })
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let (system, Shape { n, k, d }) = (&layout.system, Shape::needed_by(layout));
    let (dropped, alpha) = (d + 2 - 2 * k, d - k + 1);
    let phi = |node: usize| element::powers(point(node)).step_by(2).take(alpha).collect_vec();
    let length = n + dropped;
    let mut structure = Structure::new(n * alpha, (0..k * alpha).collect());
    // For nodes i and j: φ_iᵀSφ_j and φ_iᵀTφ_j, which are symmetric, and what i sends to j.
    let [of_s, of_t] = [(); 2].map(|()| structure.add_variables(symmetric_place(0, length)));
    let first_sent = structure.add_variables(length * length);
    let sent = |from: usize, to: usize| first_sent + from * length + to;
    for [i, j] in (0..length).array_combinations() {
        let pair_code =
            Matrix::from_rows(2, [&[1, 0][..], &[0, 1], &[1, point(i)], &[1, point(j)]]);
        let place = symmetric_place(i, j);
        structure
            .relate(&Arc::new(pair_code), [of_s + place, of_t + place, sent(i, j), sent(j, i)]);
    }
    let node_code = Arc::new(under_identity(alpha, (0..length).map(phi)));
    let row_code = Arc::new(node_code.picked(alpha..alpha + length));
    for node in 0..length {
        let stored = (0..alpha).map(|it| structure.shortened(node * alpha + it, dropped * alpha));
        let word = stored.chain((0..length).map(|to| sent(node, to))).collect_vec();
        structure.relate(&node_code, word);
        for first in [of_s, of_t] {
            structure
                .relate(&row_code, (0..length).map(|other| first + symmetric_place(node, other)));
        }
    }
    let recipe = |node: NodeId| {
        let matrix = Matrix::from_rows(alpha, [&phi(dropped + node.index())[..]]);
        Recipe::any(system.d(), others(system, node), matrix)
    };
    Parts::of_structure(structure, system.ids().map(recipe), kernel)
}
