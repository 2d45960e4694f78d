//! The terms in which an experiment describes its columns in a sweep.
//!
//! A column is a dotted key into the JSON of a result, such as `traffic.bytes`. [`Columns`] says
//! how a result is flattened into them, and [`Layout`] says which of them a reader is shown.
//! `report` does the flattening and the drawing.

use serde_json::Value;

use super::point::Point;

/// What is special in a result. Every key that holds a single value is a column without mention.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Columns {
    /// Objects that may be null. They get their columns either way, so that the header does not
    /// depend on how a sweep came out.
    pub nullable: &'static [Nullable],
    /// Lists whose entries have a `name`. Each entry gets columns under that name.
    pub named_lists: &'static [&'static str],
    /// Cells that make a result less than certain, in the order in which they are told.
    pub caveats: &'static [Caveat],
}

impl Columns {
    pub const PLAIN: Self = Self { nullable: &[], named_lists: &[], caveats: &[] };
}

/// An object in a result that may be null.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Nullable {
    /// Its dotted key, in which one `*` may stand for any text.
    pub path: &'static str,
    /// The keys in it that get a column even where it is null.
    pub keys: &'static [&'static str],
}

impl Nullable {
    /// Of a result that has a `repair::Assurance`.
    pub const BETTER_FIELD: Self =
        Self::new("better_field", &["field_bits", "symbols", "guarantee", "work_factor"]);
    /// Of a result that has `capacity::Bounds`.
    pub const EXACT_UPPER: Self = Self::new("bounds.exact_upper", &["fraction", "value"]);

    /// Of the same, where repair is not over stars.
    pub const AVERAGE_UPPER: Self = Self::new("bounds.average_upper", &["fraction", "value"]);

    pub const fn new(path: &'static str, keys: &'static [&'static str]) -> Self {
        Self { path, keys }
    }

    pub fn is_at(&self, path: &str) -> bool {
        match self.path.split_once('*') {
            Some((start, end)) => path.starts_with(start) && path.ends_with(end),
            None => self.path == path,
        }
    }
}

/// A doubt that a report mentions if some point has `value` in the column `key`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Caveat {
    pub key: &'static str,
    pub value: &'static str,
    /// The start of a sentence, which goes on as in "at 3 points."
    pub words: &'static str,
}

impl Caveat {
    pub const PROVED: Self =
        Self::new("guarantee", "proved", "The result is proved, not certified,");
    pub const SAMPLED: Self =
        Self::new("guarantee", "sampled", "The result is sampled, not certified,");
    pub const UNCERTIFIED: Self = Self::new("guarantee", "none", "The result is not certified");

    pub const fn new(key: &'static str, value: &'static str, words: &'static str) -> Self {
        Self { key, value, words }
    }

    /// For the column that says whether every collector was checked.
    pub const fn sampled_collectors(key: &'static str) -> Self {
        Self::new(key, "false", "Only a sample of the collectors was checked")
    }
}

/// What a page shows of a sweep.
pub(crate) struct Layout {
    /// The headline's figure is in the unit of the first panel.
    pub panels: Vec<PanelLayout>,
    /// What the headline is about, as it reads in a sentence.
    pub subject: String,
    /// For each point, the dotted key of the headline's figure.
    pub subject_keys: Vec<String>,
}

impl Layout {
    /// A layout whose headline is about the first column of the first panel.
    pub fn new(subject: &str, panels: Vec<PanelLayout>, points: &[Point]) -> Self {
        let first = panels.iter().flat_map(|panel| &panel.columns).next();
        let key = first.map(|column| column.key.clone()).unwrap_or_default();
        Self { panels, subject: subject.to_owned(), subject_keys: vec![key; points.len()] }
    }
}

/// Columns that share a table, and an axis in a chart.
pub(crate) struct PanelLayout {
    pub title: &'static str,
    pub axis: &'static str,
    pub quantity: Quantity,
    pub columns: Vec<ShownColumn>,
}

pub(crate) struct ShownColumn {
    pub label: String,
    pub key: String,
}

impl PanelLayout {
    pub fn new(title: &'static str, axis: &'static str, quantity: Quantity) -> Self {
        Self { title, axis, quantity, columns: Vec::new() }
    }

    /// A panel of file sizes.
    pub fn of_sizes(title: &'static str) -> Self {
        Self::new(title, "File size (symbols)", Quantity::Whole)
    }

    pub fn column(mut self, label: &str, key: &str) -> Self {
        self.columns.push(ShownColumn { label: label.to_owned(), key: key.to_owned() });
        self
    }

    /// Adds the column `figure` for each of these entries of a named list.
    pub fn column_of_each(self, list: &str, names: &[String], figure: &str) -> Self {
        names.iter().fold(self, |panel, name| {
            panel.column(code_label(name), &format!("{list}.{name}.{figure}"))
        })
    }
}

/// What a panel's figures are, which decides how they are written and on what scale they are drawn.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Quantity {
    /// A count of symbols.
    Whole,
    Real,
    /// A probability with its 95% interval.
    Chance,
    /// In KiB, MiB and so on.
    Bytes,
    /// In kB, MB and so on.
    DecimalBytes,
}

/// What the entries of a named `list` in the point's result are called in its columns.
pub(super) fn names_in(point: &Point, list: &str) -> Vec<String> {
    let result = point.result().unwrap_or_default();
    result[list].as_array().map_or(Vec::new(), |entries| column_names(entries))
}

/// What the entries of a named list are called in columns. An entry whose name is already taken
/// gets its number added.
pub(crate) fn column_names(entries: &[Value]) -> Vec<String> {
    let mut names = Vec::new();
    for (number, entry) in (1..).zip(entries) {
        let name = cell_text(entry.get("name"));
        names.push(if names.contains(&name) { format!("{name} ({number})") } else { name });
    }
    names
}

/// A cell as text without quotes. One that is null or absent is empty.
pub(crate) fn cell_text(cell: Option<&Value>) -> String {
    match cell {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    }
}

/// A scheme's or a code's name, as prose has it.
pub(crate) fn code_label(name: &str) -> &str {
    match name {
        "network-coding" => "network coding",
        "random" => "random coding",
        "random-least-reads" => "least reads",
        "reed-solomon" => "Reed–Solomon",
        "lrc" => "LRC",
        "uniform-lrc" => "uniform LRC",
        "hitchhiker" => "Hitchhiker",
        "less" => "LESS",
        "clay" => "Clay",
        "product-matrix-mbr" => "product-matrix MBR",
        "product-matrix-msr" => "product-matrix MSR",
        own => own,
    }
}
