//! The uniform LRC of Kadekodi and others (*Practical Design Considerations for Wide Locally
//! Recoverable Codes*, FAST 2023): data nodes and global parities share the local groups evenly, so
//! that every node repairs locally.
//!
//! Data and global parities satisfy the Vandermonde checks of the powers 1 to `global`. Each local
//! parity is the XOR of its group, so together they give the check of power 0. Any `global` + 1 lost
//! nodes are therefore survived.

use itertools::Itertools;

use super::family::{Family, Layout, Lrc, Misfit, Parts, Request};
use super::lrc::{groups_of, is_proved};
use super::parts::{even_groups, point};
use super::shape::with_helpers;
use crate::code::Recipe;
use crate::gf::{Kernel, Matrix, element};
use crate::system::NodeId;

pub(super) const FAMILY: Family = Family { lay_out, build, is_proved, can_outvote: false };

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let layout = (super::lrc::FAMILY.lay_out)(request)?;
    let Lrc { data, groups, global } = groups_of(&layout);
    let helpers = layout.system.k().max((data + global).div_ceil(groups));
    with_helpers(layout, helpers)
}

fn build(layout: &Layout, kernel: Kernel) -> Parts {
    let lrc @ Lrc { data, groups, global } = groups_of(layout);
    // The local parities stand between the data nodes and the global ones.
    let node_of = |member: usize| if member < data { member } else { member + groups };
    let members = even_groups(data + global, groups).into_iter().zip(data..);
    let local = members
        .map(|(members, parity)| members.map(node_of).chain([parity]).sorted().collect_vec())
        .collect_vec();
    let mut checks = Matrix::zero(groups + global, lrc.n());
    for (check, row) in checks.rows_mut().enumerate() {
        match check.checked_sub(groups) {
            None => local[check].iter().for_each(|&node| row[node] = 1),
            Some(index) => {
                for member in 0..data + global {
                    row[node_of(member)] =
                        element::powers(point(member)).nth(index + 1).expect("powers go on");
                }
            }
        }
    }
    let recipe = |node| {
        let group = local.iter().filter(|nodes| nodes.contains(&node)).flatten();
        let helpers = group.filter(|&&helper| helper != node);
        Recipe::fixed(helpers.map(|&helper| (NodeId::from_index(helper), Matrix::identity(1))))
    };
    Parts::of_rows(checks.null_space(kernel).transposed(), (0..lrc.n()).map(recipe))
}
