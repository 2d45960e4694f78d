//! Matrices as a code's file writes them: each node's rows, a generator, or parity checks.

use std::cell::Cell;

use itertools::Itertools;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::notation::Notation;
use super::{CodeError, MAX_CODED_NODES, MAX_STORED_SYMBOLS};
use crate::codec::MAX_FILE_SYMBOLS;
use crate::gf::{Kernel, Matrix};

/// What is made of a row such as `"1011"`, which may be four bits or two bytes of hex.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BinaryDigits {
    Hex,
    Bits,
    Refused,
}

/// The columns that each node takes.
#[derive(Deserialize)]
#[serde(untagged, expecting = "`alpha` is a whole number, or a list with one for each node")]
pub(super) enum Alpha {
    Each(usize),
    ByNode(Vec<usize>),
}

pub(super) struct MatrixReader<'a> {
    notation: &'a Notation,
    binary_digits: BinaryDigits,
    /// Whether some row has shown that it is no string of bits.
    has_seen_other_digits: Cell<bool>,
    /// Whether some row was read as hex, with a coefficient 0x10 or 0x11.
    has_seen_likely_bits: Cell<bool>,
}

impl<'a> MatrixReader<'a> {
    pub fn new(notation: &'a Notation, binary_digits: BinaryDigits) -> Self {
        Self {
            notation,
            binary_digits,
            has_seen_other_digits: false.into(),
            has_seen_likely_bits: false.into(),
        }
    }

    /// Whether all rows so far were read as hex, and look more like strings of bits.
    pub fn suspects_bits(&self) -> bool {
        self.has_seen_likely_bits.get() && !self.has_seen_other_digits.get()
    }

    /// Each node's rows, from `nodes`.
    pub fn nodes(&self, written: &[&RawValue]) -> Result<Vec<Matrix>, CodeError> {
        let (mut nodes, mut width, mut stored) = (Vec::new(), None, 0);
        for (number, node) in (1..).zip(written) {
            let rows = self.matrix(node, &format!("node {number}"), 0)?;
            stored += rows.row_count() as u64;
            if number > MAX_CODED_NODES || stored > MAX_STORED_SYMBOLS {
                return Err(CodeError::TooLarge);
            }
            if rows.row_count() > 0
                && rows.column_count() != *width.get_or_insert(rows.column_count())
            {
                return Err(CodeError::malformed(format!(
                    "node {number} has rows of {} coefficients, and those before it of {}; give every row one for each symbol of the file",
                    rows.column_count(),
                    width.unwrap_or_default()
                )));
            }
            nodes.push(rows);
        }
        let of_width =
            |own: &Matrix| Matrix::from_rows_in(own.field(), width.unwrap_or_default(), own.rows());
        Ok(nodes.iter().map(of_width).collect())
    }

    /// The same, from a `generator` with a column for each stored symbol.
    pub fn generator(&self, written: &RawValue, alpha: &Alpha) -> Result<Vec<Matrix>, CodeError> {
        let generator = self.matrix(written, "its `generator`", 0)?;
        let (rows, columns) = (generator.row_count(), generator.column_count());
        if rows >= columns {
            return Err(CodeError::malformed(format!(
                "its `generator` has {rows} rows and {columns} columns; give a row for each symbol of the file, \
                 and a column for each stored symbol, which are more"
            )));
        }
        let rank = generator.rank(Kernel::default());
        if rank < rows {
            return Err(CodeError::malformed(format!(
                "the {rows} rows of its `generator` have rank {rank} over {}, so not even all nodes decode; \
                 check the field, or leave out the rows that follow from others",
                self.notation.written
            )));
        }
        among_nodes(&generator.transposed(), alpha)
    }

    /// The same, from a `parity_check`. The file is the first symbols that the checks leave free.
    pub fn parity_check(
        &self,
        written: &RawValue,
        alpha: &Alpha,
    ) -> Result<Vec<Matrix>, CodeError> {
        let checks = self.matrix(written, "its `parity_check`", 0)?;
        if checks.column_count() > checks.row_count() + MAX_FILE_SYMBOLS {
            return Err(CodeError::TooLarge);
        }
        let generator = checks.null_space(Kernel::default());
        if generator.row_count() == 0 {
            return Err(CodeError::malformed(
                "its `parity_check` allows only the word of zeros; give a row for each check, and a column for each stored symbol",
            ));
        }
        among_nodes(&generator.transposed(), alpha)
    }

