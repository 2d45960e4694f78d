//! Random linear network coding: encode a file, recode on the way, decode from any mix of symbols.
//!
//! A file is cut into B source symbols. A coded symbol is a random linear combination of them and
//! carries its coefficients, so any B independent ones restore the file. See Ho and others, "A
//! Random Linear Network Coding Approach to Multicast", IEEE Transactions on Information Theory,
//! 2006.
//!
//! ```
//! use regensim::codec::{Decoder, Encoder, Recoder};
//!
//! let mut rng = rand::rng();
//! let encoder = Encoder::new(&b"Any four independent symbols restore this."[..], 4)?;
//!
//! // A relay mixes what it holds without decoding it.
//! let relay = Recoder::new(encoder.layout(), encoder.encode(8, &mut rng))?;
//!
//! let mut decoder = Decoder::new(encoder.layout());
//! for symbol in relay.recode(8, &mut rng) {
//!     decoder.push(symbol)?;
//! }
//! assert_eq!(decoder.decode()?, b"Any four independent symbols restore this.");
//! # Ok::<(), regensim::codec::CodecError>(())
//! ```
//!
//! Ask for many symbols in one call: they are made in one pass over the data. The methods that end in
//! `_into` write into buffers of your own. In GF(2^8) and below, nothing is allocated per symbol.

mod decoder;
mod encoder;
mod recoder;
mod symbol;
#[cfg(test)]
mod tests;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use recoder::Recoder;
pub use symbol::{CodedSymbol, Layout};
pub(crate) use symbol::{combine, transformed};

use crate::gf::Field;

/// The most symbols that a file can be cut into. Decoding takes time cubic in their number.
pub const MAX_FILE_SYMBOLS: usize = 4096;

/// In a larger field, [`MAX_FILE_SYMBOLS`] counts the pieces of symbols.
pub(crate) fn max_file_symbols(field: Field) -> usize {
    MAX_FILE_SYMBOLS / field.pieces()
}

/// Why coding failed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CodecError {
    /// A file was to be cut into no symbols, or more than [`MAX_FILE_SYMBOLS`].
    #[error("a file is cut into 1 to {MAX_FILE_SYMBOLS} symbols, not {0}")]
    SymbolCount(usize),
    /// The pieces of a file's symbols would be more than [`MAX_FILE_SYMBOLS`].
    #[error(
        "in {field} a file is cut into at most {} symbols, not {file_symbols}; take fewer, or a smaller field",
        max_file_symbols(*field)
    )]
    Pieces {
        /// The symbols asked for.
        file_symbols: usize,
        /// Their field.
        field: Field,
    },
    /// A matrix is in another field than the file.
    #[error("the file is coded in {expected}, and the matrix is in {actual}")]
    Field {
        /// The file's field.
        expected: Field,
        /// The matrix's.
        actual: Field,
    },
    /// A symbol or matrix row has a coefficient too many or too few.
    #[error(
        "expected {expected} coefficients but found {actual}; check that it belongs to this file"
    )]
    CoefficientCount {
        /// One per symbol that is combined.
        expected: usize,
        /// How many there were.
        actual: usize,
    },
    /// There is not one buffer for each symbol to be made.
    #[error("the matrix makes {expected} symbols, but there are {actual} buffers")]
    BufferCount {
        /// The matrix's rows.
        expected: usize,
        /// The buffers.
        actual: usize,
    },
    /// A symbol's payload, or a buffer, has the wrong length.
    #[error(
        "expected a payload of {expected} bytes but found {actual}; check that it belongs to this file"
    )]
    PayloadLength {
        /// The layout's symbol size.
        expected: usize,
        /// The payload's length.
        actual: usize,
    },
    /// The symbols so far do not determine the file.
    #[error("rank {rank} is too little to decode: {missing} more independent symbol(s) needed")]
    TooLittleRank {
        /// Independent symbols received.
        rank: usize,
        /// Independent symbols still needed.
        missing: usize,
    },
}
