//! `[[repair.graphs]]`: the repairs that a scenario lists, and the lines at which their faults lie.

use std::collections::BTreeMap;

use super::error::{Problem, nearest};
use super::nodes::node_id;
use super::setting::{Setting, Table};
use crate::system::{GraphEdge, GraphError, MAX_SYMBOLS, Node, NodeId, Party, RepairGraph};
use crate::text::quoted;

const GRAPH_KEYS: &[&str] = &["newcomers", "relays", "edges"];
const EDGE_KEYS: &[&str] = &["from", "to", "symbols", "simultaneous"];
const TRUTHS: &[(&str, bool)] = &[("true", true), ("false", false)];

/// The value of `repair.graphs`.
#[derive(Clone, Copy)]
pub(super) struct ListedGraphs<'a>(pub Setting<'a>);

impl<'a> ListedGraphs<'a> {
    /// Reads the names and numbers. Whether the graphs make sense is for the system to say.
    pub fn read(self, nodes: &[Node]) -> Result<Vec<RepairGraph>, Problem> {
        self.0.list(|entry| graph(&entry.table(GRAPH_KEYS)?, nodes))
    }

    /// The part of the graph with this `number` that `fault` is about.
    pub fn culprit(self, number: usize, fault: &GraphError) -> Setting<'a> {
        let Some(graph) = self.0.items().nth(number - 1) else { return self.0 };
        let part = match fault {
            GraphError::InEdge { number, .. } => {
                graph.inner("edges").and_then(|edges| edges.items().nth(number - 1))
            }
            GraphError::EdgeCount { .. } => graph.inner("edges"),
            GraphError::IdleRelay { .. } => graph.inner("relays"),
            _ => graph.inner("newcomers"),
        };
        part.unwrap_or(graph)
    }
}

fn graph(entry: &Table<'_>, nodes: &[Node]) -> Result<RepairGraph, Problem> {
    let mut graph =
        RepairGraph::new(entry.required("newcomers", "[1]")?.list(|it| node_id(it, nodes))?);
    graph.relays = entry.optional("relays", |setting| relays(setting, nodes))?.unwrap_or_default();
    let edges = entry.required("edges", "[{ from = 2, to = 1, symbols = 1 }]")?;
    graph.edges = edges.list(|setting| {
        let edge = setting.table(EDGE_KEYS)?;
        let end = |key, example| party(edge.required(key, example)?, &graph.relays, nodes);
        let plain = GraphEdge::new(
            end("from", "2")?,
            end("to", "1")?,
            edge.required("symbols", "1")?.whole(0..=MAX_SYMBOLS)?,
        );
        let simultaneous = edge.optional("simultaneous", |it| it.choice(TRUTHS))?.unwrap_or(false);
        Ok(GraphEdge { simultaneous, ..plain })
    })?;
    Ok(graph)
}

fn relays(setting: Setting<'_>, nodes: &[Node]) -> Result<BTreeMap<String, NodeId>, Problem> {
    let members = setting.members().ok_or_else(|| {
        setting.expected("a table of names and the nodes that they run on, as in `{ a = 3 }`")
    })?;
    let mut relays = BTreeMap::new();
    for host in members {
        let name = host.key_as_name()?;
        let is_node_name = nodes.iter().any(|node| node.name.as_ref() == Some(&name));
        if is_node_name || name.parse().is_ok_and(f64::is_finite) {
            let message =
                format!("a relay named {} would be taken for a node; rename it", quoted(&name));
            return Err(host.problem(message));
        }
        if relays.insert(name.clone(), node_id(host, nodes)?).is_some() {
            return Err(host.problem(format!("two relays are named {}; rename one", quoted(&name))));
        }
    }
    Ok(relays)
}

/// A relay by its name, or a node by its number or name.
fn party(
    setting: Setting<'_>,
    relays: &BTreeMap<String, NodeId>,
    nodes: &[Node],
) -> Result<Party, Problem> {
    let text = setting.scalar().ok_or_else(|| setting.expected("a node or a relay"))?;
    if relays.contains_key(text) {
        return Ok(text.into());
    }
    node_id(setting, nodes).map(Party::Node).map_err(|as_node| {
        if setting.number().is_some() {
            return as_node;
        }
        let names = nodes.iter().filter_map(|node| node.name.as_ref()).chain(relays.keys());
        let mend = match nearest(text, names.map(String::as_str)) {
            Some(name) => format!("did you mean `{name}`?"),
            None => "add it to this graph's `relays`, with the node that it runs on".to_owned(),
        };
        setting.problem(format!("there is no node or relay {}; {mend}", quoted(text)))
    })
}
