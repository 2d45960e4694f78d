//! The disks in the output of `ceph osd df tree`.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use serde::Deserialize;

use super::output::{json_in, lines, parse_json};
use crate::scenario::error::{Origin, Problem};

const COMMAND: &str = "ceph osd df tree";
/// A CRUSH weight is a size in TiB, unless someone has changed it.
const TIB: f64 = (1u64 << 40) as f64;
/// CRUSH's kinds of bucket, from the innermost.
const KINDS: [&str; 11] = [
    "host",
    "chassis",
    "rack",
    "row",
    "pdu",
    "pod",
    "room",
    "datacenter",
    "zone",
    "region",
    "root",
];
/// The columns by which each level of the tree is indented.
const INDENT: usize = 4;
/// No real tree is deeper. It also ends a walk round a circle.
const MAX_DEPTH: usize = 32;

/// One disk.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::scenario) struct Osd {
    pub id: u32,
    pub class: Option<String>,
    pub bytes: u64,
    /// What it holds of all pools. It is 0 for a disk that is down.
    pub used_bytes: u64,
    /// Its share of the data, as the bytes that its CRUSH weight stands for.
    pub weighed_bytes: f64,
    pub status: Status,
    /// The buckets that it is in, from the outermost.
    buckets: Vec<Bucket>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::scenario) enum Status {
    Up,
    /// It is down, but Ceph still places data on it.
    Down,
    /// Ceph places no data on it: it is out, has no weight, or was destroyed.
    Out,
}

#[derive(Debug, Clone, PartialEq)]
struct Bucket {
    kind: String,
    name: String,
}

impl Osd {
    /// The name of its bucket of this kind, such as `host`.
    pub fn bucket(&self, kind: &str) -> Option<&str> {
        self.buckets.iter().rev().find(|bucket| bucket.kind == kind).map(|bucket| &*bucket.name)
    }

    pub fn bucket_kinds(&self) -> impl Iterator<Item = &str> {
        self.buckets.iter().map(|bucket| &*bucket.kind)
    }
}

fn status(word: &str, weight: f64, reweight: f64) -> Status {
    match word {
        _ if weight <= 0.0 || reweight <= 0.0 => Status::Out,
        "destroyed" | "DNE" => Status::Out,
        "down" => Status::Down,
        _ => Status::Up,
    }
}

/// Whether it looks like any of Ceph's lists of disks, so that a wrong one gets the right advice.
pub(in crate::scenario) fn is_tree(text: &str) -> bool {
    match json_in(text) {
        Some(json) => json.contains("\"crush_weight\""),
        None => lines(text).any(|(line, _)| is_header(line)),
    }
}

fn is_header(line: &str) -> bool {
    let has = |name| line.split_whitespace().any(|word| word == name);
    line.contains("REWEIGHT") && has("ID") && has("WEIGHT")
}

