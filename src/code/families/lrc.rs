//! A locally repairable code: data nodes in groups, a parity for each group, and global parities.
//!
//! The layout is that of Huang and others, *Erasure Coding in Windows Azure Storage* (2012).

use std::ops::Range;

use itertools::Itertools;

use super::family::{Family, Layout, Lrc, Misfit, Parts, Request};
use super::parts::{FIELD_SIZE, mds};
use super::shape::resized;
use crate::code::Recipe;
use crate::gf::{Kernel, Matrix, element};
use crate::system::{Links, NodeId, System};

/// GF(2^8) is 17 lines over GF(16), each with 15 elements that are not zero.
const LINES: usize = 17;
const LINE_ELEMENTS: usize = 15;

pub(super) const FAMILY: Family = Family { lay_out, build, is_proved, can_outvote: false };

fn lay_out(request: Request<'_>) -> Result<Layout, Misfit> {
    let (lrc, k) = match request.lrc {
        Some(chosen) => chosen,
        None => usual(request.system).map(|lrc| (lrc, lrc.k()))?,
    };
    let system = sized(lrc, k, request.system)?;
    Ok(Layout { lrc: Some(lrc), ..Layout::new(system, lrc.data as u64) })
}

/// At a lower k, some sets of nodes may decode and others not.
pub(super) fn is_proved(layout: &Layout) -> bool {
    layout.system.k() >= groups_of(layout).k()
}

pub(super) fn groups_of(layout: &Layout) -> Lrc {
    layout.lrc.expect("an LRC is laid out with its groups")
}

/// k data nodes in two groups, with the rest for global parities.
fn usual(asked: &System) -> Result<Lrc, Misfit> {
    let (n, data) = (asked.n(), asked.k());
    if data >= 2 && n - data >= 2 {
        return Ok(Lrc { data, groups: 2, global: n - data - 2 });
    }
    let n = n.max(4);
    Err(Misfit::unsuited(
        "needs two data nodes, and a parity for each of two groups",
        format!("the nearest that it takes is n = {n}, k = {}", data.clamp(2, n - 2)),
    ))
}

fn sized(lrc: Lrc, k: usize, asked: &System) -> Result<System, Misfit> {
    let Lrc { data, groups, global } = lrc;
    if !(1..=data).contains(&groups) {
        let nearest =
            format!("the nearest that it takes is groups = {}", groups.clamp(1, data.max(1)));
        return Err(Misfit::unsuited("needs a data node in each of at least one group", nearest));
    }
    if data.saturating_add(global) >= FIELD_SIZE {
        let need = format!("has fewer than {FIELD_SIZE} data nodes and global parities together");
        return Err(Misfit::unsuited(need, "lower `data` or `global`"));
    }
    if lrc.n() != asked.n() {
        let need = format!("({data},{groups},{global}) has {} nodes, not {}", lrc.n(), asked.n());
        return Err(Misfit::unsuited(
            need,
            format!("the nearest that it takes is n = {}", lrc.n()),
        ));
    }
    let ones = vec![1; lrc.n()];
    let d = if global > 0 { k.max(data) } else { k.max(data.div_ceil(groups)) };
    Ok(resized(asked, k, d, ones.clone(), Links::PerHelper(ones))?)
}

fn build(layout: &Layout, _: Kernel) -> Parts {
    let lrc = groups_of(layout);
    let Lrc { data, groups, .. } = lrc;
    let group =
        |group: usize| (group * data).div_ceil(groups)..((group + 1) * data).div_ceil(groups);
    let members = (0..groups).map(group).collect_vec();
    let parities = parities(lrc, &members);
    let rows = Matrix::from_fn(lrc.n(), data, |node, column| match node.checked_sub(data) {
        None => u8::from(node == column),
        Some(group) if group < groups => {
            parities.row(0)[column] * u8::from(members[group].contains(&column))
        }
        Some(parity) => parities.row(parity - groups + 1)[column],
    });
    let recipe = |node| {
        let mut local =
            (0..groups).map(|group| members[group].clone().chain([data + group]).collect_vec());
        let helpers =
            local.find(|nodes| nodes.contains(&node)).unwrap_or_else(|| (0..data).collect());
        let helpers = helpers.into_iter().filter(|&helper| helper != node);
        Recipe::fixed(helpers.map(|helper| (NodeId::from_index(helper), Matrix::identity(1))))
    };
    Parts::of_rows(rows, (0..lrc.n()).map(recipe))
}

/// The row that is split among the groups, then the global ones.
///
/// With up to two of those and up to 17 groups of up to 15, each group takes its coefficients from a
/// line of its own. The code is then maximally recoverable: it survives every loss that any code of
/// this layout does. Otherwise it is a pyramid code.
fn parities(Lrc { data, groups, global }: Lrc, members: &[Range<usize>]) -> Matrix {
    if global > 2 || groups > LINES || data.div_ceil(groups) > LINE_ELEMENTS {
        return mds(data + global + 1, data).picked(data..=data + global);
    }
    let exponents = members
        .iter()
        .enumerate()
        .flat_map(|(group, members)| (0..members.len()).map(move |place| group + LINES * place));
    let powers = element::powers(2).take(FIELD_SIZE).collect_vec();
    let elements = exponents.map(|exponent| powers[exponent]).collect_vec();
    Matrix::from_fn(global + 1, data, |power, column| {
        (0..power).fold(1, |product, _| element::times(product, elements[column]))
    })
}
