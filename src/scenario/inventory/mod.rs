//! A table of machines, as their owner keeps it, read as a scenario's `nodes`.
//!
//! No two people write such a table alike, and a wrong guess gives a plan for a fleet that does not
//! exist. So the result says how each column was read, a cell that could mean two things gets a
//! warning, and one that cannot be told is refused.
//!
//! `sheet` finds the header and the rows, `headings` and `columns` give each column its role,
//! `amounts` reads one cell, `rows` one row, `totals` knows a sum, and `machines` joins the rows of one host.
//! For `fleet`, `hosts` keeps their drives apart instead.

mod amounts;
mod columns;
mod devices;
mod headings;
mod hosts;
mod machines;
mod remarks;
mod rows;
mod sheet;
mod totals;

use itertools::Itertools;

use super::error::{Origin, Problem};
use super::listed_hosts::ListedHost;
use super::tree::{Content, Member, Value};
use crate::design::InventoryReading;
use crate::text::quoted;
use columns::Columns;
use remarks::Remarks;
use sheet::Sheet;

const WHAT_IS_READ: &str = "an inventory is CSV or a Markdown table, with a header such as \
    `Name,Count,Disk,Link`, and cells split by commas, semicolons, tabs or bars";
const FROM_LSBLK: &str = "`lsblk` lists one machine, with its partitions; write the header \
    `Host,Size`, and under it what this prints on each machine: \
    lsblk -dnbo TYPE,NAME,SIZE | awk -v h=\"$(uname -n)\" '$1 == \"disk\" && $2 !~ /^zram/ { print h \",\" $3 }'";
const MAX_SHOWN_NAMES: usize = 5;

