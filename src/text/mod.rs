//! Reading text as people and their tools write it, for scenarios, inventories and failure logs
//! alike: character encodings, tables, units of time, and the ways to spell a path.

mod bounds;
mod cells;
mod encoding;
mod lists;
mod path_syntax;
mod table;
mod time_units;

pub(crate) use bounds::at_most;
pub(crate) use cells::{
    WHITE_SPACE, cells_of, is_blank, quoted, separated, spaced_cells, unquoted,
};
pub(crate) use encoding::{CodePage, Decoded, decode};
pub(crate) use lists::abridged;
pub(crate) use path_syntax::PathSyntax;
pub(crate) use table::{
    MAX_HEADER_BYTES, MAX_TITLE_LINES, SEPARATORS, TableError, TableReader, check_is_text,
    top_lines,
};
pub(crate) use time_units::{DAY_SECONDS, YEAR_SECONDS, unit_seconds};
