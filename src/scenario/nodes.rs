//! The keys that describe the system: `k`, `d`, `nodes` and `[bandwidth]`.

use std::collections::HashSet;

use itertools::Itertools;

use super::error::{Problem, nearest};
use super::setting::{Setting, Table};
use crate::system::{Links, MAX_NODES, MAX_SYMBOLS, Node, NodeId, Rule, System, SystemError};
use crate::text::quoted;

pub(super) const NODE_KEYS: &[&str] = &[
    "alpha",
    "beta",
    "name",
    "count",
    "rack",
    "location",
    "disk",
    "price",
    "afr",
    "mttf",
    "weibull_shape",
    "uplink",
    "downlink",
    "outage_every",
    "outage_length",
    "exchange",
];
const BANDWIDTH_KEYS: &[&str] = &["same_rack", "cross_rack", "matrix", "rules"];
/// Disks fail at a few percent a year, and the worst published models at about this rate.
const DOUBTFUL_YEARLY_RATE: f64 = 0.2;

/// What the code or the command settles, so that a scenario may leave it out.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Implied {
    pub n: Option<usize>,
    pub k: Option<usize>,
    pub d: Option<usize>,
    /// Whether α and β are implied too. Where they are left out, they then count as 1.
    pub has_sizes: bool,
    /// Whether an inventory's rows that have no disk, such as switches, are left out.
    pub needs_disks: bool,
    /// Whether the nodes are a stripe in a fleet, and not machines.
    pub is_fleet: bool,
    /// Whether β may be left out, since the repair model has edges of its own.
    pub needs_no_betas: bool,
    /// The newcomers of a repair beyond the first, which cannot help.
    pub other_newcomers: usize,
    /// Whether other codes stand beside the scenario's own, so that a shape may be meant for those.
    pub has_rivals: bool,
    /// What the command does, if it can do that only over stars.
    pub needs_stars: Option<&'static str>,
}

impl Implied {
    fn size(self, entry: &Table<'_>, key: &str, example: &str) -> Result<u64, Problem> {
        match entry.get(key) {
            None if self.has_sizes || (self.needs_no_betas && key == "beta") => Ok(1),
            _ => symbols(entry.required(key, example)?),
        }
    }
}

/// Each node with the entry that describes it; an entry with a `count` stands for several.
pub(super) fn entries<'a>(
    root: &Table<'a>,
    implied: Implied,
) -> Result<Vec<(Node, Table<'a>)>, Problem> {
    if let Some(n) = implied.n
        && root.get("nodes").is_none()
    {
        return Ok(vec![(Node::new(1), root.section("nodes", NODE_KEYS)?); n]);
    }
    let listed = root.required("nodes", "[{ alpha = 2, beta = 1, count = 4 }]")?;
    let (items, usual_count) = match listed.inner("*").zip(implied.n) {
        // With no list of nodes, `nodes.*.KEY` sets a key for all that the code has.
        Some((for_all, n)) => {
            listed.table(&["*"])?;
            (vec![for_all], n)
        }
        None => (listed.items().collect(), 1),
    };
    let mut nodes = Vec::new();
    let mut names = HashSet::new();
    for item in items {
        let entry = item.table(NODE_KEYS)?;
        let count = entry.optional("count", |it| it.count(0..=MAX_NODES))?.unwrap_or(usual_count);
        if nodes.len() + count > MAX_NODES {
            return Err(item.problem(SystemError::NodeCount { n: nodes.len() + count }));
        }
        let alpha = implied.size(&entry, "alpha", "2")?;
        let name = entry.optional("name", Setting::name)?;
        let rack = entry.optional("rack", Setting::name)?;
        for copy in 1..=count {
            let name = name
                .as_ref()
                .map(|name| if count == 1 { name.clone() } else { format!("{name}-{copy}") });
            if let Some(name) = &name
                && !names.insert(name.clone())
            {
                return Err(item.problem(format!("two nodes are named `{name}`; rename one")));
            }
            nodes.push((Node { alpha, name, rack: rack.clone() }, entry));
        }
    }
    Ok(nodes)
}

pub(super) fn system(root: &Table<'_>, implied: Implied) -> Result<System, Problem> {
    let (nodes, entries): (Vec<_>, Vec<_>) = entries(root, implied)?.into_iter().unzip();
    let (k_setting, d_setting) = (root.get("k"), root.get("d"));
    let k = match implied.k {
        Some(k) if k_setting.is_none() => k,
        _ => root.required("k", "2")?.count(1..=MAX_NODES)?,
    };
    let survivors = nodes.len().saturating_sub(1 + implied.other_newcomers);
    // With fewer than k survivors, it is the repair model that is at fault, and it says so.
    let most_helpers = if k < nodes.len() { survivors.max(k) } else { survivors };
    let usual_d = implied.d.map_or(most_helpers, |d| d.max(k));
    let d = d_setting.map_or(Ok(usual_d), |d| d.count(1..=MAX_NODES))?;
    let bandwidth = root.section("bandwidth", BANDWIDTH_KEYS)?;
    let links = links(&bandwidth, &entries, implied)?;
    let rule_settings = bandwidth.get("rules").into_iter().flat_map(Setting::items).collect_vec();
    let rules = rule_settings.iter().map(|&setting| rule(setting, &nodes)).try_collect()?;
    System::new(k, d, nodes, links, rules).map_err(|error| {
        let culprit = match &error {
            SystemError::MissingRack { node } => return entries[node.index()].problem(&error),
            SystemError::CollectorSize { .. } => k_setting,
            SystemError::TooManyHelpers { .. } | SystemError::TooFewHelpers { .. } => d_setting,
            SystemError::MatrixRows { .. } => bandwidth.get("matrix"),
            SystemError::MatrixRowLength { row, .. } => {
                bandwidth.get("matrix").and_then(|rows| rows.items().nth(row - 1))
            }
            SystemError::InRule { number, .. } => rule_settings.get(number - 1).copied(),
            _ => root.get("nodes"),
        };
        culprit.or(k_setting).map_or_else(|| root.problem(&error), |it| it.problem(&error))
    })
}

