//! The most that a kernel's direct product can do, with every operand in a register.
//!
//! AVX2's product by bit planes does less work per coefficient, and so can pass it.

use regensim::gf::Kernel;

/// Multiply-accumulate bytes per second, for the kernels that have such a loop here.
#[cfg(target_arch = "x86_64")]
pub fn bytes_per_second(kernel: Kernel) -> Option<f64> {
    use crate::timing::{median, turn};

    const ROUNDS: usize = 10_000;

    /// Repeats `$step` over four independent sums, named by `\sum`, `ROUNDS` times.
    macro_rules! repeat {
        ($($step:literal),+) => {
            // SAFETY: the kernel exists, so the CPU has its instructions; only registers change.
            || unsafe {
                std::arch::asm!(
                    "2:", ".irp sum, 0, 1, 2, 3", $($step,)+ ".endr", "dec rcx", "jnz 2b", "vzeroupper",
                    inout("rcx") ROUNDS => _, clobber_abi("C"), options(nomem, nostack),
                )
            }
        };
    }
    let (bytes_per_step, run): (usize, fn()) = match kernel.name() {
        "avx512-gfni" => (
            128,
            repeat!(
                "vgf2p8affineqb zmm8, zmm12, zmm13, 0",
                "vgf2p8affineqb zmm9, zmm14, zmm15, 0",
                "vpternlogq zmm\\sum, zmm8, zmm9, 0x96"
            ),
        ),
        "avx2-gfni" => (
            64,
            repeat!(
                "vgf2p8affineqb ymm8, ymm12, ymm13, 0",
                "vgf2p8affineqb ymm9, ymm14, ymm15, 0",
                "vpxor ymm8, ymm8, ymm9",
                "vpxor ymm\\sum, ymm\\sum, ymm8"
            ),
        ),
        "avx2" => (
            32,
            repeat!(
                "vpshufb ymm8, ymm12, ymm13",
                "vpshufb ymm9, ymm14, ymm15",
                "vpxor ymm8, ymm8, ymm9",
                "vpxor ymm\\sum, ymm\\sum, ymm8"
            ),
        ),
        _ => return None,
    };
    Some((4 * ROUNDS * bytes_per_step) as f64 / median((0..9).map(|_| turn(run))))
}

#[cfg(not(target_arch = "x86_64"))]
pub fn bytes_per_second(_: Kernel) -> Option<f64> {
    None
}
