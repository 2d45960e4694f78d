//! The `[failures]` section: the order in which nodes fail, and any script of failures.

use itertools::Itertools;

use super::error::Problem;
use super::nodes::node_id;
use super::setting::{Setting, Table};
use crate::repair::{HelperPolicy, Situation};
use crate::sim::{Failures, Order, Purpose, Step, Streams};
use crate::system::{NodeId, RepairModel, System};

pub(super) const MAX_REPAIRS: u64 = 1_000_000_000;
const ORDERS: &[(&str, Order)] = &[
    ("random", Order::Random),
    ("worst-case", Order::WorstCase),
    ("round-robin", Order::RoundRobin),
];

/// Reads the section. With `is_exact`, a script may name any number of helpers, since an exact code
/// has its own sets of them.
pub(super) fn read(root: &Table<'_>, system: &System, is_exact: bool) -> Result<Failures, Problem> {
    let section = root.section("failures", &["order", "count", "at_once", "script"])?;
    let order = section.optional("order", |order| order.choice(ORDERS))?.unwrap_or_default();
    let mut failures = Failures { order, ..Failures::default() };
    if let RepairModel::Cooperative { together, .. } | RepairModel::Central { together } =
        system.model()
    {
        failures.at_once = *together;
    }
    // Where a graph replaces several nodes, the script's repairs are not known until it has run.
    let are_repairs_known = system.model().most_newcomers() == 1;
    if let Some(at_once) = section.get("at_once") {
        failures.at_once = at_once.count(1..=system.n() - 1)?;
        if failures.at_once > 1 && failures.order == Order::WorstCase {
            return Err(at_once.problem(
                "worst-case failures come one at a time; remove `at_once` or change `order`",
            ));
        }
    }
    if let Some(script) = section.get("script") {
        failures.script = script.list(|entry| step(entry, system, is_exact))?;
        failures.count = if are_repairs_known { failures.scripted_repairs() } else { 0 };
    }
    if let Some(count) = section.get("count") {
        failures.count = count.whole(0..=MAX_REPAIRS)?;
        let scripted = failures.scripted_repairs();
        if are_repairs_known && failures.count < scripted {
            return Err(count.problem(format!(
                "the script alone makes {scripted} repairs; raise `count` or remove it"
            )));
        }
    }
    Ok(failures)
}

fn step(setting: Setting<'_>, system: &System, is_exact: bool) -> Result<Step, Problem> {
    let entry = setting.table(&["fail", "helpers", "collect"])?;
    match (entry.either("fail", "collect")?, entry.get("helpers")) {
        ((None, Some(collect)), None) => Ok(Step::Collect(node_set(collect, system)?)),
        ((Some(fail), _), None) => Ok(Step::Fail { nodes: node_set(fail, system)?, helpers: None }),
        ((Some(fail), _), Some(setting)) => {
            let nodes = node_set(fail, system)?;
            let helpers = node_set(setting, system)?;
            let takes_any_number = is_exact || !system.model().is_star();
            let check =
                if takes_any_number { System::check_senders } else { System::check_helpers };
            for &node in &nodes {
                check(system, node, &helpers).map_err(|error| setting.problem(error))?;
            }
            if !system.model().is_star() && !has_graphs(system, &nodes, &helpers) {
                return Err(setting.problem(format!(
                    "{}; name them all, or leave `helpers` out",
                    needed_helpers(system)
                )));
            }
            Ok(Step::Fail { nodes, helpers: Some(helpers) })
        }
        _ => Err(setting.problem(
            "a step is `{ fail = … }`, with or without `helpers`, or `{ collect = […] }`",
        )),
    }
}

/// Whether each of the `lost` nodes has a graph whose helpers are all among `helpers`.
fn has_graphs(system: &System, lost: &[NodeId], helpers: &[NodeId]) -> bool {
    let (up, rng) = (
        helpers.iter().copied().sorted().collect_vec(),
        &mut Streams::new(0, 0).rng(Purpose::Helpers),
    );
    lost.iter().all(|&newcomer| {
        HelperPolicy::Slowest
            .choose_graph(system, Situation { newcomer, lost, up: &up }, rng)
            .is_some()
    })
}

/// What a repair of the system's model needs of its helpers.
fn needed_helpers(system: &System) -> String {
    match system.model() {
        RepairModel::RackRelays { helper_racks } => format!(
            "a repair through rack relays needs every other node of its own rack, and all nodes of {helper_racks} more"
        ),
        RepairModel::Graphs(_) => {
            "every listed graph of these nodes needs other helpers too".to_owned()
        }
        _ => format!("each newcomer needs {} helpers that have not failed", system.d()),
    }
}

fn node_set(setting: Setting<'_>, system: &System) -> Result<Vec<NodeId>, Problem> {
    let nodes = setting.list(|node| node_id(node, system.nodes()))?;
    if nodes.is_empty() {
        return Err(setting.problem("the list is empty; name at least one node"));
    }
    system.check_nodes(&nodes).map_err(|error| setting.problem(error))?;
    Ok(nodes)
}