/// A warning if an `afr` with no `%` is so high that it was more likely meant as a percentage.
pub(super) fn doubtful_rate(root: &Table<'_>, entries: &[(Node, Table<'_>)]) -> Option<String> {
    let of_nodes = entries.iter().filter_map(|(_, entry)| entry.get("afr"));
    let of_racks = root.get("lifetime").and_then(|section| section.inner("racks")?.inner("afr"));
    let fleet = root.get("fleet");
    let hosts = fleet.and_then(|fleet| fleet.inner("hosts")).into_iter().flat_map(Setting::items);
    let parts = hosts.chain(fleet).flat_map(|part| [Some(part), part.inner("host_failures")]);
    let of_fleet = parts.filter_map(|part| part?.inner("afr"));
    let bare_rates = of_nodes.chain(of_racks).chain(of_fleet).filter_map(|afr| afr.amount("").ok());
    bare_rates.filter_map(doubt_of_bare_rate).next()
}

pub(super) fn doubt_of_bare_rate(rate: f64) -> Option<String> {
    let percent = (rate * 1e6).round() / 1e4;
    (rate >= DOUBTFUL_YEARLY_RATE).then(|| format!(
        "an `afr` of {rate} is read as {percent}% a year; write `{rate}%` if that was meant, or else `{percent}%`"
    ))
}

fn links(bandwidth: &Table<'_>, entries: &[Table<'_>], implied: Implied) -> Result<Links, Problem> {
    // A β that the links replace must still be valid.
    for entry in entries {
        entry.optional("beta", symbols)?;
    }
    let rack_key = if bandwidth.get("same_rack").is_some() { "same_rack" } else { "cross_rack" };
    Ok(match bandwidth.either(rack_key, "matrix")? {
        (_, Some(matrix)) => Links::Matrix(matrix.list(|row| row.list(symbols))?),
        (Some(_), None) => Links::Racks {
            same_rack: symbols(bandwidth.required("same_rack", "2")?)?,
            cross_rack: symbols(bandwidth.required("cross_rack", "1")?)?,
        },
        (None, None) => Links::PerHelper(
            entries.iter().map(|entry| implied.size(entry, "beta", "1")).try_collect()?,
        ),
    })
}

fn rule(setting: Setting<'_>, nodes: &[Node]) -> Result<Rule, Problem> {
    let rule = setting.table(&["failed", "helpers", "beta"])?;
    Ok(Rule {
        failed: node_id(rule.required("failed", "1")?, nodes)?,
        helpers: rule.required("helpers", "[2, 3]")?.list(|helper| node_id(helper, nodes))?,
        beta: rule.required("beta", "[2, 1]")?.list(symbols)?,
    })
}

/// Reads an α or a β. For a fraction, the error names the factor that would make it whole.
pub(super) fn symbols(setting: Setting<'_>) -> Result<u64, Problem> {
    let Some(fraction) = setting.number().filter(|number| *number > 0.0 && number.fract() != 0.0)
    else {
        return setting.whole(0..=MAX_SYMBOLS);
    };
    let makes_whole = |&factor: &f64| {
        (fraction * factor).round() >= 1.0
            && ((fraction * factor).round() - fraction * factor).abs() < 1e-9
    };
    let factor = (2..=1000)
        .map(f64::from)
        .find(makes_whole)
        .map_or("a common factor".to_owned(), |factor| factor.to_string());
    Err(setting.problem(format!(
        "α and β count whole symbols, and {fraction} is a fraction; multiply every α and β by {factor}, \
         which only makes the symbols smaller"
    )))
}

/// A node given by its number or its name.
pub(super) fn node_id(setting: Setting<'_>, nodes: &[Node]) -> Result<NodeId, Problem> {
    let text = setting.scalar().ok_or_else(|| setting.expected("a node's number or name"))?;
    let by_number = setting.count(1..=nodes.len()).ok().map(|number| number - 1);
    let by_name = || nodes.iter().position(|node| node.name.as_deref() == Some(text));
    by_number.or_else(by_name).map(NodeId::from_index).ok_or_else(|| {
        let mend = match nearest(text, nodes.iter().filter_map(|node| node.name.as_deref())) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("give a number from 1 to {}, or a node's `name`", nodes.len()),
        };
        setting.problem(format!("there is no node {}; {mend}", quoted(text)))
    })
}
