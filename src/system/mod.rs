//! A storage system: its nodes, k, d and repair bandwidth, valid by construction.
//!
//! This is the model of regenerating codes, with unequal nodes. Node i stores α_i symbols, a
//! *collector* reads any k nodes, and the *newcomer* that replaces a lost node downloads β symbols
//! from each of d *helpers*. That repair is a *star*, and a [`RepairModel`] can put other graphs in
//! its place. `docs/model.md` has the details.
//!
//! ```
//! use regensim::system::System;
//!
//! let system = System::per_helper(2, 2, &[1, 2, 2], &[1, 2, 2])?;
//! assert_eq!((system.n(), system.total_alpha()), (3, 5));
//! # Ok::<(), regensim::system::SystemError>(())
//! ```

mod bandwidth;
mod classes;
mod compose;
mod error;
mod graph;
mod helper_search;
mod links;
mod model;
mod model_check;
mod model_graphs;
mod node;
mod wire;

#[cfg(test)]
pub(crate) mod arbitrary;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use itertools::Itertools;
use num_bigint::BigInt;

use error::check_amounts;
pub use error::{MAX_NODES, MAX_SYMBOLS, SystemError};
pub use graph::{GraphEdge, Party, RepairGraph};
pub use links::{Links, Rule};
pub use model::{RepairModel, Shape};
pub(crate) use model_check::MAX_TOGETHER;
pub use model_check::{GraphError, ModelError};
pub use node::{Node, NodeId};

/// n nodes, of which any k serve a collector and any d help a repair.
///
/// It serialises with the keys of a scenario file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct System {
    k: usize,
    d: usize,
    nodes: Vec<Node>,
    links: Links,
    /// For each node, the first node in the same rack.
    rack_leaders: Vec<usize>,
    /// For each newcomer, the β of each ascending helper set that has a rule.
    rules: Vec<BTreeMap<Vec<NodeId>, Vec<u64>>>,
    model: RepairModel,
}

impl System {
    /// A system of any form of bandwidth. `rules` override `links` for single helper sets.
    ///
    /// # Errors
    ///
    /// Unless 1 ≤ k ≤ d < n, and the links and rules fit the nodes.
    pub fn new(
        k: usize,
        d: usize,
        nodes: Vec<Node>,
        links: Links,
        rules: Vec<Rule>,
    ) -> Result<Self, SystemError> {
        let n = nodes.len();
        if !(2..=MAX_NODES).contains(&n) {
            return Err(SystemError::NodeCount { n });
        } else if k == 0 || k >= n {
            return Err(SystemError::CollectorSize { k, n });
        } else if d >= n {
            return Err(SystemError::TooManyHelpers { d, n });
        } else if k > d {
            return Err(SystemError::TooFewHelpers { k, d });
        }
        check_amounts(nodes.iter().map(|node| &node.alpha))?;
        links.check(&nodes)?;
        let mut leaders = BTreeMap::new();
        let racks = nodes.iter().enumerate();
        let rack_leaders =
            racks.map(|(index, node)| *leaders.entry(&node.rack).or_insert(index)).collect();
        let (no_rules, model) = (vec![BTreeMap::new(); n], RepairModel::Star);
        let mut system = Self { k, d, nodes, links, rack_leaders, rules: no_rules, model };
        for (index, rule) in rules.into_iter().enumerate() {
            system.add_rule(index + 1, rule)?;
        }
        Ok(system)
    }

    /// A system in which node i stores `alpha[i]` and sends `beta[i]` to any newcomer.
    ///
    /// # Errors
    ///
    /// As for [`Self::new`].
    pub fn per_helper(
        k: usize,
        d: usize,
        alpha: &[u64],
        beta: &[u64],
    ) -> Result<Self, SystemError> {
        let nodes = alpha.iter().copied().map(Node::new).collect();
        Self::new(k, d, nodes, Links::PerHelper(beta.to_vec()), Vec::new())
    }

    /// A system of n equal nodes.
    ///
    /// # Errors
    ///
    /// As for [`Self::new`].
    pub fn uniform(
        n: usize,
        k: usize,
        d: usize,
        alpha: u64,
        beta: u64,
    ) -> Result<Self, SystemError> {
        if n > MAX_NODES {
            return Err(SystemError::NodeCount { n });
        }
        Self::per_helper(k, d, &vec![alpha; n], &vec![beta; n])
    }

    /// The number of nodes.
    pub fn n(&self) -> usize {
        self.nodes.len()
    }

    /// The number of nodes that a collector reads.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The number of helpers in a repair.
    pub fn d(&self) -> usize {
        self.d
    }

    /// The nodes, in order.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Every node's id, ascending.
    pub fn ids(
        &self,
    ) -> impl ExactSizeIterator<Item = NodeId> + DoubleEndedIterator + Clone + use<> {
        (0..self.n()).map(NodeId::from_index)
    }

    /// The node with this number, counted from 1, if there is one.
    pub fn id(&self, number: usize) -> Option<NodeId> {
        (1..=self.n()).contains(&number).then(|| NodeId::from_index(number - 1))
    }

    /// The symbols that `node` stores.
    ///
    /// # Panics
    ///
    /// If the node is not in this system.
    pub fn alpha(&self, node: NodeId) -> u64 {
        self.nodes[node.index()].alpha
    }

    /// The symbols that all nodes store together.
    pub fn total_alpha(&self) -> u64 {
        self.nodes.iter().map(|node| node.alpha).sum()
    }

    /// Checks that `nodes` are in this system and distinct.
    ///
    /// # Errors
    ///
    /// Names the first node that is not.
    pub fn check_nodes(&self, nodes: &[NodeId]) -> Result<(), SystemError> {
        if let Some(&node) = nodes.iter().find(|node| node.index() >= self.n()) {
            return Err(SystemError::UnknownNode { node, n: self.n() });
        }
        match nodes.iter().duplicates().next() {
            Some(&node) => Err(SystemError::RepeatedNode { node }),
            None => Ok(()),
        }
    }

    /// Checks that `helpers` are d distinct nodes of this system other than `newcomer`.
    ///
    /// # Errors
    ///
    /// Says in which way they are not.
    pub fn check_helpers(&self, newcomer: NodeId, helpers: &[NodeId]) -> Result<(), SystemError> {
        self.check_senders(newcomer, helpers)?;
        if helpers.len() != self.d {
            return Err(SystemError::HelperCount { d: self.d, actual: helpers.len() });
        }
        Ok(())
    }

    /// As [`Self::check_helpers`], for any number of them.
    pub(crate) fn check_senders(
        &self,
        newcomer: NodeId,
        senders: &[NodeId],
    ) -> Result<(), SystemError> {
        self.check_nodes(&[newcomer])?;
        self.check_nodes(senders)?;
        if senders.contains(&newcomer) {
            Err(SystemError::HelpsItself { node: newcomer })
        } else {
            Ok(())
        }
    }
}

/// binom(n, r), or `u128::MAX` once it is beyond any limit that it is compared with.
pub(crate) fn binomial(n: usize, r: usize) -> u128 {
    let Some(rest) = n.checked_sub(r) else { return 0 };
    let step = |ways: u128, i: usize| Some(ways.checked_mul((n - i) as u128)? / (i as u128 + 1));
    (0..r.min(rest)).try_fold(1, step).unwrap_or(u128::MAX)
}

/// binom(n, r), for r ≤ n.
pub(crate) fn exact_binomial(n: usize, r: usize) -> BigInt {
    (0..r.min(n - r)).fold(BigInt::from(1), |ways, i| ways * (n - i) / (i + 1))
}
