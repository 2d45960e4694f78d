//! The 64-bit Arm backend: two 16-entry table lookups per product.
//!
//! This is the split-table method, as on AVX2: a byte's product is the sum of the products of its
//! two nibbles.

use std::arch::aarch64::*;
use std::arch::is_aarch64_feature_detected;

use super::backend::{backend, ordered};
use super::vector::Vector;
use crate::gf::tables::Tables;

backend!(
    NEON,
    "neon",
    uint8x16_t,
    4,
    None,
    ordered!(uint8x16_t, 4, 2, "neon"),
    is_aarch64_feature_detected!("neon"),
    "neon"
);

impl Vector for uint8x16_t {
    const BYTES: usize = 16;
    type Operand = [Self; 2];
    type Table = [[u8; 16]; 2];
    type Factor = [Self; 2];

    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller promises NEON.
        unsafe { vdupq_n_u8(0) }
    }

    #[inline(always)]
    unsafe fn load(source: *const u8) -> Self {
        // SAFETY: the caller promises NEON and 16 readable bytes.
        unsafe { vld1q_u8(source) }
    }

    #[inline(always)]
    unsafe fn store(self, target: *mut u8) {
        // SAFETY: the caller promises NEON and 16 writable bytes.
        unsafe { vst1q_u8(target, self) }
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        // SAFETY: the caller promises NEON.
        unsafe { veorq_u8(self, other) }
    }

    #[inline(always)]
    unsafe fn operand(self) -> [Self; 2] {
        // SAFETY: the caller promises NEON.
        unsafe { [vandq_u8(self, vdupq_n_u8(0x0F)), vshrq_n_u8::<4>(self)] }
    }

    #[inline(always)]
    fn table(tables: &'static Tables, coefficient: u8) -> &'static Self::Table {
        &tables.nibbles[usize::from(coefficient)]
    }

    #[inline(always)]
    unsafe fn factor([low, high]: &Self::Table) -> [Self; 2] {
        // SAFETY: the caller promises NEON, and each table is 16 bytes.
        unsafe { [vld1q_u8(low.as_ptr()), vld1q_u8(high.as_ptr())] }
    }

    #[inline(always)]
    unsafe fn add_product(self, nibbles: [Self; 2], tables: [Self; 2]) -> Self {
        // SAFETY: the caller promises NEON.
        unsafe {
            let low = veorq_u8(self, vqtbl1q_u8(tables[0], nibbles[0]));
            veorq_u8(low, vqtbl1q_u8(tables[1], nibbles[1]))
        }
    }
}
