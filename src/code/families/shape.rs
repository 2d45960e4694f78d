//! Codes on equal nodes, whose sizes follow from n, k and d.

use itertools::iproduct;

use super::family::{Layout, Misfit};
use super::parts::FIELD_SIZE;
use crate::code::MAX_STORED_SYMBOLS;
use crate::codec::MAX_FILE_SYMBOLS;
use crate::system::{Links, Node, System, SystemError};

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub n: usize,
    pub k: usize,
    pub d: usize,
}

impl Shape {
    pub fn of(system: &System) -> Self {
        Self { n: system.n(), k: system.k(), d: system.d() }
    }

    /// What the code is built for. Its system may ask more helpers than that, to outvote liars.
    pub fn needed_by(layout: &Layout) -> Self {
        let Self { n, k, d } = Self::of(&layout.system);
        Self { n, k: k - layout.spare, d: d - layout.spare }
    }
}

/// α, β and B, in symbols.
pub(super) struct Size {
    pub alpha: u64,
    pub beta: u64,
    pub file: u64,
}

/// What a code needs and lacks, as it reads after the code's name.
pub(super) type Need = &'static str;

pub(super) const TOO_LONG: Need = "needs more distinct elements than GF(2^8) has";
pub(super) const TOO_LARGE: Need = "would pass the limits of coding here";

/// Equal nodes of the sizes that `size` gives. If it gives none, the error names the nearest shape
/// for which it does.
pub(super) fn equal_nodes(
    asked: &System,
    size: fn(Shape) -> Result<Size, Need>,
) -> Result<Layout, Misfit> {
    let size = |shape: Shape| {
        let size = size(shape)?;
        let is_within = size.alpha.max(size.file) <= MAX_FILE_SYMBOLS as u64
            && size.alpha * shape.n as u64 <= MAX_STORED_SYMBOLS;
        if is_within { Ok(size) } else { Err(TOO_LARGE) }
    };
    let Shape { n, k, d } = Shape::of(asked);
    let Size { alpha, beta, file } = size(Shape::of(asked)).map_err(|need| {
        let shapes = (2..=FIELD_SIZE).flat_map(|n| iproduct!([n], 1..n, 1..n));
        let shapes = shapes.map(|(n, k, d)| Shape { n, k, d }).filter(|it| it.k <= it.d);
        // Other helpers are the least change, and other nodes the greatest.
        let distance = |it: &Shape| 4 * it.n.abs_diff(n) + 2 * it.k.abs_diff(k) + it.d.abs_diff(d);
        let Shape { n, k, d } = (shapes.filter(|&shape| size(shape).is_ok()).min_by_key(distance))
            .expect("every code takes some shape");
        let nearest = format!("the nearest that it takes is n = {n}, k = {k}, d = {d}");
        Misfit::unsuited(need, nearest)
    })?;
    let system = resized(asked, k, d, vec![alpha; n], Links::PerHelper(vec![beta; n]))?;
    Ok(Layout::new(system, file))
}

/// The same layout, for repairs that ask at most so many `helpers`.
pub(super) fn with_helpers(layout: Layout, helpers: usize) -> Result<Layout, Misfit> {
    let (old, k) = (&layout.system, layout.system.k());
    let alphas = old.nodes().iter().map(|node| node.alpha).collect();
    Ok(Layout { system: resized(old, k, helpers, alphas, old.links().clone())?, ..layout })
}

/// The nodes of `asked`, with their names and racks, and other sizes.
pub(in crate::code) fn resized(
    asked: &System,
    k: usize,
    d: usize,
    alphas: Vec<u64>,
    links: Links,
) -> Result<System, SystemError> {
    let nodes =
        asked.nodes().iter().zip(alphas).map(|(node, alpha)| Node { alpha, ..node.clone() });
    System::new(k, d, nodes.collect(), links, Vec::new())
}
