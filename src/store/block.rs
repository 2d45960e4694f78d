//! A block in memory, byte for byte as it lies in a share: α symbols of one stripe, with checksums.
//!
//! ```text
//! formats 1 and 2   | symbol | symbol | symbol | checksum |
//! format 3          | symbol | checksum | symbol | checksum | symbol | checksum |
//! ```

use std::ops::Range;

use crc_fast::{CrcAlgorithm, Digest};
use itertools::Itertools;

use crate::gf::{Kernel, Matrix, Transform};
use crate::repair::{Rows, Sealed};

pub(super) const CHECKSUM_BYTES: usize = 8;

/// A random name for a share or an encoding.
pub(super) type Id = [u8; 16];

/// What one checksum covers, which is the least that can be read and trusted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Checksums {
    #[default]
    PerBlock,
    PerSymbol,
}

/// All that fixes the bytes of a block but its number of symbols.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct BlockShape {
    pub symbol_bytes: usize,
    pub checksums: Checksums,
}

impl BlockShape {
    /// The length of a block of so many symbols. One with none has no checksum either.
    pub fn bytes(self, symbols: usize) -> usize {
        match self.checksums {
            Checksums::PerBlock if symbols > 0 => symbols * self.symbol_bytes + CHECKSUM_BYTES,
            Checksums::PerBlock | Checksums::PerSymbol => symbols * self.stride_bytes(),
        }
    }

    /// From the start of one symbol to that of the next.
    fn stride_bytes(self) -> usize {
        match self.checksums {
            Checksums::PerBlock => self.symbol_bytes,
            Checksums::PerSymbol => self.symbol_bytes + CHECKSUM_BYTES,
        }
    }
}

/// One share's part of one stripe.
#[derive(Default)]
pub(super) struct Block {
    bytes: Vec<u8>,
    symbol_count: usize,
    shape: BlockShape,
}

impl Block {
    /// The memory of a large one is not touched until it is used.
    pub fn zeroed(symbol_count: usize, shape: BlockShape) -> Self {
        Self { bytes: vec![0; shape.bytes(symbol_count)], symbol_count, shape }
    }

    pub fn reshape(&mut self, symbol_count: usize, shape: BlockShape) {
        self.bytes.resize(shape.bytes(symbol_count), 0);
        (self.symbol_count, self.shape) = (symbol_count, shape);
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    pub fn symbol(&self, row: usize) -> &[u8] {
        &self.bytes[row * self.shape.stride_bytes()..][..self.shape.symbol_bytes]
    }

    pub fn symbols(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.symbol_count).map(|row| self.symbol(row))
    }

    pub fn symbols_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        let (shape, count) = (self.shape, self.symbol_count);
        let strides = self.bytes.chunks_mut(shape.stride_bytes()).take(count);
        strides.map(move |stride| &mut stride[..shape.symbol_bytes])
    }

    /// The bytes that must be read to have the symbols `rows` and to check them.
    pub fn extent_of(&self, rows: &Range<usize>) -> Range<usize> {
        match self.shape.checksums {
            Checksums::PerBlock => 0..self.bytes.len(),
            Checksums::PerSymbol => self.shape.bytes(rows.start)..self.shape.bytes(rows.end),
        }
    }

    pub fn seal(&mut self, share: &Id, stripe: u64) {
        for Covered { bytes, row } in self.covered(0..self.symbol_count) {
            let sum = checksum(share, stripe, row, &self.bytes[bytes.clone()]);
            self.bytes[bytes.end..][..CHECKSUM_BYTES].copy_from_slice(&sum);
        }
    }

    pub fn is_sealed(&self, share: &Id, stripe: u64) -> bool {
        self.are_sealed(0..self.symbol_count, share, stripe)
    }

    /// Whether the checksums that cover the symbols `rows` are right.
    pub fn are_sealed(&self, rows: Range<usize>, share: &Id, stripe: u64) -> bool {
        self.covered(rows).all(|Covered { bytes, row }| {
            let stored = &self.bytes[bytes.end..][..CHECKSUM_BYTES];
            stored == checksum(share, stripe, row, &self.bytes[bytes])
        })
    }

    /// What the checksums of the symbols `rows` cover.
    fn covered(&self, rows: Range<usize>) -> impl Iterator<Item = Covered> + use<> {
        let (shape, symbol_count) = (self.shape, self.symbol_count);
        let checksum_count = match shape.checksums {
            Checksums::PerBlock => 1,
            Checksums::PerSymbol => rows.len(),
        };
        rows.take(checksum_count).map(move |row| match shape.checksums {
            Checksums::PerBlock => {
                Covered { bytes: 0..symbol_count * shape.symbol_bytes, row: None }
            }
            Checksums::PerSymbol => {
                let start = row * shape.stride_bytes();
                Covered { bytes: start..start + shape.symbol_bytes, row: Some(row as u32) }
            }
        })
    }
}

/// The part of a block that stands before one checksum.
struct Covered {
    bytes: Range<usize>,
    /// Which symbol it is, unless it is all of them.
    row: Option<u32>,
}

impl Sealed for Block {}

impl Rows for Block {
    type Shape = BlockShape;

    fn combine(weights: &Matrix, parts: &[&Self], shape: BlockShape, kernel: Kernel) -> Self {
        let mut block = Self::zeroed(weights.row_count(), shape);
        // A helper that sends nothing has read nothing.
        if weights.row_count() > 0 {
            let inputs = parts.iter().flat_map(|part| part.symbols()).collect_vec();
            kernel.multiply(weights, &inputs, &mut block.symbols_mut().collect_vec());
        }
        block
    }

    fn transform(weights: &Transform, parts: &[&Self], shape: BlockShape) -> Self {
        let mut block = Self::zeroed(weights.output_count(), shape);
        if weights.output_count() > 0 {
            let inputs = parts.iter().flat_map(|part| part.symbols()).collect_vec();
            weights.apply(&inputs, &mut block.symbols_mut().collect_vec());
        }
        block
    }
}

/// It covers the share, the stripe and any row too, so that sound bytes in the wrong place fail.
fn checksum(share: &Id, stripe: u64, row: Option<u32>, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut digest = Digest::new(CrcAlgorithm::Crc64Nvme);
    digest.update(share);
    digest.update(&stripe.to_le_bytes());
    if let Some(row) = row {
        digest.update(&row.to_le_bytes());
    }
    digest.update(payload);
    digest.finalize().to_le_bytes()
}
