//! Sets of nodes up to interchange, so that like nodes and like racks are counted together.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::system::{Links, NodeId, RepairModel, System};

/// How many nodes of a class are in a set. Those are always taken to be its first.
pub(super) type Count = u16;

pub(super) struct Symmetry {
    /// The nodes that can trade places.
    pub classes: Vec<Vec<NodeId>>,
    /// The kinds of rack that occur more than once. Each rack is its classes, in an order in which
    /// they match those of the others.
    like_racks: Vec<Vec<Vec<usize>>>,
}

impl Symmetry {
    pub fn new(system: &System) -> Self {
        let classes = system.classes();
        let are_racks_free = matches!(system.links(), Links::Racks { .. })
            && !matches!(system.model(), RepairModel::Graphs(_));
        let like_racks = if are_racks_free { like_racks(system, &classes) } else { Vec::new() };
        Self { classes, like_racks }
    }

    /// Permutes like racks into one fixed order, so that equivalent sets get the same counts.
    pub fn canonicalise(&self, counts: &mut [Count]) {
        for racks in &self.like_racks {
            // An insertion sort, since a move leaves the racks nearly in order.
            for last in 1..racks.len() {
                for pair in racks[..=last].windows(2).rev() {
                    let filling = |side: usize| pair[side].iter().map(|&class| counts[class]);
                    if filling(0).ge(filling(1)) {
                        break;
                    }
                    pair[0].iter().zip(&pair[1]).for_each(|(&a, &b)| counts.swap(a, b));
                }
            }
        }
    }
}

/// Where bandwidth goes by rack, each class of a model that is not a star lies within one rack.
fn like_racks(system: &System, classes: &[Vec<NodeId>]) -> Vec<Vec<Vec<usize>>> {
    let traits = |&class: &usize| {
        let member = classes[class][0];
        (system.alpha(member), system.exchange(member), classes[class].len())
    };
    let by_rack = (0..classes.len()).into_group_map_by(|&it| system.rack_of(classes[it][0]));
    let mut kinds = BTreeMap::<_, Vec<_>>::new();
    for mut rack in by_rack.into_values().sorted() {
        rack.sort_by_key(traits);
        kinds.entry(rack.iter().map(traits).collect_vec()).or_default().push(rack);
    }
    kinds.into_values().filter(|racks| racks.len() > 1).collect()
}
