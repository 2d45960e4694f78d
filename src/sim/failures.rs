//! Which nodes fail in `run` and `achieve`, and in which order. There is no clock here: each step's
//! nodes are repaired before the next fail.

use serde::{Deserialize, Serialize};

use crate::system::NodeId;

/// The order in which nodes fail.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// Every node is equally likely each time.
    #[default]
    Random,
    /// The capacity's witness with its own helpers, over and over.
    WorstCase,
    /// 1, 2, …, n, 1, 2, …
    RoundRobin,
}

/// One entry of a failure script.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// These nodes fail together, and are repaired in the order listed.
    #[non_exhaustive]
    Fail {
        /// The nodes.
        nodes: Vec<NodeId>,
        /// The helpers of each repair; `None` leaves them to the policy.
        helpers: Option<Vec<NodeId>>,
    },
    /// A collector reads these nodes and decodes.
    Collect(Vec<NodeId>),
}

impl Step {
    /// `nodes` fail together, and are repaired from `helpers` or else by the policy.
    pub fn fail(nodes: Vec<NodeId>, helpers: Option<Vec<NodeId>>) -> Self {
        Self::Fail { nodes, helpers }
    }
}

/// The failures of a run: the script, then `order` until there have been `count` repairs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failures {
    /// Steps that come first.
    pub script: Vec<Step>,
    /// How nodes fail after the script.
    pub order: Order,
    /// How many fail together, in random and round-robin order.
    pub at_once: usize,
    /// Repairs in all. The script is run whole even if it has more. A graph is one repair, however
    /// many nodes it replaces, and the last failure is repaired whole.
    pub count: u64,
}

impl Default for Failures {
    fn default() -> Self {
        Self { script: Vec::new(), order: Order::Random, at_once: 1, count: 1000 }
    }
}

impl Failures {
    /// The repairs in the script alone, if each replaces one node.
    pub fn scripted_repairs(&self) -> u64 {
        let repairs =
            |step: &Step| if let Step::Fail { nodes, .. } = step { nodes.len() as u64 } else { 0 };
        self.script.iter().map(repairs).sum()
    }

    /// The repairs that a run makes, if each replaces one node.
    pub fn total_repairs(&self) -> u64 {
        self.count.max(self.scripted_repairs())
    }
}
