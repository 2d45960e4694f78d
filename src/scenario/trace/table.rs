//! Traces in lines: CSV with any separator, or columns split by white space.

use csv::{ReaderBuilder, StringRecord};
use itertools::{Itertools, iproduct};

use super::columns::{ARCHIVE_HEADER, Columns, Names};
use super::rows::Rows;

/// How far down the header is looked for, below titles and comments.
const MAX_TITLE_LINES: usize = 200;
const MAX_HEADER_BYTES: usize = 1 << 16;
const WHITE_SPACE: u8 = b' ';
const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', WHITE_SPACE];

struct Header {
    /// Counted from 1.
    line: usize,
    separator: u8,
    names: Vec<String>,
    columns: Columns,
}

pub(super) fn read(text: &str, names: &Names) -> Result<Rows, String> {
    let header = find_header(text, names)?;
    let body = text.splitn(header.line + 1, '\n').nth(header.line).unwrap_or_default();
    let mut rows = Rows::new(header.columns, header.separator == b';');
    let at_line = |line: usize, cause| format!("line {}: {cause}", header.line + line);
    if header.separator == WHITE_SPACE {
        for (index, line) in body.lines().enumerate() {
            header
                .take(&spaced_cells(line, header.names.len()), &mut rows)
                .map_err(|cause| at_line(index + 1, cause))?;
        }
        return Ok(rows);
    }
    let (mut reader, mut record) = (csv_reader(body, header.separator), StringRecord::new());
    while reader.read_record(&mut record).map_err(|error| error.to_string())? {
        // A record's position is that of the blank lines before it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let written = body
            .get(start..reader.position().byte() as usize)
            .unwrap_or_default()
            .trim_start_matches('\n');
        let line =
            || body[..reader.position().byte() as usize - written.len()].matches('\n').count() + 1;
        if written.trim_end().contains('\n') && written.matches('"').count() % 2 == 1 {
            return Err(at_line(line(), "a quote is opened and never closed; close it".to_owned()));
        }
        header
            .take(&record.iter().collect_vec(), &mut rows)
            .map_err(|cause| at_line(line(), cause))?;
    }
    Ok(rows)
}

impl Header {
    fn take(&self, cells: &[&str], rows: &mut Rows) -> Result<(), String> {
        let cell = |place: usize| cells.get(place).map_or("", |cell| unquoted(cell));
        let repeats_header =
            cell(self.columns.start).eq_ignore_ascii_case(&self.names[self.columns.start]);
        let is_comment = cell(0) == "#" || cell(0).starts_with("# ") || cell(0).starts_with("```");
        if repeats_header || is_comment || (0..cells.len()).all(|place| cell(place).is_empty()) {
            return Ok(());
        }
        // A stray separator is harmless in a last column of remarks. Elsewhere it shifts the times.
        let width = self.names.len();
        if self.columns.reads(width - 1)
            && (width..cells.len()).any(|place| !cell(place).is_empty())
        {
            return Err(format!(
                "there are {} cells under a header of {width}; put quotes around any that contain the separator",
                cells.len()
            ));
        }
        rows.add(cell)
    }
}

fn find_header(text: &str, names: &Names) -> Result<Header, String> {
    let mut nearest = None;
    let lines = (1..).zip(text.lines()).take(MAX_TITLE_LINES);
    let lines = lines.filter(|(_, line)| !line.trim().is_empty() && line.len() <= MAX_HEADER_BYTES);
    // A title is words with spaces between, so white space is tried last, on every line.
    let (lines, separated) = (lines.collect_vec(), &SEPARATORS[..SEPARATORS.len() - 1]);
    let tries = iproduct!(&lines, separated).chain(iproduct!(&lines, &[WHITE_SPACE]));
    for (&(line, written), &separator) in tries {
        let written = written.strip_prefix('#').map_or(written, |rest| rest.trim_start());
        let is_archive = separator == b'\t' && written.to_lowercase().contains(ARCHIVE_HEADER);
        let separator = if is_archive { WHITE_SPACE } else { separator };
        let cells = header_cells(written, separator);
        match names.find(&cells) {
            Ok(columns) => return Ok(Header { line, separator, names: cells, columns }),
            Err((found, cause)) => {
                let likeness = (separator != WHITE_SPACE && cells.len() > 2, found);
                if nearest.as_ref().is_none_or(|(best, _)| likeness > *best) {
                    nearest = Some((likeness, format!("line {line}: {cause}")));
                }
            }
        }
    }
    Err(nearest.map_or_else(
        || "there is no header and no row; check that it is the right file".to_owned(),
        |(_, cause)| cause,
    ))
}

fn header_cells(line: &str, separator: u8) -> Vec<String> {
    let owned = |cell| unquoted(cell).to_owned();
    if separator == WHITE_SPACE {
        return words(line).into_iter().map(owned).collect();
    }
    let record = csv_reader(line, separator).into_records().flatten().next().unwrap_or_default();
    record.iter().map(|cell| unquoted(cell).to_owned()).collect()
}

fn csv_reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// Tabs alone can mark an empty cell or hold a space, so they are tried where the count is off.
fn spaced_cells(line: &str, width: usize) -> Vec<&str> {
    let words = words(line);
    let fits_tabs = words.len() != width && line.split('\t').count() == width;
    if fits_tabs { line.split('\t').collect() } else { words }
}

/// Splits at white space outside quotes.
fn words(line: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let is_gap = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && c.is_whitespace()
    };
    line.split(is_gap).filter(|word| !word.is_empty()).collect()
}

/// Without padding, and without the quotes that padding hides from the CSV reader.
fn unquoted(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || c.is_control() || "\"'\u{feff}\u{200b}".contains(c)
    })
}