/// What reading an inventory found, besides its machines.
pub(super) struct Findings {
    pub unread_headers: Vec<String>,
    reading: InventoryReading,
    warnings: Vec<String>,
    /// Cells that cannot be read, by key. They are no error if an override replaces them.
    faults: Vec<(&'static str, Problem)>,
}

/// The root of a scenario with these machines. `None` if the text is rather a scenario with a slip.
pub(super) fn read(text: &str, label: &str) -> Option<Result<(Content, Findings), Problem>> {
    let found = find_sheet(text, label, may_be_scenario(text, label))?;
    Some(found.and_then(|(sheet, remarks)| from_sheet(sheet, remarks)))
}

/// Whether text that is no valid scenario was rather meant as an inventory.
pub(super) fn may_be_one(text: &str, label: &str) -> bool {
    find_sheet(text, label, may_be_scenario(text, label)).is_some()
}

/// The machines as a fleet's hosts, and what may not have been read as it was meant.
pub(super) fn read_hosts(
    text: &str,
    label: &str,
) -> Result<(Vec<ListedHost>, Vec<String>), Problem> {
    let (sheet, remarks) =
        find_sheet(text, label, false).expect("it is not taken for a scenario")?;
    hosts::from_sheet(&sheet, remarks)
}

fn may_be_scenario(text: &str, label: &str) -> bool {
    let is_named_as =
        |endings: &[&str]| endings.iter().any(|it| label.to_lowercase().ends_with(it));
    is_named_as(&[".toml", ".json"])
        || (starts_like_scenario(text) && !is_named_as(&[".csv", ".tsv"]))
}

/// `None` only if there is no table, and the text may be a scenario.
fn find_sheet(
    text: &str,
    label: &str,
    may_be_scenario: bool,
) -> Option<Result<(Sheet, Remarks), Problem>> {
    let mut remarks = Remarks::default();
    match Sheet::find(text, may_be_scenario, &mut remarks) {
        Ok(Some(sheet)) => Some(Ok((sheet, remarks))),
        Err(problem) => Some(Err(problem)),
        Ok(None) if may_be_scenario => None,
        Ok(None) => {
            let mend = if text.contains("MAJ:MIN") { FROM_LSBLK } else { WHAT_IS_READ };
            let message = format!(
                "`{label}` is no scenario in TOML or JSON, and has no column of disks; {mend}"
            );
            Some(Err(Problem::new(Origin::Nowhere, message)))
        }
    }
}

/// Whether it opens with a bracket, or one of its first lines is a section or sets a key.
fn starts_like_scenario(text: &str) -> bool {
    let is_key = |key: &str| {
        let is_key_letter = |c: char| c.is_alphanumeric() || "_-.\"'".contains(c);
        !key.is_empty() && key != "sep" && key.chars().all(is_key_letter)
    };
    let mut lines = text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    let first_lines = lines.by_ref().take(3).collect_vec();
    let sets_key = |line: &&str| line.split_once(['=', '＝']).is_some_and(|it| is_key(it.0.trim()));
    first_lines.first().is_some_and(|line| line.starts_with(['{', '[']))
        || first_lines.iter().any(sets_key)
}

fn from_sheet(sheet: Sheet, mut remarks: Remarks) -> Result<(Content, Findings), Problem> {
    let columns = Columns::of(&sheet, &mut remarks)?;
    let rows = rows::read(&sheet, &columns, &mut remarks)?;
    let row_count = rows.len();
    let machines = machines::join(rows, &columns, &mut remarks)?;
    if machines.is_empty() {
        return Err(Problem::new(
            sheet.header.origin,
            "there is no machine under this header; add a row for each",
        ));
    }
    let mut faults = Vec::new();
    let nodes = machines.into_iter().map(|machine| machine.into_value(&mut faults)).collect();
    let value = Value::new(Content::List(nodes), sheet.header.origin.clone());
    let root = vec![Member { key: "nodes".to_owned(), key_origin: value.origin.clone(), value }];

    let readings = columns.readings(&sheet, &mut remarks);
    let unread = readings.iter().filter(|column| column.key.is_none());
    let unread_headers = unread.map(|column| column.header.clone()).collect();
    let (warnings, skipped_lines) = remarks.finish();
    let reading = InventoryReading { columns: readings, rows: row_count, skipped_lines };
    Ok((Content::Table(root), Findings { unread_headers, reading, warnings, faults }))
}

impl Findings {
    /// Finishes the reading once the overrides are in `root`, and gives it with its warnings.
    pub fn settle(
        mut self,
        root: &mut Value,
        needs_disks: bool,
    ) -> Result<(InventoryReading, Vec<String>), Problem> {
        if needs_disks {
            self.warnings.extend(leave_out_diskless(root));
        }
        let nodes = root.get("nodes").map_or(&[][..], Value::items);
        let remains = |(key, problem): &(&str, Problem)| {
            nodes.iter().filter_map(|node| node.get(key)).any(|it| it.origin == problem.origin)
        };
        match self.faults.into_iter().find(remains) {
            Some((_, problem)) => Err(problem),
            None if matches!(nodes, [only] if only.get("count").is_none()) => {
                let doubts = self.warnings.iter().map(|warning| format!(". Note that {warning}"));
                let message = format!(
                    "this is the only machine that the inventory is read to have; list two or more, each with its disks{}",
                    doubts.take(MAX_SHOWN_NAMES).join("")
                );
                Err(Problem::new(nodes[0].origin.clone(), message))
            }
            None => Ok((self.reading, self.warnings)),
        }
    }
}

/// Removes the rows with no disk, unless that is all of them, and returns a warning that names them.
fn leave_out_diskless(root: &mut Value) -> Option<String> {
    let Content::Table(entries) = &mut root.content else { return None };
    let nodes = entries.iter_mut().find(|entry| entry.key == "nodes")?;
    let Content::List(nodes) = &mut nodes.value.content else { return None };
    let has_disk = |node: &Value| node.get("disk").is_some_and(|disk| disk.text().is_some());
    if nodes.iter().map(has_disk).all_equal() {
        return None;
    }
    let left_out = nodes.extract_if(.., |node| !has_disk(node)).collect_vec();
    let name = |node: &Value| {
        node.get("name").and_then(Value::text).map_or("one with no name".into(), quoted)
    };
    let more = if left_out.len() > MAX_SHOWN_NAMES { ", …" } else { "" };
    Some(format!(
        "the rows that give no disk are left out: {}{more}",
        left_out.iter().take(MAX_SHOWN_NAMES).map(name).join(", ")
    ))
}
