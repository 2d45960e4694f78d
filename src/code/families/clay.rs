//! The coupled-layer code of Vajha and others (*Clay Codes*, FAST 2018), shortened where
//! q = d − k + 1 does not divide n.
//!
//! Nodes (x, y) lie on a q × t grid, and each has a symbol in every layer z of {0…q−1}^t. A layer's
//! uncoupled symbols are a word of an MDS code. Where z_y ≠ x, the node stores its own plus γ times
//! that of node (z_y, y), in the layer that has x in place y.

use std::sync::Arc;

use itertools::{Itertools, iproduct};

use super::family::{Family, Layout, Parts};
use super::parts::{FIELD_SIZE, mds, others};
use super::shape::{Need, Shape, Size, TOO_LARGE, TOO_LONG, equal_nodes};
use crate::code::Recipe;
use crate::code::structure::Structure;
use crate::codec::MAX_FILE_SYMBOLS;
use crate::gf::{Field, Kernel, Matrix};
use crate::system::NodeId;

pub(super) const FAMILY: Family = Family {
    lay_out: |request| equal_nodes(request.system, size),
    build,
    is_proved: |_| true,
    can_outvote: false,
};

/// The coupling coefficient γ, which may be anything but 0 and 1.
const GAMMA: u8 = 2;

/// The side of the grid, its columns, and the nodes that shortening drops.
fn grid(Shape { n, k, d }: Shape) -> (usize, usize, usize) {
    let q = d - k + 1;
    (q, n.div_ceil(q), n.next_multiple_of(q) - n)
}

fn size(shape: Shape) -> Result<Size, Need> {
    let (q, t, dropped) = grid(shape);
    let alpha = (q as u64).saturating_pow(t as u32);
    if q == 1 {
        return Err("needs d above k");
    }
    if q * t > FIELD_SIZE {
        return Err(TOO_LONG);
    }
    // The code is built at its full length before it is shortened.
    if alpha.saturating_mul((shape.k + dropped) as u64) > 2 * MAX_FILE_SYMBOLS as u64 {
        return Err(TOO_LARGE);
    }
    Ok(Size { alpha, beta: alpha / q as u64, file: shape.k as u64 * alpha })
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let system = &layout.system;
    let (q, t, dropped) = grid(Shape::of(system));
    let (alpha, dimension) = (q.pow(t as u32), system.k() + dropped);
    let place_value = |node: usize| q.pow((node / q) as u32);
    let digit = |layer: usize, node: usize| layer / place_value(node) % q;
    let stored_count = system.n() * alpha;
    let mut structure = Structure::new(stored_count, (0..system.k() * alpha).collect());
    let layer_code = Arc::new(mds(q * t, dimension));
    // Two uncoupled symbols, and then the two stored ones that are made of them.
    let pair_code =
        Arc::new(Matrix::from_rows(2, [&[1, 0][..], &[0, 1], &[1, GAMMA], &[GAMMA, 1]]));
    let mut uncoupled = vec![vec![structure.zero(); q * t]; alpha];
    for (layer, node) in iproduct!(0..alpha, 0..q * t) {
        let stored = |node, layer| structure.shortened(node * alpha + layer, dropped * alpha);
        let (x, z) = (node % q, digit(layer, node));
        if x == z {
            uncoupled[layer][node] = stored(node, layer);
        } else if x < z {
            let (partner, its_layer) = (node - x + z, layer - (z - x) * place_value(node));
            let coupled = [stored(node, layer), stored(partner, its_layer)];
            let first = structure.add_variables(2);
            (uncoupled[layer][node], uncoupled[its_layer][partner]) = (first, first + 1);
            structure.relate(&pair_code, [first, first + 1].into_iter().chain(coupled));
        }
    }
    uncoupled.into_iter().for_each(|word| structure.relate(&layer_code, word));
    let recipe = |newcomer: NodeId| {
        let node = dropped + newcomer.index();
        let layers = (0..alpha).filter(|&layer| digit(layer, node) == node % q).collect_vec();
        let matrix = Matrix::selection(Field::BYTE, &layers, alpha);
        let mut recipe = Recipe::any(system.d(), others(system, newcomer), matrix);
        for part in &mut recipe.parts {
            part.is_required = (dropped + part.helper.index()) / q == node / q;
        }
        recipe
    };
    Parts::of_structure(structure, system.ids().map(recipe), kernel)
}
