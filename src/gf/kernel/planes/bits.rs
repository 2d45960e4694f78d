//! Matrices of 8 × 8 bits, one to each byte position of eight registers.

use std::arch::x86_64::*;

/// Bit `j` of each byte of register `i` becomes bit `i` of that byte of register `j`.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn transposed(mut rows: [__m256i; 8]) -> [__m256i; 8] {
    swap_corners::<4>(&mut rows, 0x0F);
    swap_corners::<2>(&mut rows, 0x33);
    swap_corners::<1>(&mut rows, 0x55);
    rows
}

/// Swaps the two off-diagonal quarters of every square of `2 × SIZE` bits.
#[inline]
#[target_feature(enable = "avx2")]
fn swap_corners<const SIZE: i32>(rows: &mut [__m256i; 8], mask: i8) {
    let (size, mask) = (SIZE as usize, _mm256_set1_epi8(mask));
    for pair in 0..4 {
        let upper = pair / size * 2 * size + pair % size;
        let crossed = _mm256_xor_si256(_mm256_srli_epi16::<SIZE>(rows[upper]), rows[upper + size]);
        let difference = _mm256_and_si256(crossed, mask);
        rows[upper] = _mm256_xor_si256(rows[upper], _mm256_slli_epi16::<SIZE>(difference));
        rows[upper + size] = _mm256_xor_si256(rows[upper + size], difference);
    }
}

/// The sum of each subset of the first four bytes of `columns`, then of the last four: the two
/// shuffle tables that multiply by that matrix.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn nibble_tables(columns: i64) -> __m256i {
    const ZERO: u8 = 0x80;
    let mut tables = _mm256_setzero_si256();
    for bit in 0..4 {
        let mut picks = [ZERO; 32];
        for (entry, pick) in (0..).zip(&mut picks) {
            if entry >> bit & 1 == 1 {
                *pick = entry / 16 * 4 + bit;
            }
        }
        let column = _mm256_shuffle_epi8(_mm256_set1_epi64x(columns), bytemuck::cast(picks));
        tables = _mm256_xor_si256(tables, column);
    }
    tables
}
