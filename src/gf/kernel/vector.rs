//! What an instruction set must offer for the generic algorithms to run on it.
//!
//! The product and the elimination need only a few operations on a register. With those behind a
//! trait, each algorithm is written once, and a new instruction set takes one short implementation.
//! Every method is inlined into its backend's function, where the CPU features are switched on.

use crate::gf::tables::Tables;

/// A register of field elements.
///
/// # Safety
///
/// Every method needs the CPU features of the implementing type. Pointers must be valid for
/// [`Self::BYTES`] bytes, and need no alignment unless a method says so.
pub(super) trait Vector: Copy {
    /// Field elements per register. Divides the size of a [`super::Line`].
    const BYTES: usize;
    /// Whether a three-way XOR makes it pay to add two products at a time.
    const ADDS_IN_PAIRS: bool = false;
    /// Inputs from which packing a strip pays: any number if an operand takes work to prepare,
    /// else only as many as would evict each other from the cache.
    const PACK_FROM_INPUTS: usize = if size_of::<Self::Operand>() > Self::BYTES { 1 } else { 32 };
    /// Bytes of all rows from which it pays to ask for inputs ahead. Where a product is one
    /// instruction, asking costs more than it saves until they leave the second-level cache.
    const READ_AHEAD_FROM_BYTES: usize =
        if size_of::<Self::Operand>() > Self::BYTES { 32 << 10 } else { 1 << 20 };

    /// A register made ready to be multiplied by many coefficients.
    type Operand: Copy;
    /// What multiplying by one coefficient takes, as it lies in memory.
    type Table: bytemuck::Pod;
    /// A coefficient made ready to multiply many registers.
    type Factor: Copy;

    unsafe fn zero() -> Self;
    unsafe fn load(source: *const u8) -> Self;
    unsafe fn store(self, target: *mut u8);
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn operand(self) -> Self::Operand;
    fn table(tables: &'static Tables, coefficient: u8) -> &'static Self::Table;
    unsafe fn factor(table: &Self::Table) -> Self::Factor;
    /// `self + operand × factor`.
    unsafe fn add_product(self, operand: Self::Operand, factor: Self::Factor) -> Self;

    /// Stores past the cache. `target` must be aligned to [`Self::BYTES`], and
    /// [`Self::finish_streaming`] must follow before anything reads it.
    #[inline(always)]
    unsafe fn stream(self, target: *mut u8) {
        // SAFETY: the caller's promises cover those of `store`.
        unsafe { self.store(target) }
    }

    #[inline(always)]
    unsafe fn finish_streaming() {}

    /// Hints that `address` is wanted soon. It need not be valid.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    /// The same, for the first-level cache.
    #[inline(always)]
    unsafe fn prefetch_near(_address: *const u8) {}
}
