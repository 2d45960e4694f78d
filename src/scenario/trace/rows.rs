//! The cells of each row as a machine, times and a state, whatever the format of the file.

use std::collections::HashMap;

use super::columns::Columns;
use super::quoted;
use super::times::{Evidence, Stamp};
use crate::sim::lifetime::Skipped;

const BLANKS: &[&str] =
    &["", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"];
const NEVER: &[&str] = &["never", "ongoing", "open", "inf", "infinity"];
/// Words for a state, which mean the same in any kind of column.
const UP: &[&str] = &["up", "online", "available", "alive"];
const COMES_UP: &[&str] = &[
    "true",
    "on",
    "ok",
    "faultend",
    "failureend",
    "outageend",
    "nodeup",
    "recover",
    "recovered",
    "recovery",
    "repair",
    "repaired",
    "restored",
    "join",
];
const GOES_DOWN: &[&str] = &[
    "down",
    "offline",
    "unavailable",
    "dead",
    "false",
    "off",
    "faultstart",
    "failurestart",
    "outagestart",
    "nodedown",
    "fail",
    "failed",
    "failure",
    "fault",
    "crash",
    "leave",
];
const YES: &[&str] = &["yes", "y", "true", "t", "x", "permanent", "lost"];
const NO: &[&str] = &["no", "n", "false", "f", "transient", "temporary"];

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub machine: usize,
    pub start: Stamp,
    /// `None` for an event, or for a period that never ends.
    pub end: Option<Stamp>,
    pub is_up: bool,
    pub is_permanent: bool,
}

/// The rows so far. Their times cannot be settled until all have been seen.
#[derive(Debug)]
pub(super) struct Rows {
    pub columns: Columns,
    pub kept: Vec<Row>,
    pub machines: HashMap<String, usize>,
    pub evidence: Evidence,
    pub count: u64,
    pub skipped: Skipped,
}

impl Rows {
    /// Spreadsheets that separate cells by semicolons do so because they write decimal commas.
    pub fn new(columns: Columns, has_semicolons: bool) -> Self {
        Self {
            columns,
            kept: Vec::new(),
            machines: HashMap::new(),
            evidence: Evidence::new(has_semicolons),
            count: 0,
            skipped: Skipped::default(),
        }
    }

    /// Adds the row whose trimmed cells `cell` gives by their place.
    pub fn add<'a>(&mut self, cell: impl Fn(usize) -> &'a str) -> Result<(), String> {
        let Columns { node, start, end, event, is_event_sure, permanent, .. } = self.columns;
        let filled =
            |place: Option<usize>| place.map(&cell).filter(|text| !is_one_of(text, BLANKS));
        self.count += 1;
        let Some(name) = filled(Some(node)) else {
            self.skipped.blank_node += 1;
            return Ok(());
        };
        let lacks_event = is_event_sure && event.is_some() && filled(event).is_none();
        let Some(start) = filled(Some(start)).filter(|_| !lacks_event) else {
            self.skipped.incomplete += 1;
            return Ok(());
        };
        let start = self.evidence.read(start)?;
        let end =
            filled(end).filter(|text| !is_one_of(text, NEVER)).map(|text| self.evidence.read(text));
        let is_up = match filled(event) {
            Some(word) if is_event_sure => is_up(word)?,
            word => word.is_some_and(|word| is_one_of(word, UP)),
        };
        let is_permanent = filled(permanent).map_or(Ok(false), is_yes)?;
        let next_machine = self.machines.len();
        let machine = *self.machines.entry(name.to_lowercase()).or_insert(next_machine);
        let end = end.transpose()?.filter(|end| !end.is_end_of_time());
        self.kept.push(Row { machine, start, end, is_up, is_permanent });
        Ok(())
    }
}

fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// 0 or 1, in whatever format a spreadsheet has given it.
fn as_bit(text: &str) -> Option<bool> {
    let number: f64 = text.replace(',', ".").parse().ok()?;
    (number == 0.0 || number == 1.0).then_some(number == 1.0)
}

fn is_up(event: &str) -> Result<bool, String> {
    let word = event.replace(['_', '-', ' '], "");
    match () {
        () if as_bit(event).is_some() => as_bit(event),
        () if is_one_of(&word, UP) || is_one_of(&word, COMES_UP) => Some(true),
        () => is_one_of(&word, GOES_DOWN).then_some(false),
    }
    .ok_or_else(|| {
        format!(
            "the event {} is neither up nor down; write `up` or `down` (1 or 0, `fault_end` or \
             `fault_start`), or name the right column as `columns.event`",
            quoted(event)
        )
    })
}

fn is_yes(word: &str) -> Result<bool, String> {
    let answer = [(YES, true), (NO, false)].into_iter().find(|(words, _)| is_one_of(word, words));
    answer.map(|(_, answer)| answer).or(as_bit(word)).ok_or_else(|| {
        format!("{} does not say whether the loss was permanent; write `yes` or `no`", quoted(word))
    })
}
