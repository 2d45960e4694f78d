//! Systematic Cauchy Reed–Solomon, with α shards on a node. A repair downloads B shards from k nodes.

use std::sync::Arc;

use itertools::Itertools;
use num_integer::gcd;

use super::family::{Family, Layout, Misfit, Parts, Request};
use super::parts::{FIELD_SIZE, interleaved_mds, others};
use super::shape::resized;
use crate::code::Recipe;
use crate::code::recipe::HelperMatrix;
use crate::gf::{Kernel, Matrix};
use crate::system::{Links, System};

pub(super) const FAMILY: Family =
    Family { lay_out, build, is_proved: |_| true, can_outvote: false };

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let asked = request.system;
    let alphas = asked.nodes().iter().map(|node| node.alpha).collect_vec();
    let file_symbols = alphas.iter().k_smallest(asked.k()).sum();
    if file_symbols == 0 {
        return Err(Misfit::unsuited("holds nothing where k nodes have α = 0", "raise them to 1"));
    }
    let shards = asked.total_alpha() / copies(asked);
    if shards > FIELD_SIZE as u64 {
        let scaled =
            |alpha: &u64| u128::from(*alpha) * FIELD_SIZE as u128 / u128::from(asked.total_alpha());
        let nearest = if asked.n() <= FIELD_SIZE {
            format!("the nearest that it takes is α = {}", alphas.iter().map(scaled).join(","))
        } else {
            format!("the nearest that it takes is n = {FIELD_SIZE}")
        };
        let need = format!("has at most {FIELD_SIZE} distinct shards, not {shards}");
        return Err(Misfit::unsuited(need, nearest));
    }
    let system = resized(asked, asked.k(), asked.k(), alphas.clone(), Links::PerHelper(alphas))?;
    Ok(Layout::new(system, file_symbols))
}

/// A factor that all α share costs no field elements: the code is repeated so many times.
fn copies(system: &System) -> u64 {
    system.nodes().iter().map(|node| node.alpha).fold(0, gcd)
}

fn build(layout: &Layout, _: Kernel) -> Parts {
    let (system, file_symbols) = (&layout.system, layout.file_symbols as usize);
    let whole = |node| Arc::new(Matrix::identity(system.alpha(node) as usize));
    let wholes = system.ids().map(whole).collect_vec();
    let recipe = |node| {
        let parts = others(system, node).map(|helper| HelperMatrix {
            helper,
            matrix: wholes[helper.index()].clone(),
            is_required: false,
        });
        // k unequal nodes may hold more than the file, and need not send it all.
        let trims = !wholes.iter().all_equal();
        match system.alpha(node) {
            0 => Recipe::fixed([]),
            _ => Recipe { parts: parts.collect(), needed: system.k(), trims },
        }
    };
    let rows =
        interleaved_mds(system.total_alpha() as usize, file_symbols, copies(system) as usize);
    Parts::of_rows(rows, system.ids().map(recipe))
}
