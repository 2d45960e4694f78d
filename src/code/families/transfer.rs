//! Repair by transfer: each link holds β symbols of an MDS code, stored at both its ends.
//!
//! It is the minimum-bandwidth code of Shah, Rashmi, Kumar and Ramchandran (2012), here on links
//! that may differ. `docs/model.md` shows that it meets the capacity.

use itertools::Itertools;
use num_integer::gcd;

use super::family::{Family, Layout, Misfit, Parts, Request};
use super::parts::{FIELD_SIZE, interleaved_mds, others, systematic};
use super::shape::resized;
use crate::capacity;
use crate::code::{MAX_CODED_NODES, Recipe};
use crate::gf::{Field, Kernel, Matrix};
use crate::system::{NodeId, System};

pub(super) const FAMILY: Family =
    Family { lay_out, build, is_proved: |_| true, can_outvote: false };

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let asked = request.system;
    let (n, k) = (asked.n(), asked.k());
    if n > MAX_CODED_NODES {
        return Err(Misfit::TooLarge);
    }
    if asked.d() != n - 1 {
        let nearest = format!("the nearest that it takes is d = {}", n - 1);
        return Err(Misfit::unsuited("needs every other node as a helper", nearest));
    }
    if let Some((a, b)) = edges(asked).find(|&(a, b)| asked.link(a, b) != asked.link(b, a)) {
        let (there, back) = (asked.link(a, b), asked.link(b, a));
        let need = format!(
            "needs links that carry as much each way, but node {a} sends node {b} {there} and gets {back}"
        );
        return Err(Misfit::unsuited(need, "the nearest that it takes has the lesser both ways"));
    }
    let symbols: u128 = edges(asked).map(|(a, b)| u128::from(asked.link(a, b))).sum();
    if symbols > FIELD_SIZE as u128 * u128::from(copies(asked)) {
        let need = format!("has at most {FIELD_SIZE} distinct symbols on all its links");
        let nearest = format!("the nearest that it takes is n = {} with equal links", n.min(23));
        return Err(Misfit::unsuited(need, nearest));
    }
    let alphas = asked.ids().map(|node| others(asked, node).map(|it| asked.link(node, it)).sum());
    let system = resized(asked, k, n - 1, alphas.collect(), asked.links().clone())?;
    // Both are the least weight of the links that touch k nodes.
    match capacity::exact(&system).map(|exact| exact.symbols) {
        Ok(0) => Err(Misfit::unsuited("holds nothing where k nodes have no link", "raise their β")),
        Ok(file_symbols) => Ok(Layout::new(system, file_symbols)),
        Err(cause) => Err(Misfit::unsuited("is sized by the capacity", cause.to_string())),
    }
}

fn edges(system: &System) -> impl Iterator<Item = (NodeId, NodeId)> + use<> {
    system.ids().array_combinations().map(|[a, b]| (a, b))
}

/// A factor that all β share costs no field elements: the code is repeated so many times.
fn copies(system: &System) -> u64 {
    edges(system).map(|(a, b)| system.link(a, b)).fold(0, gcd)
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let (system, file_symbols) = (&layout.system, layout.file_symbols as usize);
    let on_link = |(a, b)| std::iter::repeat_n([a, b], system.link(a, b) as usize);
    let ends = edges(system).flat_map(on_link).collect_vec();
    let held_by = |node| ends.iter().positions(move |ends| ends.contains(&node));
    let recipe = |node| {
        let parts = others(system, node).map(|helper| {
            let shared = held_by(helper).positions(|symbol| ends[symbol].contains(&node));
            let alpha = system.alpha(helper) as usize;
            (helper, Matrix::selection(Field::BYTE, &shared.collect_vec(), alpha))
        });
        Recipe::fixed(parts)
    };
    let symbols = interleaved_mds(ends.len(), file_symbols, copies(system) as usize);
    let rows = systematic(&symbols.picked(system.ids().flat_map(held_by)), 0, kernel);
    Parts::of_rows(rows, system.ids().map(recipe))
}
