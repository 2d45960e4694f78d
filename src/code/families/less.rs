//! LESS, the code of layered extended sub-stripes (*LESS is More for I/O-Efficient Repairs in
//! Erasure-Coded Storage*, FAST 2026).
//!
//! The nodes form α + 1 groups. Extended sub-stripe z has symbol z of every node, and all symbols of
//! the nodes of group z. It satisfies n − k Vandermonde checks, with a point for each stored symbol. The
//! sum of all α is one more of the kind, for the last group. A node is rebuilt within that of its group.

use std::ops::Range;
use std::sync::Arc;

use itertools::{Itertools, iproduct};

use super::family::{Family, Layout, Misfit, Parts, Request};
use super::parts::{FIELD_SIZE, even_groups, others};
use super::shape::{Shape, resized};
use crate::code::Recipe;
use crate::code::recipe::HelperMatrix;
use crate::gf::{Field, Kernel, Matrix, Spans, element};
use crate::progress;
use crate::system::{Links, NodeId, binomial};

/// The search for points ranks every loss of n − k nodes, which is the proof.
pub(super) const FAMILY: Family =
    Family { lay_out, build, is_proved: |_| true, can_outvote: false };

const USUAL_ALPHA: usize = 4;
/// Each loss through a node fails at about one in 255 of its points, so more would leave none.
const MAX_LOSSES_THROUGH_A_NODE: u128 = 1100;
const MAX_PARITY_SYMBOLS: usize = 64;
/// After so many draws for one node, the points before it are taken to be at fault.
const DRAWS_PER_NODE: usize = 1000;

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let Shape { n, k, d } = Shape::of(request.system);
    let most_alpha = (d - k + 1).min((FIELD_SIZE - 1) / n).min(MAX_PARITY_SYMBOLS / (n - k));
    let of_nodes = request.system.nodes().iter().map(|node| node.alpha as usize).all_equal_value();
    let of_nodes = of_nodes.ok().filter(|alpha| (2..=most_alpha).contains(alpha));
    let alpha = request.alpha.or(of_nodes).unwrap_or(USUAL_ALPHA.min(most_alpha));
    if d == k {
        let nearest = format!("the nearest that it takes is n = {}, d = {}", n.max(k + 2), k + 1);
        return Err(Misfit::unsuited("needs d above k", nearest));
    }
    if most_alpha < 2 || binomial(n - 1, n - k - 1) > MAX_LOSSES_THROUGH_A_NODE {
        let need = "needs a larger field than GF(2^8) for so many nodes and parities";
        return Err(Misfit::unsuited(
            need,
            "it takes up to 127 nodes with 2 parities, 48 with 3, 20 with 4 and 15 with 5",
        ));
    }
    if !(2..=most_alpha).contains(&alpha) {
        let nearest = format!("the nearest that it takes is α = {}", alpha.clamp(2, most_alpha));
        return Err(Misfit::unsuited(
            format!("needs α from 2 to {most_alpha} at this n, k and d"),
            nearest,
        ));
    }
    let helpers = (k + alpha - 1).max(n.div_ceil(alpha + 1) - 1);
    if helpers > d {
        return Err(Misfit::unsuited(
            "needs a node's whole group among its helpers",
            format!("the nearest that it takes is d = {helpers}"),
        ));
    }
    let alphas = vec![alpha as u64; n];
    let system = resized(request.system, k, helpers, alphas.clone(), Links::PerHelper(alphas))?;
    Ok(Layout { alpha: Some(alpha), ..Layout::new(system, (k * alpha) as u64) })
}

struct Stripes {
    alpha: usize,
    parities: usize,
    groups: Vec<Range<usize>>,
}

impl Stripes {
    fn group_of(&self, node: usize) -> usize {
        self.groups.partition_point(|group| group.end <= node)
    }

    /// For each symbol of `node`, its weight in every check, if its symbols have these `points`.
    fn checks(&self, node: usize, points: &[u8]) -> Matrix {
        let mut checks = Matrix::zero(self.alpha, self.alpha * self.parities);
        for (symbol, row) in checks.rows_mut().enumerate() {
            let stripes = row.chunks_mut(self.parities).enumerate();
            for (_, weights) in
                stripes.filter(|&(stripe, _)| stripe == symbol || stripe == self.group_of(node))
            {
                weights
                    .iter_mut()
                    .zip(element::powers(points[symbol]))
                    .for_each(|(it, power)| *it = power);
            }
        }
        checks
    }

    /// Every node's [`Self::checks`], with points for which any loss of n − k nodes is survived. They are
    /// drawn node by node, from a stream of bytes that no release may change.
    fn search(&self, n: usize, kernel: Kernel) -> Vec<Matrix> {
        let mut stream = blake3::Hasher::new().update(b"LESS").finalize_xof();
        let (mut nodes, mut free, mut draws) = (Vec::new(), (1..=u8::MAX).collect_vec(), 0);
        while nodes.len() < n {
            progress::checkpoint();
            for place in 0..self.alpha {
                let mut bytes = [0; 2];
                stream.fill(&mut bytes);
                let other = place + usize::from(u16::from_le_bytes(bytes)) % (free.len() - place);
                free.swap(place, other);
            }
            nodes.push(self.checks(nodes.len(), &free[..self.alpha]));
            draws += 1;
            if self.survives_losses_through_last(&nodes, kernel) {
                (free, draws) = (free.split_off(self.alpha), 0);
            } else if draws < DRAWS_PER_NODE {
                nodes.pop();
            } else {
                (nodes, free, draws) = (Vec::new(), (1..=u8::MAX).collect(), 0);
            }
        }
        nodes
    }

    fn survives_losses_through_last(&self, nodes: &[Matrix], kernel: Kernel) -> bool {
        let (lost, last_first) = (nodes.len().min(self.parities), nodes.iter().rev().map(Some));
        let mut spans = Spans::new(Field::BYTE, self.alpha * self.parities, last_first, kernel);
        let mut losses = (1..nodes.len()).combinations(lost - 1);
        losses.all(|others| spans.rank([0].into_iter().chain(others)) == lost * self.alpha)
    }
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let (system, Shape { n, k, d }) = (&layout.system, Shape::of(&layout.system));
    let alpha = layout.alpha.expect("LESS is laid out with its α");
    let stripes = Stripes { alpha, parities: n - k, groups: even_groups(n, alpha + 1) };
    let nodes = stripes.search(n, kernel);
    let checks =
        nodes[0].with_rows(iproduct!(&nodes, 0..alpha).map(|(node, symbol)| node.row(symbol)));
    let whole = Arc::new(Matrix::identity(alpha));
    let singles = (0..alpha)
        .map(|symbol| Arc::new(Matrix::selection(Field::BYTE, &[symbol], alpha)))
        .collect_vec();
    let recipe = |newcomer: NodeId| {
        let own = stripes.group_of(newcomer.index());
        let part = |helper: NodeId| {
            let group = stripes.group_of(helper.index());
            // In the sum of all sub-stripes, a symbol that is in two of them cancels.
            let matrix =
                if group == own { &whole } else { &singles[if own < alpha { own } else { group }] };
            HelperMatrix { helper, matrix: matrix.clone(), is_required: group == own }
        };
        Recipe { parts: others(system, newcomer).map(part).collect(), needed: d, trims: false }
    };
    Parts::of_rows(checks.transposed().null_space(kernel).transposed(), system.ids().map(recipe))
}
