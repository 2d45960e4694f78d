//! What each helper of a system sends to each newcomer.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::error::check_amounts;
use super::{Links, NodeId, RepairModel, Rule, System, SystemError};

impl System {
    /// The bandwidth where no rule applies.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The rules, by newcomer, with helpers ascending.
    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        self.ids().zip(&self.rules).flat_map(|(failed, rules)| {
            rules.iter().map(move |(helpers, beta)| Rule {
                failed,
                helpers: helpers.clone(),
                beta: beta.clone(),
            })
        })
    }

    /// Each node's β_i, if bandwidth depends on the helper alone.
    pub fn helper_betas(&self) -> Option<&[u64]> {
        match &self.links {
            Links::PerHelper(beta) if self.rules.iter().all(BTreeMap::is_empty) => Some(beta),
            _ => None,
        }
    }

    /// The β of each of `helpers`, in their order, when together they repair `newcomer`.
    ///
    /// # Panics
    ///
    /// If a node is not in this system.
    pub fn betas(&self, newcomer: NodeId, helpers: &[NodeId]) -> Vec<u64> {
        let ascending = helpers.iter().copied().sorted().collect_vec();
        let rule = self.rules[newcomer.index()].get(&ascending);
        let beta = |&helper| match rule {
            Some(beta) => beta[ascending.partition_point(|&other| other < helper)],
            None => self.link(helper, newcomer),
        };
        helpers.iter().map(beta).collect()
    }

    /// What `helper` sends to `newcomer` where no rule applies.
    pub(crate) fn link(&self, helper: NodeId, newcomer: NodeId) -> u64 {
        let (from, to) = (helper.index(), newcomer.index());
        match &self.links {
            Links::PerHelper(beta) => beta[from],
            Links::Racks { same_rack, .. } if self.rack_leaders[from] == self.rack_leaders[to] => {
                *same_rack
            }
            Links::Racks { cross_rack, .. } => *cross_rack,
            Links::Matrix(rows) => rows[from][to],
        }
    }

    /// What `newcomer` sends to each other newcomer, which is 0 unless repair is cooperative.
    pub(crate) fn exchange(&self, newcomer: NodeId) -> u64 {
        match &self.model {
            RepairModel::Cooperative { exchange, .. } => exchange[newcomer.index()],
            _ => 0,
        }
    }

    pub(crate) fn has_rules(&self, newcomer: NodeId) -> bool {
        !self.rules[newcomer.index()].is_empty()
    }

    /// How many ordered pairs of distinct nodes have each helper's α and link bandwidth.
    pub(crate) fn link_counts(&self) -> BTreeMap<(u64, u64), u64> {
        let others = self.n() as u64 - 1;
        let rack_sizes = self.rack_leaders.iter().counts();
        let mut counts = BTreeMap::new();
        for from in self.ids() {
            let mut add =
                |beta, pairs| *counts.entry((self.alpha(from), beta)).or_default() += pairs;
            match &self.links {
                Links::PerHelper(beta) => add(beta[from.index()], others),
                Links::Racks { same_rack, cross_rack } => {
                    let neighbours = rack_sizes[&self.rack_leaders[from.index()]] as u64 - 1;
                    add(*same_rack, neighbours);
                    add(*cross_rack, others - neighbours);
                }
                Links::Matrix(_) => {
                    for to in self.ids().filter(|&to| to != from) {
                        add(self.link(from, to), 1);
                    }
                }
            }
        }
        counts
    }

    pub(super) fn add_rule(&mut self, number: usize, rule: Rule) -> Result<(), SystemError> {
        let in_rule = |cause| SystemError::InRule { number, cause: Box::new(cause) };
        self.check_helpers(rule.failed, &rule.helpers)
            .and(check_amounts(&rule.beta))
            .map_err(in_rule)?;
        if rule.beta.len() != self.d {
            return Err(in_rule(SystemError::BetaCount {
                expected: self.d,
                actual: rule.beta.len(),
            }));
        }
        let (helpers, beta) = rule.helpers.into_iter().zip(rule.beta).sorted().unzip();
        match self.rules[rule.failed.index()].insert(helpers, beta) {
            Some(_) => Err(in_rule(SystemError::RepeatedRule)),
            None => Ok(()),
        }
    }
}