/// Each disk once, in the order of the tree. One that is in two trees is given as in the first.
pub(in crate::scenario) fn read_osds(
    text: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<Osd>, Problem> {
    let osds = match json_in(text) {
        Some(json) => from_json(json)?,
        None => from_text(text, warnings)?,
    };
    if osds.iter().all(|osd| osd.buckets.is_empty()) {
        let message =
            format!("this does not say which host each disk is in; give the output of `{COMMAND}`");
        return Err(Problem::new(Origin::Nowhere, message));
    }
    let mut seen = HashSet::new();
    Ok(osds.into_iter().filter(|osd| seen.insert(osd.id)).collect())
}

fn from_json(json: &str) -> Result<Vec<Osd>, Problem> {
    #[derive(Deserialize)]
    struct Tree {
        nodes: Vec<Node>,
        #[serde(default)]
        stray: Vec<Node>,
    }
    #[derive(Deserialize)]
    struct Node {
        id: i32,
        name: String,
        #[serde(rename = "type")]
        kind: String,
        #[serde(default)]
        children: Vec<i32>,
        device_class: Option<String>,
        crush_weight: Option<f64>,
        reweight: Option<f64>,
        kb: Option<u64>,
        kb_used: Option<u64>,
        status: Option<String>,
    }
    let Tree { nodes, stray } = parse_json(json, COMMAND)?;
    let mut parents = HashMap::new();
    for node in &nodes {
        node.children.iter().for_each(|child| _ = parents.entry(child).or_insert(node));
    }
    let osd = |node: &Node| {
        let ancestors =
            std::iter::successors(parents.get(&node.id), |parent| parents.get(&parent.id));
        let bucket = |node: &&Node| Bucket { kind: node.kind.clone(), name: node.name.clone() };
        let mut buckets = ancestors.take(MAX_DEPTH).map(bucket).collect_vec();
        buckets.reverse();
        let weight = node.crush_weight.unwrap_or(0.0);
        Some(Osd {
            id: node.id.try_into().ok()?,
            class: node.device_class.clone().filter(|class| !class.is_empty()),
            bytes: match node.kb {
                Some(kib @ 1..) => kib.saturating_mul(1024),
                _ => (weight * TIB) as u64,
            },
            used_bytes: node.kb_used.unwrap_or(0).saturating_mul(1024),
            weighed_bytes: weight * TIB,
            status: status(
                node.status.as_deref().unwrap_or("up"),
                weight,
                node.reweight.unwrap_or(1.0),
            ),
            buckets,
        })
    };
    Ok(nodes.iter().chain(&stray).filter_map(osd).collect())
}

/// A line of the text, with the column at which its type or its name begins.
struct Row {
    column: usize,
    weight: f64,
    entry: Entry,
}

enum Entry {
    Bucket(Bucket),
    Osd(Osd),
}

fn from_text(text: &str, warnings: &mut Vec<String>) -> Result<Vec<Osd>, Problem> {
    let mut rest = lines(text).skip_while(|(line, _)| !is_header(line));
    let Some((header, origin)) = rest.next() else { return Ok(Vec::new()) };
    if !header.contains("SIZE") || !header.contains("NAME") {
        let message =
            format!("this lacks the disks' sizes or their hosts; give the output of `{COMMAND}`");
        return Err(Problem::new(origin, message));
    }
    let mut rows = Vec::new();
    for (line, origin) in rest {
        // People point at rows with an arrow, or comment on them.
        let line = line[..line.find(['<', '#', '←']).unwrap_or(line.len())].trim_end();
        let words = line.split_whitespace().collect_vec();
        let row = match words.first().copied() {
            Some("TOTAL" | "MIN/MAX") => break,
            None | Some("```") => continue,
            Some(_) => read_row(line, &words),
        };
        let message = format!(
            "this is no row of `{COMMAND}`; give its output whole, with no line wrapped or left out"
        );
        rows.push(row.ok_or_else(|| Problem::new(origin, message))?);
    }

    // Without its indentation, a tree can still be told from the usual order of the kinds.
    let first_column = rows.first().map_or(0, |row| row.column);
    let is_indented = rows
        .iter()
        .all(|row| row.column >= first_column && (row.column - first_column) % INDENT == 0);
    let depth_of = |row: &Row| match &row.entry {
        _ if is_indented => row.column,
        Entry::Osd(_) => KINDS.len() + 1,
        Entry::Bucket(bucket) => {
            KINDS.len() - KINDS.iter().position(|kind| *kind == bucket.kind).unwrap_or(1)
        }
    };
    let (mut open, mut osds) = (Vec::<(usize, Bucket)>::new(), Vec::new());
    let (mut weight_of_roots, mut weight_of_osds) = (0.0, 0.0);
    for row in rows {
        let depth = depth_of(&row);
        open.retain(|&(outer_depth, _)| outer_depth < depth);
        open.truncate(MAX_DEPTH);
        match row.entry {
            Entry::Bucket(_) if open.is_empty() => weight_of_roots += row.weight,
            Entry::Bucket(_) => {}
            Entry::Osd(_) => weight_of_osds += row.weight,
        }
        match row.entry {
            Entry::Bucket(bucket) => open.push((depth, bucket)),
            Entry::Osd(osd) => {
                osds.push(Osd { buckets: open.iter().map(|(_, it)| it.clone()).collect(), ..osd })
            }
        }
    }
    if weight_of_osds < 0.999 * weight_of_roots {
        warnings.push(format!(
            "the listed disks weigh {weight_of_osds:.2} and their roots {weight_of_roots:.2}, so some rows are missing; the fleet is the listed disks alone"
        ));
    }
    Ok(osds)
}

fn read_row(line: &str, words: &[&str]) -> Option<Row> {
    let [id, columns @ .., before_name, name] = words else { return None };
    let name_column = line.len() - name.len();
    let Ok(id) = u32::try_from(id.parse::<i32>().ok()?) else {
        let column = line[..name_column].rfind(before_name)?;
        let bucket = Bucket { kind: (*before_name).to_owned(), name: (*name).to_owned() };
        let weight = columns.first()?.parse().ok()?;
        return before_name.starts_with(char::is_alphabetic).then_some(Row {
            column,
            weight,
            entry: Entry::Bucket(bucket),
        });
    };
    if name.strip_prefix("osd.")?.parse() != Ok(id) {
        return None;
    }
    let class = columns.first().filter(|word| word.parse::<f64>().is_err());
    let [weight, reweight, sizes @ ..] = &columns[usize::from(class.is_some())..] else {
        return None;
    };
    let (weight, reweight) = (weight.parse().ok()?, reweight.parse().ok()?);
    let (size, sizes) = Size::read(sizes)?;
    let osd = Osd {
        id,
        class: class.map(|&class| class.to_owned()),
        bytes: size.refined_by(weight * TIB) as u64,
        used_bytes: Size::read(sizes)?.0.bytes as u64,
        weighed_bytes: weight * TIB,
        status: status(before_name, weight, reweight),
        buckets: Vec::new(),
    };
    Some(Row { column: name_column, weight, entry: Entry::Osd(osd) })
}

/// A size as it is shown.
struct Size {
    bytes: f64,
    last_digit_bytes: f64,
}

impl Size {
    /// Reads `931G`, `931GiB`, `931 GiB` or `0` off the front of `words`, and returns the rest too.
    fn read<'a>(words: &'a [&'a str]) -> Option<(Self, &'a [&'a str])> {
        let (word, mut rest) = words.split_first()?;
        let digits = word.trim_end_matches(char::is_alphabetic);
        let mut unit = &word[digits.len()..];
        if let [next, others @ ..] = rest
            && unit.is_empty()
            && next.starts_with(char::is_alphabetic)
        {
            (unit, rest) = (next, others);
        }
        let power = match unit.chars().next() {
            None | Some('B') => 0,
            Some(prefix) => 1 + "KMGTP".find(prefix.to_ascii_uppercase())?,
        };
        let unit_bytes = 1024f64.powi(power as i32);
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let size = Self {
            bytes: digits.parse::<f64>().ok()? * unit_bytes,
            last_digit_bytes: unit_bytes / 10f64.powi(decimals as i32),
        };
        Some((size, rest))
    }

    /// A disk that is down may show no size, and `16 TiB` is up to 3% off. Its weight then says more.
    fn refined_by(self, weighed_bytes: f64) -> f64 {
        let is_coarse = self.bytes < 100.0 * self.last_digit_bytes;
        let agrees = (weighed_bytes - self.bytes).abs() < self.last_digit_bytes;
        if self.bytes == 0.0 || (is_coarse && agrees) { weighed_bytes } else { self.bytes }
    }
}
