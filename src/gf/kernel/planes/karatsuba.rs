//! A product in the field as 27 products of single bits, by three rounds of Karatsuba's trick.
//!
//! For polynomials of eight bits, `u × a = Σ weight[p] × spread(u)[p] × spread(a)[p]`. Multiply by
//! a coefficient `c`, put `u = x^j` and keep the top bit: then `top(c × a × x^j)` is a sum of the
//! products `top(c × weight[p]) × spread(a)[p]`. Those eight top bits determine `c × a`.
//!
//! A register here holds the same bit of 256 elements.

use std::arch::x86_64::*;

use crate::gf::POLYNOMIAL;

pub(super) const PLANES: usize = 27;

/// For each plane, the bits of `c` that add up to `top(c × weight)`.
const COEFFICIENT_MASKS: [u8; PLANES] = {
    let mut weights = [1; PLANES];
    let (mut count, mut half) = (1, 1);
    while count < PLANES {
        // With y = x^half: (a + by)(c + dy) = ac(1 + y) + bd(y + y²) + (a + b)(c + d)y.
        let mut plane = 0;
        while plane < count {
            let by_y = times_power_of_x(weights[plane], half);
            weights[plane] ^= by_y;
            weights[count + plane] = by_y ^ times_power_of_x(by_y, half);
            weights[2 * count + plane] = by_y;
            plane += 1;
        }
        (count, half) = (3 * count, 2 * half);
    }
    let (mut masks, mut index) = ([0; PLANES], 0);
    while index < 8 * PLANES {
        let (plane, bit) = (index / 8, index % 8);
        masks[plane] |= times_power_of_x(weights[plane], bit) >> 7 << bit;
        index += 1;
    }
    masks
};

const fn times_power_of_x(element: u8, power: usize) -> u8 {
    match power {
        0 => element,
        _ => times_power_of_x((element << 1) ^ ((element >> 7) * POLYNOMIAL as u8), power - 1),
    }
}

/// The planes of coefficients, from their bits.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn weigh(bits: [__m256i; 8]) -> [__m256i; PLANES] {
    let mut subset_sums = [[_mm256_setzero_si256(); 16]; 2];
    for (sums, bits) in subset_sums.iter_mut().zip(bits.chunks(4)) {
        for subset in 1..16_usize {
            let lowest = bits[subset.trailing_zeros() as usize];
            sums[subset] = _mm256_xor_si256(sums[subset & (subset - 1)], lowest);
        }
    }
    let [low, high] = subset_sums;
    let mut planes = [_mm256_setzero_si256(); PLANES];
    for (plane, mask) in planes.iter_mut().zip(COEFFICIENT_MASKS) {
        *plane = _mm256_xor_si256(low[usize::from(mask % 16)], high[usize::from(mask / 16)]);
    }
    planes
}

/// The planes of inputs, from their bits.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn spread([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> [__m256i; PLANES] {
    let low = with_sums::<3, 9>(with_sums([a], [b]), with_sums([c], [d]));
    let high = with_sums::<3, 9>(with_sums([e], [f]), with_sums([g], [h]));
    with_sums(low, high)
}

/// The bits of outputs, from the products of the planes.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn gather(planes: [__m256i; PLANES]) -> [__m256i; 8] {
    let [low, high] = fold_sums::<9, PLANES>(planes);
    let [[ab, cd], [ef, gh]] = [fold_sums::<3, 9>(low), fold_sums::<3, 9>(high)];
    let tops: [__m256i; 8] =
        bytemuck::cast([fold_sums::<1, 3>(ab), fold_sums(cd), fold_sums(ef), fold_sums(gh)]);
    // The top bits are the quotient of the output by the modulus, so multiply back.
    let mut bits = [_mm256_setzero_si256(); 8];
    for (power, top) in tops.into_iter().enumerate() {
        for (bit, sum) in bits.iter_mut().enumerate() {
            if POLYNOMIAL >> (bit + power + 1) & 1 == 1 {
                *sum = _mm256_xor_si256(*sum, top);
            }
        }
    }
    bits
}

/// One round: `low`, `high`, then their sums.
#[inline]
#[target_feature(enable = "avx2")]
fn with_sums<const N: usize, const THRICE: usize>(
    low: [__m256i; N],
    high: [__m256i; N],
) -> [__m256i; THRICE] {
    let mut planes = [_mm256_setzero_si256(); THRICE];
    for i in 0..N {
        (planes[i], planes[N + i]) = (low[i], high[i]);
        planes[2 * N + i] = _mm256_xor_si256(low[i], high[i]);
    }
    planes
}

/// The transpose of [`with_sums`]: the last third, added to each of the others.
#[inline]
#[target_feature(enable = "avx2")]
fn fold_sums<const N: usize, const THRICE: usize>(planes: [__m256i; THRICE]) -> [[__m256i; N]; 2] {
    let [mut low, mut high] = [[_mm256_setzero_si256(); N]; 2];
    for i in 0..N {
        low[i] = _mm256_xor_si256(planes[i], planes[2 * N + i]);
        high[i] = _mm256_xor_si256(planes[N + i], planes[2 * N + i]);
    }
    [low, high]
}
