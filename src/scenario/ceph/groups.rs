//! The placement groups in the output of `ceph pg dump`, whole or `pgs_brief`, or of `ceph pg ls`.
//!
//! A group is taken to lie on its `up` set, which is where Ceph is moving it if it is not there yet.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Deserialize;

use super::output::{json_in, lines, parse_json};
use crate::scenario::error::{Origin, Problem};
use crate::text::quoted;

const COMMAND: &str = "ceph pg dump";
/// What Ceph gives for a shard that is on no disk.
const NO_OSD: i64 = 2_147_483_647;

#[derive(Debug, Default)]
pub(in crate::scenario) struct Pool {
    pub id: u64,
    /// The disk of each shard, by the group's number in the pool.
    pub groups: BTreeMap<u32, Vec<Option<u32>>>,
    /// The data in it. It is 0 where the output does not say.
    pub bytes: u64,
}

impl Pool {
    /// The disk of every shard that has one.
    pub fn osds(&self) -> impl Iterator<Item = u32> {
        self.groups.values().flatten().flatten().copied()
    }

    /// The shards of a group. A replicated group that lacks some has a shorter list.
    pub fn width(&self) -> usize {
        self.groups.values().map(Vec::len).max().unwrap_or(0)
    }
}

#[derive(Deserialize)]
struct Listed {
    pgid: String,
    up: Vec<i64>,
    #[serde(default)]
    acting: Vec<i64>,
    #[serde(default)]
    stat_sum: Stats,
}

#[derive(Deserialize, Default)]
struct Stats {
    #[serde(default)]
    num_bytes: i64,
}

pub(in crate::scenario) fn is_dump(text: &str) -> bool {
    match json_in(text) {
        Some(json) => json.contains("\"pgid\""),
        None => lines(text).any(|(line, _)| is_header(line)),
    }
}

/// Whether a header's word stands over a set of disks. Some lists have only the acting set.
fn names_set(word: &str) -> bool {
    word.eq_ignore_ascii_case("up") || word.eq_ignore_ascii_case("acting")
}

fn is_header(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let is = |word: &str, name: &str| word.eq_ignore_ascii_case(name);
    words.next().is_some_and(|first| is(first, "pg_stat") || is(first, "pg"))
        && words.any(names_set)
}

/// The pools, by ascending id.
pub(in crate::scenario) fn read_pools(text: &str) -> Result<Vec<Pool>, Problem> {
    let listed = match json_in(text) {
        Some(json) => from_json(json)?,
        None => from_text(text)?,
    };
    let refuse = |message: String| Err(Problem::new(Origin::Nowhere, message));
    let mut pools = BTreeMap::<u64, Pool>::new();
    for Listed { pgid, up, acting, stat_sum } in listed {
        let Some((id, number)) = split_id(&pgid) else {
            return refuse(format!("{} is no placement group's id, such as `3.1f`", quoted(&pgid)));
        };
        let osds = if up.is_empty() { acting } else { up };
        let osds =
            osds.into_iter().map(|osd| if osd == NO_OSD { None } else { osd.try_into().ok() });
        let pool = pools.entry(id).or_insert_with(|| Pool { id, ..Pool::default() });
        pool.bytes = pool.bytes.saturating_add(stat_sum.num_bytes.max(0) as u64);
        if pool.groups.insert(number, osds.collect()).is_some() {
            return refuse(format!(
                "group {pgid} is listed twice; give the output of one `{COMMAND}`"
            ));
        }
    }
    if pools.is_empty() {
        return refuse(format!(
            "there is no placement group here; give the output of `{COMMAND}`, or a JSON list of lists of disk numbers"
        ));
    }
    Ok(pools.into_values().collect())
}

/// The pool and the number in an id such as `3.1f`.
fn split_id(id: &str) -> Option<(u64, u32)> {
    let (pool, number) = id.split_once('.')?;
    Some((pool.parse().ok()?, u32::from_str_radix(number, 16).ok()?))
}

fn from_json(json: &str) -> Result<Vec<Listed>, Problem> {
    /// Where the list is depends on the release and on the form that was asked for.
    #[derive(Deserialize)]
    struct Dump {
        #[serde(default)]
        pg_stats: Vec<Listed>,
        pg_map: Option<Box<Dump>>,
    }
    if json.trim_start().starts_with('[') {
        return parse_json(json, COMMAND);
    }
    let dump: Dump = parse_json(json, COMMAND)?;
    Ok(dump.pg_map.map_or(dump.pg_stats, |inner| inner.pg_stats))
}

/// The tables of pools and of disks that follow the groups have no such ids, and are passed over.
fn from_text(text: &str) -> Result<Vec<Listed>, Problem> {
    let header = lines(text).find(|(line, _)| is_header(line)).map_or("", |(line, _)| line);
    // Only numbers come before it, so no time with a space in it has shifted the words yet.
    let bytes_column =
        header.split_whitespace().position(|word| word.eq_ignore_ascii_case("bytes"));
    let set_count = header.split_whitespace().filter(|word| names_set(word)).count().max(1);
    let mut listed = Vec::new();
    for (line, origin) in lines(text) {
        let words = line.split_whitespace().collect_vec();
        let Some(&pgid) = words.first().filter(|word| split_id(word).is_some()) else { continue };
        let sets =
            words.iter().filter(|word| word.starts_with('[')).map_while(|word| read_set(word));
        let mut sets = sets.take(set_count).collect_vec().into_iter();
        if sets.len() < set_count {
            let message = format!(
                "this group lacks a set of disks, such as [0,4,7]; give the output of `{COMMAND}` with no line cut or wrapped"
            );
            return Err(Problem::new(origin, message));
        }
        let (up, acting) = (sets.next().unwrap_or_default(), sets.next().unwrap_or_default());
        let num_bytes =
            bytes_column.and_then(|column| words.get(column)?.parse().ok()).unwrap_or(0);
        listed.push(Listed { pgid: pgid.to_owned(), up, acting, stat_sum: Stats { num_bytes } });
    }
    Ok(listed)
}

/// A set such as `[3,NONE,7]`, which `ceph pg ls` follows with its primary, as in `[3,7]p3`.
fn read_set(word: &str) -> Option<Vec<i64>> {
    let (inside, _) = word.strip_prefix('[')?.split_once(']')?;
    let osd = |entry: &str| if entry == "NONE" { Some(NO_OSD) } else { entry.parse().ok() };
    inside.split_terminator(',').map(osd).collect()
}
