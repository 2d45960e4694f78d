//! Coded symbols, and the shape that those of one file share.

use bytes::Bytes;
use itertools::Itertools;

use super::{CodecError, MAX_FILE_SYMBOLS};
use crate::gf::{Kernel, Matrix};

/// How a file is cut into symbols: all that a decoder must know besides the symbols themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    file_bytes: usize,
    file_symbols: usize,
}

impl Layout {
    /// A file of `file_bytes` in `file_symbols` equal symbols, padded with zeros at its end.
    ///
    /// # Errors
    ///
    /// If `file_symbols` is 0 or above [`MAX_FILE_SYMBOLS`].
    pub fn new(file_bytes: usize, file_symbols: usize) -> Result<Self, CodecError> {
        match file_symbols {
            1..=MAX_FILE_SYMBOLS => Ok(Self { file_bytes, file_symbols }),
            _ => Err(CodecError::SymbolCount(file_symbols)),
        }
    }

    /// The file's length, without padding.
    pub fn file_bytes(self) -> usize {
        self.file_bytes
    }

    /// B, the number of source symbols.
    pub fn file_symbols(self) -> usize {
        self.file_symbols
    }

    /// The length of every symbol's payload.
    pub fn symbol_bytes(self) -> usize {
        self.file_bytes.div_ceil(self.file_symbols)
    }

    pub(super) fn check(self, symbol: &CodedSymbol) -> Result<(), CodecError> {
        check_coefficient_count(self.file_symbols, symbol.coefficients.len())?;
        match (self.symbol_bytes(), symbol.payload.len()) {
            (expected, actual) if expected != actual => {
                Err(CodecError::PayloadLength { expected, actual })
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn check_coefficient_count(expected: usize, actual: usize) -> Result<(), CodecError> {
    if expected == actual { Ok(()) } else { Err(CodecError::CoefficientCount { expected, actual }) }
}

/// A linear combination of a file's source symbols. Cloning it copies no bytes.
///
/// It carries no checksum: a payload changed on the way decodes to wrong bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CodedSymbol {
    /// The weight of each source symbol.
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
    let coefficients = symbols.iter().map(|symbol| &symbol.coefficients[..]).collect_vec();
    let payloads = symbols.iter().map(|symbol| &symbol.payload[..]).collect_vec();
    cut(
        kernel.product(weights, &coefficients, layout.file_symbols),
        kernel.product(weights, &payloads, layout.symbol_bytes()),
        layout,
    )
}

/// Cuts coefficient rows and payloads, each laid end to end, into symbols that share the buffers.
pub(super) fn cut(coefficients: Vec<u8>, payloads: Vec<u8>, layout: Layout) -> Vec<CodedSymbol> {
    let (mut coefficients, mut payloads) = (Bytes::from(coefficients), Bytes::from(payloads));
    (0..coefficients.len() / layout.file_symbols)
        .map(|_| CodedSymbol {
            coefficients: coefficients.split_to(layout.file_symbols),
            payload: payloads.split_to(layout.symbol_bytes()),
        })
        .collect()
}
