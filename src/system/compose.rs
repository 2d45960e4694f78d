//! New systems from old: permuted, glued, or with one node given more.

use itertools::Itertools;

use super::{Links, Node, NodeId, Rule, System, SystemError};

impl System {
    /// The same system with node `order[i]` moved to place i.
    ///
    /// # Errors
    ///
    /// Unless `order` lists every node once, and the system is repaired over stars.
    pub fn permuted(&self, order: &[NodeId]) -> Result<Self, SystemError> {
        if !self.model.is_star() {
            return Err(SystemError::NotStars);
        }
        self.check_nodes(order)?;
        if order.len() != self.n() {
            return Err(SystemError::NoPermutation { n: self.n(), actual: order.len() });
        }
        let links = match &self.links {
            Links::PerHelper(beta) => {
                Links::PerHelper(order.iter().map(|old| beta[old.index()]).collect())
            }
            Links::Racks { .. } => self.links.clone(),
            Links::Matrix(_) => {
                self.link_matrix(|from, to| self.link(order[from.index()], order[to.index()]))
            }
        };
        let places = self.ids().sorted_by_key(|new| order[new.index()]).collect_vec();
        let rules = self.rules().map(|rule| Rule {
            failed: places[rule.failed.index()],
            helpers: rule.helpers.iter().map(|old| places[old.index()]).collect(),
            ..rule
        });
        let nodes = order.iter().map(|old| self.nodes[old.index()].clone()).collect();
        Self::new(self.k, self.d, nodes, links, rules.collect())
    }

    /// The system whose every α and β is the sum of this one's and `other`'s. It can hold both
    /// of their files, and gluing all permutations of a system gives one of equal nodes.
    ///
    /// # Errors
    ///
    /// If the systems differ in n, k or d, one is not repaired over stars, or a sum passes
    /// [`super::MAX_SYMBOLS`].
    pub fn glued(&self, other: &Self) -> Result<Self, SystemError> {
        if !(self.model.is_star() && other.model.is_star()) {
            return Err(SystemError::NotStars);
        }
        if (self.n(), self.k, self.d) != (other.n(), other.k, other.d) {
            return Err(SystemError::UnlikeSystems);
        }
        let add =
            |ours: &[u64], theirs: &[u64]| ours.iter().zip(theirs).map(|(a, b)| a + b).collect();
        let links = match (&self.links, &other.links) {
            (Links::PerHelper(ours), Links::PerHelper(theirs)) => {
                Links::PerHelper(add(ours, theirs))
            }
            _ => self.link_matrix(|from, to| self.link(from, to) + other.link(from, to)),
        };
        let ruled_sets =
            self.rules().chain(other.rules()).map(|rule| (rule.failed, rule.helpers)).unique();
        let rules = ruled_sets.map(|(failed, helpers)| Rule {
            beta: add(&self.betas(failed, &helpers), &other.betas(failed, &helpers)),
            failed,
            helpers,
        });
        let nodes =
            self.ids().map(|node| Node::new(self.alpha(node) + other.alpha(node))).collect();
        Self::new(self.k, self.d, nodes, links, rules.collect())
    }

    /// The same system with `node` storing one symbol more. It may pass the limit on α by one.
    pub(crate) fn with_more_storage(&self, node: NodeId) -> Self {
        let mut raised = self.clone();
        raised.nodes[node.index()].alpha += 1;
        raised
    }

    /// The same system with `helper` sending one symbol more in every repair it helps.
    pub(crate) fn with_more_bandwidth(&self, helper: NodeId) -> Self {
        let mut raised = self.clone();
        match &mut raised.links {
            Links::PerHelper(beta) => beta[helper.index()] += 1,
            links => {
                *links =
                    self.link_matrix(|from, to| self.link(from, to) + u64::from(from == helper))
            }
        }
        for (helpers, beta) in raised.rules.iter_mut().flatten() {
            if let Ok(slot) = helpers.binary_search(&helper) {
                beta[slot] += 1;
            }
        }
        raised
    }

    fn link_matrix(&self, beta: impl Fn(NodeId, NodeId) -> u64) -> Links {
        let row = |from| self.ids().map(|to| if from == to { 0 } else { beta(from, to) }).collect();
        Links::Matrix(self.ids().map(row).collect())
    }
}
