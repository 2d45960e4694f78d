//! The x86-64 backends: byte shuffles on AVX2, and one affine instruction per product on GFNI.
//!
//! AVX2 uses the split-table method of Plank, Greenan and Miller, "Screaming Fast Galois Field
//! Arithmetic Using Intel SIMD Instructions", FAST 2013. A byte's product is the sum of the
//! products of its two nibbles, and a shuffle looks up each in a table of 16 entries.
//!
//! GFNI's own multiplication is fixed to the AES polynomial, which is not ours. But multiplying by
//! a constant is a linear map on the bits of a byte, and `gf2p8affineqb` applies any such map.

use std::arch::x86_64::*;

use super::backend::{Tabled, backend, ordered};
use super::planes::{self, Planar};
use super::product::Product;
use super::vector::Vector;
use crate::gf::tables::Tables;

/// Defines a backend that also goes by planes, and runs where the CPU has all the `$feature`s.
macro_rules! x86_backend {
    ($name:ident, $label:literal, $vector:ty, $width:literal, $narrow:literal, $features:literal, [$($feature:tt),+]) => {
        backend!($name, $label, $vector, $width, {
            #[target_feature(enable = $features)]
            unsafe fn tabled(job: &Product<'_>) {
                // SAFETY: the caller checked the CPU and the job.
                unsafe { planes::Pass::<$vector, $width, { 64 / <$vector>::BYTES }>::run(job) }
            }
            Some(Tabled { pays: planes::pays::<$vector>, product: tabled })
        }, ordered!($vector, $width, $narrow, $features), $(is_x86_feature_detected!($feature))&&+, $features);
    };
}

x86_backend!(AVX2, "avx2", Avx2, 2, 1, "avx2", ["avx2"]);
x86_backend!(AVX2_GFNI, "avx2-gfni", Avx2Gfni, 2, 2, "avx2,gfni", ["avx2", "gfni"]);
x86_backend!(
    AVX512_GFNI,
    "avx512-gfni",
    Avx512Gfni,
    4,
    2,
    "avx512f,avx512bw,gfni",
    ["avx512f", "avx512bw", "gfni"]
);