    /// A list of rows of one length, or one row alone. `width` is for a matrix without rows.
    pub fn matrix(
        &self,
        written: &RawValue,
        place: &str,
        width: usize,
    ) -> Result<Matrix, CodeError> {
        let inner = written.get().strip_prefix('[').map(str::trim_start);
        let is_list = inner.is_some_and(|inner| inner.starts_with(['[', '"', ']']));
        let listed = is_list.then(|| serde_json::from_str::<Vec<&RawValue>>(written.get()).ok());
        let listed = listed.flatten().unwrap_or_else(|| vec![written]);
        if listed.len() > MAX_FILE_SYMBOLS {
            return Err(CodeError::TooLarge);
        }
        let (mut rows, field) = (Vec::<Vec<u8>>::new(), self.notation.field());
        for (number, written) in (1..).zip(listed) {
            let fault =
                |fault: &str| CodeError::malformed(format!("{place}, row {number}: {fault}"));
            let row = self.row(written.get()).map_err(|it| fault(&it))?;
            if row.len() > MAX_STORED_SYMBOLS as usize {
                return Err(CodeError::TooLarge);
            }
            if rows.first().is_some_and(|first| first.len() != row.len()) {
                return Err(fault("it is not as long as the row above; make them agree"));
            }
            rows.push(row);
        }
        let width = rows.first().map_or(width, |row| row.len() / field.pieces());
        Ok(Matrix::from_rows_in(field, width, rows.iter().map(Vec::as_slice)))
    }

    fn row(&self, json: &str) -> Result<Vec<u8>, String> {
        let numbers = match serde_json::from_str::<String>(json) {
            Ok(text) => self.numbers_in(&text)?,
            Err(_) => serde_json::from_str(json)
                .map_err(|_| "a row is a hex string or a list of numbers")?,
        };
        let field = self.notation.written;
        let of_strings = if json.starts_with('"') {
            ". A string is read as hex, so write a list such as [1, 0, 1]"
        } else {
            ""
        };
        self.notation.read(&numbers).map_err(|number| {
            let most = (1u32 << field.field_bits) - 1;
            let shown = if number.abs() < 1e9 { format!("{:.20}", number.to_string()) } else { format!("{number:e}") };
            format!("{shown} is no element of {field}; a coefficient is a whole number from 0 to {most}, and −1 is 1{of_strings}")
        })
    }

    fn numbers_in(&self, text: &str) -> Result<Vec<f64>, String> {
        const AS_BITS: &str = "for bits, write a list such as [1, 0, 1], or give a `generator` with \"field_bits\": 1";
        let is_binary = text.chars().all(|it| matches!(it, '0' | '1') || it.is_whitespace());
        self.has_seen_other_digits.set(self.has_seen_other_digits.get() || !is_binary);
        match self.binary_digits {
            BinaryDigits::Bits if is_binary => {
                return Ok(text
                    .chars()
                    .filter_map(|digit| digit.to_digit(2))
                    .map(f64::from)
                    .collect());
            }
            BinaryDigits::Refused if is_binary => {
                return Err(format!(
                    "it may be bits or hex; {AS_BITS}, and for hex, start it with 0x"
                ));
            }
            _ => {}
        }
        let pieces = self.notation.field().pieces();
        let word = |word: &str| {
            hex::decode(word.trim_start_matches("0x")).ok().filter(|it| it.len() % pieces == 0)
        };
        let Some(bytes) =
            text.split_whitespace().map(word).collect::<Option<Vec<_>>>().map(|it| it.concat())
        else {
            let digits = if pieces == 1 { "two" } else { "four" };
            let other_mend = if is_binary { format!("; {AS_BITS}") } else { String::new() };
            return Err(format!("give {digits} hex digits for each coefficient{other_mend}"));
        };
        if is_binary && bytes.iter().any(|&byte| byte > 1) {
            self.has_seen_likely_bits.set(true);
        }
        let number =
            |bytes: &[u8]| bytes.iter().fold(0.0, |high, &byte| high * 256.0 + f64::from(byte));
        Ok(bytes.chunks(pieces).map(number).collect())
    }
}

/// Deals `rows`, one for each stored symbol, to the nodes in turn.
fn among_nodes(rows: &Matrix, alpha: &Alpha) -> Result<Vec<Matrix>, CodeError> {
    let stored = rows.row_count();
    let alphas = match *alpha {
        Alpha::Each(each) if each > 0 && stored.is_multiple_of(each) => vec![each; stored / each],
        Alpha::ByNode(ref alphas)
            if alphas.iter().fold(0, |sum: usize, &it| sum.saturating_add(it)) == stored =>
        {
            alphas.clone()
        }
        Alpha::Each(_) | Alpha::ByNode(_) => {
            return Err(CodeError::malformed(format!(
                "its `alpha` does not fit the {stored} columns; give a number that divides them, or a list with that sum"
            )));
        }
    };
    if alphas.len() > MAX_CODED_NODES {
        return Err(CodeError::TooLarge);
    }
    let mut unplaced = rows.rows();
    Ok(alphas.into_iter().map(|alpha| rows.with_rows(unplaced.by_ref().take(alpha))).collect_vec())
}
