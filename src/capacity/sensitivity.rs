//! Which single node holds the capacity back, found by raising each α and β by one symbol and
//! computing the capacity again.

use rayon::prelude::*;
use serde::Serialize;

use super::cut::{MAX_WORK, Prices};
use super::search::CutSearch;
use super::{TooComplex, exact};
use crate::progress::{Task, Unit};
use crate::system::{Links, NodeId, System};

const MAX_LINKS: usize = 2000 * 2000;

/// What the capacity gains when one node alone is given one symbol more.
///
/// The capacity is concave in each amount, so where one symbol gains nothing, no number does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The node.
    pub node: NodeId,
    /// Symbols gained if it stores one more.
    pub alpha_gain: u64,
    /// Symbols gained if it sends one more in every repair that it helps.
    pub beta_gain: u64,
}

/// Computes each node's [`Sensitivity`], in node order.
///
/// # Errors
///
/// If the capacities that this needs, two per class of like nodes, would take too long, or repair is
/// not over stars.
pub fn sensitivity(system: &System) -> Result<Vec<Sensitivity>, TooComplex> {
    if !system.model().is_star() {
        return Err(TooComplex::StarsOnly);
    }
    let search = CutSearch::new(system)?;
    let classes = system.classes();
    // Raising one helper of a rack needs every link written out.
    let links = if matches!(system.links(), Links::PerHelper(_)) { 0 } else { system.n().pow(2) };
    let work = (search.work + 16 * links as u128) * 2 * classes.len() as u128;
    if links > MAX_LINKS || work > 8 * MAX_WORK {
        return Err(TooComplex::TooManyCapacities);
    }
    let capacity = search.cheapest(Prices::PLAIN, 0).symbols();
    let task = Task::new(Unit::Cases, None);
    let gain =
        |raised: System| task.part(|| exact(&raised)).map(|raised| raised.symbols - capacity);
    let of_class = |class: &Vec<NodeId>| {
        let alpha_gain = gain(system.with_more_storage(class[0]))?;
        let beta_gain = gain(system.with_more_bandwidth(class[0]))?;
        Ok(class.iter().map(|&node| Sensitivity { node, alpha_gain, beta_gain }).collect())
    };
    let by_class: Result<Vec<Vec<_>>, TooComplex> = classes.par_iter().map(of_class).collect();
    let mut gains = by_class.map_err(|_| TooComplex::TooManyCapacities)?.concat();
    gains.sort_by_key(|gain| gain.node);
    Ok(gains)
}