/// The methods that add registers and move them to and from memory, which differ only in their intrinsics.
macro_rules! plain_methods {
    ($zero:ident, $load:ident, $store:ident, $stream:ident, $xor:ident) => {
        const BYTES: usize = size_of::<Self>();

        #[inline(always)]
        unsafe fn zero() -> Self {
            // SAFETY: the caller promises the CPU features.
            Self(unsafe { $zero() })
        }

        #[inline(always)]
        unsafe fn load(source: *const u8) -> Self {
            // SAFETY: the caller promises the CPU features and a register's readable bytes.
            Self(unsafe { $load(source.cast()) })
        }

        #[inline(always)]
        unsafe fn store(self, target: *mut u8) {
            // SAFETY: the caller promises the CPU features and a register's writable bytes.
            unsafe { $store(target.cast(), self.0) }
        }

        #[inline(always)]
        unsafe fn add(self, other: Self) -> Self {
            // SAFETY: the caller promises the CPU features.
            Self(unsafe { $xor(self.0, other.0) })
        }

        #[inline(always)]
        unsafe fn stream(self, target: *mut u8) {
            // SAFETY: as for `store`, and the caller promises alignment and a later fence.
            unsafe { $stream(target.cast(), self.0) }
        }

        #[inline(always)]
        unsafe fn finish_streaming() {
            // SAFETY: every x86-64 CPU has SSE.
            unsafe { _mm_sfence() }
        }

        #[inline(always)]
        unsafe fn prefetch(address: *const u8) {
            // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        }

        #[inline(always)]
        unsafe fn prefetch_near(address: *const u8) {
            // SAFETY: as for `prefetch`.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
        }
    };
}

/// The methods that multiply with `gf2p8affineqb`, at either register width.
macro_rules! affine_methods {
    ($affine:ident) => {
        type Operand = Self;
        type Table = u64;
        type Factor = Self;

        #[inline(always)]
        unsafe fn operand(self) -> Self {
            self
        }

        #[inline(always)]
        fn table(tables: &'static Tables, coefficient: u8) -> &'static u64 {
            &tables.bit_matrices[usize::from(coefficient)]
        }

        #[inline(always)]
        unsafe fn factor(table: &u64) -> Self {
            // SAFETY: the caller promises the CPU features.
            unsafe { Self::block_factor(table) }
        }

        #[inline(always)]
        unsafe fn add_product(self, operand: Self, factor: Self) -> Self {
            // SAFETY: the caller promises the CPU features.
            unsafe { self.add(Self($affine::<0>(operand.0, factor.0))) }
        }
    };
}

/// The same instruction takes any matrix of bits.
macro_rules! affine_blocks {
    ($broadcast:ident, $affine:ident) => {
        type Block = u64;

        /// With its operands changed round, it transposes each word. A second one puts the bits in order.
        #[inline(always)]
        unsafe fn arranged(self) -> Self {
            let (reversal, identity) = (0x8040_2010_0804_0201_u64, 0x0102_0408_1020_4080);
            // SAFETY: the caller promises the CPU features.
            unsafe {
                let transposed = $affine::<0>($broadcast(identity), self.0);
                Self($affine::<0>(transposed, $broadcast(reversal.cast_signed())))
            }
        }

        #[inline(always)]
        unsafe fn block(word: u64) -> u64 {
            word
        }

        #[inline(always)]
        unsafe fn block_factor(block: &u64) -> Self {
            // SAFETY: the caller promises the CPU features.
            Self(unsafe { $broadcast(block.cast_signed()) })
        }
    };
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Vector for Avx2 {
    plain_methods!(
        _mm256_setzero_si256,
        _mm256_loadu_si256,
        _mm256_storeu_si256,
        _mm256_stream_si256,
        _mm256_xor_si256
    );

    type Operand = [__m256i; 2];
    type Table = [[u8; 16]; 2];
    type Factor = [__m256i; 2];

    #[inline(always)]
    unsafe fn operand(self) -> [__m256i; 2] {
        // SAFETY: the caller promises AVX2.
        unsafe {
            let nibble = _mm256_set1_epi8(0x0F);
            let shifted = _mm256_srli_epi16::<4>(self.0);
            [_mm256_and_si256(self.0, nibble), _mm256_and_si256(shifted, nibble)]
        }
    }

    #[inline(always)]
    fn table(tables: &'static Tables, coefficient: u8) -> &'static Self::Table {
        &tables.nibbles[usize::from(coefficient)]
    }

    #[inline(always)]
    unsafe fn factor(table: &Self::Table) -> [__m256i; 2] {
        // SAFETY: the caller promises AVX2.
        unsafe { Self::block_factor(table) }
    }

    #[inline(always)]
    unsafe fn add_product(self, nibbles: [__m256i; 2], tables: [__m256i; 2]) -> Self {
        // SAFETY: the caller promises AVX2.
        unsafe {
            let low = _mm256_xor_si256(self.0, _mm256_shuffle_epi8(tables[0], nibbles[0]));
            Self(_mm256_xor_si256(low, _mm256_shuffle_epi8(tables[1], nibbles[1])))
        }
    }
}

impl Planar for Avx2 {
    const COSTS: [usize; 3] = [96, 48, 8192];
    /// The shuffle tables of the low and the high nibble.
    type Block = [[u8; 16]; 2];

    #[inline(always)]
    unsafe fn arranged(self) -> Self {
        self
    }

    /// The sum of each subset of the first four columns, then of the last four.
    #[inline(always)]
    unsafe fn block(columns: u64) -> Self::Block {
        const ZERO: u8 = 0x80;
        // SAFETY: the caller promises AVX2.
        unsafe {
            let (columns, mut tables) = (_mm256_set1_epi64x(columns.cast_signed()), Self::zero());
            for bit in 0..4 {
                let mut picks = [ZERO; 32];
                for (entry, pick) in (0..).zip(&mut picks) {
                    if entry >> bit & 1 == 1 {
                        *pick = entry / 16 * 4 + bit;
                    }
                }
                tables = tables.add(Self(_mm256_shuffle_epi8(columns, bytemuck::cast(picks))));
            }
            bytemuck::cast(tables.0)
        }
    }

    #[inline(always)]
    unsafe fn block_factor([low, high]: &Self::Block) -> [__m256i; 2] {
        // SAFETY: the caller promises AVX2, and each table is 16 bytes.
        unsafe {
            [
                _mm256_broadcastsi128_si256(_mm_loadu_si128(low.as_ptr().cast())),
                _mm256_broadcastsi128_si256(_mm_loadu_si128(high.as_ptr().cast())),
            ]
        }
    }

    #[inline(always)]
    unsafe fn exchanged(
        Self(upper): Self,
        Self(lower): Self,
        mask: i8,
        distance: i32,
    ) -> [Self; 2] {
        // SAFETY: the caller promises AVX2.
        unsafe {
            let distance = _mm_cvtsi32_si128(distance);
            let crossed = _mm256_xor_si256(_mm256_srl_epi16(upper, distance), lower);
            let difference = _mm256_and_si256(crossed, _mm256_set1_epi8(mask));
            [
                Self(_mm256_xor_si256(upper, _mm256_sll_epi16(difference, distance))),
                Self(_mm256_xor_si256(lower, difference)),
            ]
        }
    }
}

#[derive(Clone, Copy)]
struct Avx2Gfni(__m256i);

impl Vector for Avx2Gfni {
    plain_methods!(
        _mm256_setzero_si256,
        _mm256_loadu_si256,
        _mm256_storeu_si256,
        _mm256_stream_si256,
        _mm256_xor_si256
    );
    affine_methods!(_mm256_gf2p8affine_epi64_epi8);
}

impl Planar for Avx2Gfni {
    const COSTS: [usize; 3] = [120, 120, 2048];
    affine_blocks!(_mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8);

    #[inline(always)]
    unsafe fn exchanged(upper: Self, lower: Self, mask: i8, distance: i32) -> [Self; 2] {
        // SAFETY: the caller promises AVX2.
        let [upper, lower] =
            unsafe { Avx2::exchanged(Avx2(upper.0), Avx2(lower.0), mask, distance) };
        [Self(upper.0), Self(lower.0)]
    }
}

#[derive(Clone, Copy)]
struct Avx512Gfni(__m512i);

impl Vector for Avx512Gfni {
    const ADDS_IN_PAIRS: bool = true;

    plain_methods!(
        _mm512_setzero_si512,
        _mm512_loadu_si512,
        _mm512_storeu_si512,
        _mm512_stream_si512,
        _mm512_xor_si512
    );
    affine_methods!(_mm512_gf2p8affine_epi64_epi8);
}

impl Planar for Avx512Gfni {
    const COSTS: [usize; 3] = [120, 120, 2048];
    affine_blocks!(_mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8);

    #[inline(always)]
    unsafe fn exchanged(
        Self(upper): Self,
        Self(lower): Self,
        mask: i8,
        distance: i32,
    ) -> [Self; 2] {
        /// Each bit of the second operand where the first has it, and else of the third.
        const SELECT: i32 = 0xCA;
        // SAFETY: the caller promises AVX-512.
        unsafe {
            let (mask, distance) = (_mm512_set1_epi8(mask), _mm_cvtsi32_si128(distance));
            let (raised, lowered) =
                (_mm512_sll_epi16(lower, distance), _mm512_srl_epi16(upper, distance));
            [
                Self(_mm512_ternarylogic_epi64::<SELECT>(mask, upper, raised)),
                Self(_mm512_ternarylogic_epi64::<SELECT>(mask, lowered, lower)),
            ]
        }
    }
}
