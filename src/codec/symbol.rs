//! Coded symbols, and the shape that those of one file share.

use bytes::Bytes;
use itertools::Itertools;

use super::{CodecError, MAX_FILE_SYMBOLS, max_file_symbols};
use crate::gf::{Field, Kernel, Matrix, Transform};

/// How a file is cut into symbols: all that a decoder must know besides the symbols themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    file_bytes: usize,
    file_symbols: usize,
    field: Field,
}

impl Layout {
    /// A file of `file_bytes` in `file_symbols` equal symbols, padded with zeros at its end.
    ///
    /// # Errors
    ///
    /// If `file_symbols` is 0 or above [`MAX_FILE_SYMBOLS`].
    pub fn new(file_bytes: usize, file_symbols: usize) -> Result<Self, CodecError> {
        Self::new_in(Field::BYTE, file_bytes, file_symbols)
    }

    /// As [`Self::new`], for coefficients in `field`.
    ///
    /// # Errors
    ///
    /// If `file_symbols` is 0, or its pieces are more than [`MAX_FILE_SYMBOLS`].
    pub fn new_in(
        field: Field,
        file_bytes: usize,
        file_symbols: usize,
    ) -> Result<Self, CodecError> {
        if !(1..=MAX_FILE_SYMBOLS).contains(&file_symbols) {
            Err(CodecError::SymbolCount(file_symbols))
        } else if file_symbols > max_file_symbols(field) {
            Err(CodecError::Pieces { file_symbols, field })
        } else {
            Ok(Self { file_bytes, file_symbols, field })
        }
    }

    /// The field of the coefficients.
    pub fn field(self) -> Field {
        self.field
    }

    /// The file's length, without padding.
    pub fn file_bytes(self) -> usize {
        self.file_bytes
    }

    /// B, the number of source symbols.
    pub fn file_symbols(self) -> usize {
        self.file_symbols
    }

    /// The length of every symbol's payload, which is whole [pieces](Field::pieces).
    pub fn symbol_bytes(self) -> usize {
        let whole = self.file_bytes.div_ceil(self.file_symbols);
        whole.checked_next_multiple_of(self.field.pieces()).unwrap_or(whole)
    }

    /// The coefficients of `symbols`, which must fit, as rows.
    pub(crate) fn matrix_of<'a>(
        self,
        symbols: impl IntoIterator<Item = &'a CodedSymbol>,
    ) -> Matrix {
        let rows = symbols.into_iter().map(|symbol| &symbol.coefficients[..]);
        Matrix::from_rows_in(self.field, self.file_symbols, rows)
    }

    /// Whether `weights` can combine `count` symbols of this layout.
    pub(super) fn check_weights(self, count: usize, weights: &Matrix) -> Result<(), CodecError> {
        if weights.field().pieces() != self.field.pieces() {
            return Err(CodecError::Field { expected: self.field, actual: weights.field() });
        }
        check_coefficient_count(count, weights.column_count())
    }

    pub(super) fn check(self, symbol: &CodedSymbol) -> Result<(), CodecError> {
        check_coefficient_count(
            self.file_symbols * self.field.pieces(),
            symbol.coefficients.len(),
        )?;
        check_length(self.symbol_bytes(), symbol.payload.len())
    }

    /// Whether `payloads` have room for exactly the symbols that `weights` make.
    pub(super) fn check_room(
        self,
        weights: &Matrix,
        payloads: &[&mut [u8]],
    ) -> Result<(), CodecError> {
        let (expected, actual) = (weights.row_count(), payloads.len());
        if expected != actual {
            return Err(CodecError::BufferCount { expected, actual });
        }
        payloads.iter().try_for_each(|payload| check_length(self.symbol_bytes(), payload.len()))
    }
}

pub(super) fn check_length(expected: usize, actual: usize) -> Result<(), CodecError> {
    if expected == actual { Ok(()) } else { Err(CodecError::PayloadLength { expected, actual }) }
}

fn check_coefficient_count(expected: usize, actual: usize) -> Result<(), CodecError> {
    if expected == actual { Ok(()) } else { Err(CodecError::CoefficientCount { expected, actual }) }
}

/// A linear combination of a file's source symbols. Cloning it copies no bytes.
///
/// It carries no checksum: a payload changed on the way decodes to wrong bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CodedSymbol {
    /// The weight of each source symbol, in [`Field::pieces`] bytes.
    pub coefficients: Bytes,
    /// The weighted sum.
    pub payload: Bytes,
}

/// The combinations of `symbols`, which must fit `layout`, with one row of `weights` each.
pub(crate) fn combine(
    weights: &Matrix,
    symbols: &[&CodedSymbol],
    layout: Layout,
    kernel: Kernel,
) -> Vec<CodedSymbol> {
    let coefficients = weights.times(&layout.matrix_of(symbols.iter().copied()), kernel);
    let payloads = symbols.iter().map(|symbol| &symbol.payload[..]).collect_vec();
    into_symbols(&coefficients, kernel.product(weights, &payloads, layout.symbol_bytes()), layout)
}

/// The same, by weights over GF(2^8) that have been prepared.
pub(crate) fn transformed(
    weights: &Transform,
    symbols: &[&CodedSymbol],
    layout: Layout,
) -> Vec<CodedSymbol> {
    let coefficients =
        weights.times(layout.file_symbols(), symbols.iter().map(|it| &it.coefficients[..]));
    let payloads = symbols.iter().map(|symbol| &symbol.payload[..]).collect_vec();
    into_symbols(&coefficients, weights.applied(&payloads, layout.symbol_bytes()), layout)
}

/// Pairs rows of coefficients with payloads that lie end to end, as symbols that share two buffers.
pub(super) fn into_symbols(rows: &Matrix, payloads: Vec<u8>, layout: Layout) -> Vec<CodedSymbol> {
    let mut coefficients = Bytes::from(rows.rows().collect_vec().concat());
    let mut payloads = Bytes::from(payloads);
    let symbol = |row: &[u8]| CodedSymbol {
        coefficients: coefficients.split_to(row.len()),
        payload: payloads.split_to(layout.symbol_bytes()),
    };
    rows.rows().map(symbol).collect()
}
