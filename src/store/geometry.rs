//! How a file is cut into stripes, and a share into blocks.

use std::ops::Range;

use super::block::{BlockShape, CHECKSUM_BYTES, Checksums};
use crate::code::{Description, Reads};
use crate::gf::{Field, Matrix, UnitSplit};

pub(super) const MAX_FILE_BYTES: u64 = 1 << 50;
/// The most that all blocks of a share may take, so that every offset in it fits an `i64`.
pub(super) const MAX_BODY_BYTES: u64 = 3 << 61;
/// The most that a header may ask for one stripe and its blocks on all nodes.
const MAX_WORKING_BYTES: u64 = 32 << 20;

/// What `encode` aims at for the same: enough to make system calls rare, and still within cache.
const WORKING_BYTES: usize = 2 << 20;
/// In a larger field, short pieces would cost more than the cache saves.
const MAX_WORKING_FACTOR: usize = 4;
const PIECE_UNIT_BYTES: usize = 256;

/// Where single symbols are read, each is laid on whole pages of the disk.
pub(super) const PAGE_BYTES: usize = 4096;
/// There a symbol is also as long as memory allows, since each is a run that a disk must seek to.
const LONG_WORKING_BYTES: usize = 96 << 20;
const MAX_LONG_WORKING_BYTES: u64 = 128 << 20;
/// Nearly 1 MiB. It is odd, as rows a power of two apart evict each other from the cache.
const MAX_SYMBOL_PAGES: usize = 255;

/// The stripes of one file. Each is B symbols; those of the last are as short as they can be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Geometry {
    pub file_bytes: u64,
    pub file_symbols: usize,
    /// Whole pieces of the field.
    pub symbol_bytes: usize,
    pub field: Field,
    pub checksums: Checksums,
}

/// The checksums of the shares of `code`.
pub(super) fn checksums_of(code: Description) -> Checksums {
    match code.reads {
        Reads::All => Checksums::PerBlock,
        Reads::Least => Checksums::PerSymbol,
    }
}

impl Geometry {
    /// For a file whose length is not yet known, on nodes that store `total_alpha` symbols.
    pub fn choose(code: Description, file_symbols: usize, total_alpha: usize) -> Self {
        let (field, checksums) = (code.field, checksums_of(code));
        let pages = LONG_WORKING_BYTES / (file_symbols + total_alpha) / PAGE_BYTES;
        if checksums == Checksums::PerSymbol && pages > 0 {
            let room_bytes = pages.min(MAX_SYMBOL_PAGES) * PAGE_BYTES - CHECKSUM_BYTES;
            let symbol_bytes = room_bytes - room_bytes % field.pieces();
            return Self { file_bytes: 0, file_symbols, symbol_bytes, field, checksums };
        }
        let working_bytes = WORKING_BYTES * field.pieces().min(MAX_WORKING_FACTOR);
        let unit_bytes = PIECE_UNIT_BYTES * field.pieces();
        // An odd number of units, as rows a power of two apart evict each other from the cache.
        let units = (working_bytes / (file_symbols + total_alpha) / unit_bytes) | 1;
        Self { file_bytes: 0, file_symbols, symbol_bytes: units * unit_bytes, field, checksums }
    }

    /// The most that one stripe and its blocks on all nodes may take.
    pub fn max_working_bytes(self) -> u64 {
        match self.checksums {
            Checksums::PerBlock => MAX_WORKING_BYTES,
            Checksums::PerSymbol => MAX_LONG_WORKING_BYTES,
        }
    }

    /// These rows of coefficients.
    pub fn matrix<'a>(self, rows: impl IntoIterator<Item = &'a [u8]>) -> Matrix {
        Matrix::from_rows_in(self.field, self.file_symbols, rows)
    }

    /// The same, for their rank or a basis.
    pub fn split<'a>(self, rows: impl IntoIterator<Item = &'a [u8]>) -> UnitSplit<'a> {
        UnitSplit::new(self.field, self.file_symbols, rows)
    }

    /// The coefficients of one symbol.
    pub fn coefficient_bytes(self) -> usize {
        self.file_symbols * self.field.pieces()
    }

    pub fn stripe_bytes(self) -> usize {
        self.file_symbols * self.symbol_bytes
    }

    /// Even an empty file has a stripe, so that it needs no case of its own.
    pub fn stripes(self) -> u64 {
        self.file_bytes.div_ceil(self.stripe_bytes() as u64).max(1)
    }

    /// The bytes of the file that lie in `stripe`.
    pub fn file_range(self, stripe: u64) -> Range<u64> {
        let start = stripe * self.stripe_bytes() as u64;
        start..self.file_bytes.min(start + self.stripe_bytes() as u64)
    }

    /// The length of a symbol in a stripe that holds `bytes` of the file.
    pub fn symbol_bytes_for(self, bytes: usize) -> usize {
        bytes.div_ceil(self.file_symbols).max(1).next_multiple_of(self.field.pieces())
    }

    pub fn symbol_bytes_in(self, stripe: u64) -> usize {
        let Range { start, end } = self.file_range(stripe);
        self.symbol_bytes_for((end - start) as usize)
    }

    /// The shape of blocks whose symbols have so many bytes.
    pub fn shape_of(self, symbol_bytes: usize) -> BlockShape {
        BlockShape { symbol_bytes, checksums: self.checksums }
    }

    pub fn shape_in(self, stripe: u64) -> BlockShape {
        self.shape_of(self.symbol_bytes_in(stripe))
    }

    /// The length of a block of so many symbols, in any stripe but the last.
    pub fn full_block_bytes(self, symbols: usize) -> usize {
        self.shape_of(self.symbol_bytes).bytes(symbols)
    }

    /// One symbol of every stripe, end to end.
    pub fn row_bytes(self) -> u64 {
        let last = self.stripes() - 1;
        last * self.symbol_bytes as u64 + self.symbol_bytes_in(last) as u64
    }

    /// Where the block of `stripe` lies in a share of `alpha`, counted from the first block.
    pub fn block_range(self, alpha: usize, stripe: u64) -> Range<u64> {
        let start = stripe * self.full_block_bytes(alpha) as u64;
        start..start + self.shape_in(stripe).bytes(alpha) as u64
    }

    /// All blocks of a share of `alpha`.
    pub fn body_bytes(self, alpha: usize) -> u64 {
        self.block_range(alpha, self.stripes() - 1).end
    }

    /// The blocks that lie whole within the first `bytes` of a share's body.
    pub fn blocks_within(self, alpha: usize, bytes: u64) -> u64 {
        if bytes >= self.body_bytes(alpha) {
            return self.stripes();
        }
        bytes / self.full_block_bytes(alpha) as u64
    }
}
