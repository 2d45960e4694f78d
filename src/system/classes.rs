//! Classes of nodes that can trade places without changing the system.
//!
//! The capacity depends only on how many nodes of each class a set has, so this symmetry is what
//! lets the exact methods reach large systems.

use super::{Links, NodeId, RepairModel, System};

impl System {
    /// The classes of interchangeable nodes, each ascending, by first member.
    pub(crate) fn classes(&self) -> Vec<Vec<NodeId>> {
        if matches!(self.model, RepairModel::Graphs(_)) {
            return self.ids().map(|node| vec![node]).collect();
        }
        let mut classes: Vec<Vec<NodeId>> = Vec::new();
        let has_rules = self.ids().any(|node| self.has_rules(node));
        let mut rack_sizes = vec![0; self.n()];
        for &leader in &self.rack_leaders {
            rack_sizes[leader] += 1;
        }
        for node in self.ids() {
            let is_twin = |other| {
                self.share_links(other, node, &rack_sizes)
                    && self.share_model(other, node)
                    && (!has_rules || self.share_rules(other, node))
            };
            match classes.iter_mut().find(|class| is_twin(class[0])) {
                Some(class) => class.push(node),
                None => classes.push(vec![node]),
            }
        }
        classes
    }

    /// Whether swapping `a` and `b` leaves every α and every link the same.
    fn share_links(&self, a: NodeId, b: NodeId, rack_sizes: &[usize]) -> bool {
        let alike_to = |other| {
            other == a
                || other == b
                || self.link(a, other) == self.link(b, other)
                    && self.link(other, a) == self.link(other, b)
        };
        self.alpha(a) == self.alpha(b)
            && self.link(a, b) == self.link(b, a)
            && match self.links {
                Links::PerHelper(_) => true,
                Links::Racks { same_rack, cross_rack } => {
                    let (rack_a, rack_b) =
                        (self.rack_leaders[a.index()], self.rack_leaders[b.index()]);
                    rack_a == rack_b
                        || same_rack == cross_rack
                        || rack_sizes[rack_a] + rack_sizes[rack_b] == 2
                }
                Links::Matrix(_) => self.ids().all(alike_to),
            }
    }

    /// Whether a model that is not a star treats them alike. Its like racks are counted together
    /// as wholes, so none of its classes may span two.
    fn share_model(&self, a: NodeId, b: NodeId) -> bool {
        let goes_by_rack = !self.model.is_star() && matches!(self.links, Links::Racks { .. });
        self.exchange(a) == self.exchange(b)
            && (!goes_by_rack || self.rack_of(a) == self.rack_of(b))
    }

    /// Whether swapping `a` and `b` plainly leaves the rules the same: neither is the newcomer of a
    /// rule, and no rule tells them apart.
    fn share_rules(&self, a: NodeId, b: NodeId) -> bool {
        let treats_alike = |(helpers, beta): (&Vec<NodeId>, &Vec<u64>)| {
            let sent_by = |node| helpers.binary_search(&node).ok().map(|slot| beta[slot]);
            sent_by(a) == sent_by(b)
        };
        !self.has_rules(a) && !self.has_rules(b) && self.rules.iter().flatten().all(treats_alike)
    }
}
