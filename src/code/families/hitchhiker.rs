//! Hitchhiker-XOR+, of Rashmi and others (*A "Hitchhiker's" Guide to Fast and Efficient Data
//! Reconstruction in Erasure-coded Data Centers*, SIGCOMM 2014).
//!
//! It is two Reed–Solomon stripes, a and b, whose second parity is a plain XOR. Each parity of b but the
//! first carries a *piggyback*: the XOR of a over one group of data nodes. A repair decodes b, and takes
//! the lost a out of its group's piggyback. The XOR parity's node also adds its b to its a, which makes
//! a piggyback for a last group at no cost in storage.

use std::ops::Range;

use itertools::Itertools;

use super::family::{Family, Layout, Misfit, Parts, Request};
use super::parts::{FIELD_SIZE, even_groups, mds, others};
use super::shape::{Need, Shape, Size, TOO_LONG, equal_nodes, with_helpers};
use crate::code::Recipe;
use crate::gf::{Field, Kernel, Matrix, element};
use crate::system::NodeId;

pub(super) const FAMILY: Family =
    Family { lay_out, build, is_proved: |_| true, can_outvote: false };

/// A node's symbols, and the parities that have a part of their own.
const A: usize = 0;
const B: usize = 1;
const PLAIN_PARITY: usize = 0;
const XOR_PARITY: usize = 1;

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let (layout, shape) = (equal_nodes(request.system, size)?, Shape::of(request.system));
    let helpers = if last_group(shape).is_empty() { shape.k + 1 } else { shape.n - 1 };
    with_helpers(layout, helpers)
}

fn size(Shape { n, k, d }: Shape) -> Result<Size, Need> {
    if d == k {
        return Err("needs d above k");
    }
    if n <= FIELD_SIZE { Ok(Size { alpha: 2, beta: 2, file: 2 * k as u64 }) } else { Err(TOO_LONG) }
}

/// The last data nodes: as many as make all repairs together cheapest. They need every other node.
fn last_group(Shape { n, k, d }: Shape) -> Range<usize> {
    let symbols_read = |&size: &usize| {
        let in_groups =
            even_groups(k - size, n - k - 1).into_iter().map(|it| it.len() * (k + it.len()));
        in_groups.sum::<usize>() + size * (n + size - 2)
    };
    let most = if d == n - 1 { k } else { 0 };
    k - (0..=most).min_by_key(symbols_read).unwrap_or(0)..k
}

fn build(layout: &Layout, _: Kernel) -> Parts {
    let (system, shape @ Shape { n, k, .. }) = (&layout.system, Shape::of(&layout.system));
    let groups = even_groups(last_group(shape).start, n - k - 1);
    // The parity that carries the piggyback of a data node, unless that is in the last group.
    let carrier =
        |node: usize| groups.iter().position(|group| group.contains(&node)).map(|it| it + 1);
    let cauchy = mds(n, k);
    // Scaling the columns keeps the code MDS, and makes one parity a XOR.
    let weight = |parity: usize, node: usize| {
        element::times(
            cauchy.row(k + parity)[node],
            element::inverse(cauchy.row(k + XOR_PARITY)[node]),
        )
    };
    let of_parity = |parity, symbol, node, stripe| match (symbol, stripe) {
        (A, A) | (B, B) => weight(parity, node),
        (B, A) => u8::from(carrier(node) == Some(parity)),
        _ => 0,
    };
    let rows = Matrix::from_fn(2 * n, 2 * k, |row, column| {
        let (symbol, node, stripe) = (row % 2, column / 2, column % 2);
        match (row / 2).checked_sub(k) {
            None => u8::from(row == column),
            Some(XOR_PARITY) if symbol == A => {
                of_parity(XOR_PARITY, A, node, stripe) ^ of_parity(XOR_PARITY, B, node, stripe)
            }
            Some(parity) => of_parity(parity, symbol, node, stripe),
        }
    });
    let recipe = |newcomer: NodeId| {
        let lost = newcomer.index();
        if lost >= k {
            return Recipe::any(k, others(system, newcomer), Matrix::identity(2));
        }
        let sent = |helper: usize| match (helper.checked_sub(k), carrier(lost)) {
            (None, own) if carrier(helper) == own => vec![A, B],
            (Some(XOR_PARITY), None) => vec![A],
            (None | Some(PLAIN_PARITY), _) | (_, None) => vec![B],
            (parity, own) if parity == own => vec![B],
            _ => Vec::new(),
        };
        let parts = others(system, newcomer).map(|helper| (helper, sent(helper.index())));
        let parts = parts.filter(|(_, symbols)| !symbols.is_empty()).collect_vec();
        Recipe::fixed(
            parts
                .into_iter()
                .map(|(it, symbols)| (it, Matrix::selection(Field::BYTE, &symbols, 2))),
        )
    };
    Parts::of_rows(rows, system.ids().map(recipe))
}
