//! `[lifetime.trace]`: from a file of outages, however it was saved, to a [`Trace`].

mod columns;
mod dates;
mod json;
mod outages;
mod rows;
mod table;
mod times;

use super::error::Problem;
use super::field::Field;
use super::lifetime::{Refusal, duration};
use super::source::{WrittenPath, read_bounded};
use super::{Source, text};
use crate::sim::lifetime::Trace;
use columns::Names;
pub(super) use json::is_json;
use times::{Conventions, Reading};

const KEYS: &[&str] =
    &["path", "text", "columns", "time_unit", "date_order", "decimal_mark", "never_failed", "span"];
const MAX_TRACE_BYTES: u64 = 1 << 30;
const MAX_QUIET_MACHINES: usize = 100_000_000;
const DATE_ORDERS: &[(&str, Reading)] =
    &[("month-first", Reading::American), ("day-first", Reading::European)];
const DECIMAL_MARKS: &[(&str, Reading)] = &[(".", Reading::American), (",", Reading::European)];

/// Where a trace is and how to read it.
#[derive(Debug, Clone)]
pub(super) struct Section {
    content: Content,
    names: Names,
    conventions: Conventions,
    never_failed: usize,
    span_seconds: Option<f64>,
}

#[derive(Debug, Clone)]
enum Content {
    Path(WrittenPath),
    Text(String),
}

impl Section {
    pub fn read(field: Field<'_>) -> Result<Self, Problem> {
        let section = field.table(KEYS)?;
        let content = match section.either("path", "text")? {
            (_, Some(text)) => Content::Text(
                text.scalar()
                    .ok_or_else(|| text.expected("the trace's rows, in triple quotes"))?
                    .to_owned(),
            ),
            _ => Content::Path(section.required("path", "\"outages.csv\"")?.path()?),
        };
        Ok(Self {
            content,
            names: Names::read(&section)?,
            conventions: Conventions {
                unit_seconds: section.optional("time_unit", Field::time_unit)?,
                dates: section.optional("date_order", |order| order.choice(DATE_ORDERS))?,
                decimals: section.optional("decimal_mark", |mark| mark.choice(DECIMAL_MARKS))?,
            },
            never_failed: section
                .optional("never_failed", |count| count.count(0..=MAX_QUIET_MACHINES))?
                .unwrap_or(0),
            span_seconds: section.optional("span", duration)?,
        })
    }

    pub fn path(&self) -> Option<&WrittenPath> {
        if let Content::Path(path) = &self.content { Some(path) } else { None }
    }

    pub fn load(&self, source: &Source) -> Result<Trace, Refusal> {
        let (key, text) = match &self.content {
            Content::Text(text) => ("lifetime.trace.text", Ok(text::decode(text.as_bytes()))),
            Content::Path(path) => (
                "lifetime.trace.path",
                read_bounded(&source.resolve(path), MAX_TRACE_BYTES).and_then(as_text),
            ),
        };
        let parsed = self.parse(&text.map_err(|cause| (key, cause))?);
        parsed.map_err(|cause| (key, format!("in the trace, {cause}")))
    }

    fn parse(&self, text: &str) -> Result<Trace, String> {
        let read = if is_json(text) { json::read } else { table::read };
        outages::assemble(read(text, &self.names)?, self)
    }
}

fn as_text(bytes: Vec<u8>) -> Result<String, String> {
    match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("the trace is a workbook or an archive; save it as CSV, or unpack it".to_owned())
        }
        [0x1F, 0x8B, ..] => Err("the trace is compressed; unpack it with gunzip".to_owned()),
        _ => Ok(text::decode(&bytes)),
    }
}

/// A cell as a message shows it.
fn quoted(cell: &str) -> String {
    format!("`{}`", cell.chars().take(60).collect::<String>().replace(char::is_control, " "))
}
