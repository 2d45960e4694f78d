//! A whole copy on every node. Any one node decodes, and repairs another.

use super::family::{Family, Layout, Misfit, Parts, Request};
use super::parts::others;
use super::shape::resized;
use crate::code::Recipe;
use crate::gf::{Kernel, Matrix};
use crate::system::Links;

pub(super) const FAMILY: Family =
    Family { lay_out, build, is_proved: |_| true, can_outvote: false };

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let ones = vec![1; request.system.n()];
    let system = resized(request.system, 1, 1, ones.clone(), Links::PerHelper(ones))?;
    Ok(Layout::new(system, 1))
}

fn build(layout: &Layout, _: Kernel) -> Parts {
    let system = &layout.system;
    let recipe = |node| Recipe::any(1, others(system, node), Matrix::identity(1));
    let rows = Matrix::from_fn(system.n(), 1, |_, _| 1);
    Parts::of_rows(rows, system.ids().map(recipe))
}
