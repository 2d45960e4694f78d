//! Symbols in memory that is kept from pass to pass.

/// Rows start on cache lines, as a storage system's do.
const LINE_BYTES: usize = 64;

/// Equal rows of bytes.
pub(super) struct Buffer {
    bytes: Vec<u8>,
    start: usize,
    row_count: usize,
    row_bytes: usize,
}

impl Buffer {
    pub fn new(row_count: usize, row_bytes: usize) -> Self {
        let bytes = vec![0; row_count * row_bytes.next_multiple_of(LINE_BYTES) + LINE_BYTES];
        Self {
            start: bytes.as_ptr().addr().wrapping_neg() % LINE_BYTES,
            bytes,
            row_count,
            row_bytes,
        }
    }

    pub fn rows(&self) -> Vec<&[u8]> {
        let strides = self.bytes[self.start..].chunks(self.row_bytes.next_multiple_of(LINE_BYTES));
        strides.take(self.row_count).map(|row| &row[..self.row_bytes]).collect()
    }

    pub fn rows_mut(&mut self) -> Vec<&mut [u8]> {
        let strides =
            self.bytes[self.start..].chunks_mut(self.row_bytes.next_multiple_of(LINE_BYTES));
        strides.take(self.row_count).map(|row| &mut row[..self.row_bytes]).collect()
    }
}
