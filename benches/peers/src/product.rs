//! The matrix product and the inverse, against ISA-L and rusty_erasure.

use std::hint::black_box;

use galois_2p8::{Field, GeneralField, IrreducablePolynomial, PrimitivePolynomialField};
use regensim::gf::{Kernel, Matrix, Transform};

use crate::isal::{self, Code};
use crate::peak;
use crate::timing::{Race, Side, pool, race, table, turn};

const LARGE_SHAPES: [(usize, usize); 3] = [(64, 64), (128, 128), (256, 256)];
const LARGE_LENGTHS: [usize; 3] = [4 << 10, 64 << 10, 1 << 20];
const SMALL_SHAPES: [(usize, usize); 9] =
    [(4, 2), (6, 3), (7, 3), (10, 4), (12, 6), (17, 3), (16, 16), (20, 20), (32, 32)];
const SMALL_LENGTHS: [usize; 5] = [4 << 10, 5003, 64 << 10, 100_003, 1 << 20];
const CHUNK_BYTES: [usize; 8] = [128, 256, 512, 1 << 10, 4 << 10, 16 << 10, 64 << 10, usize::MAX];
/// Rows a power of two apart would evict each other, which hurts ISA-L more than us.
const ROW_PADDING_BYTES: usize = 320;

/// Whom a product is raced against, and how.
#[derive(Clone, Copy)]
enum Rival {
    /// Both sides have their tables ready, as a storage system keeps them.
    Isal(Code),
    /// Both sides start from the matrix in every call.
    IsalWithSetUp,
    RustyErasure,
}

pub fn large_shapes() {
    compare(
        "Large shapes, against ISA-L",
        Kernel::default(),
        Rival::Isal(Code::Best),
        &LARGE_SHAPES,
        &LARGE_LENGTHS,
    );
}

pub fn small_shapes() {
    compare(
        "Small shapes, against ISA-L",
        Kernel::default(),
        Rival::Isal(Code::Best),
        &SMALL_SHAPES,
        &SMALL_LENGTHS,
    );
}

pub fn with_set_up() {
    let title = "Small shapes, with the tables set up in each call on both sides";
    compare(title, Kernel::default(), Rival::IsalWithSetUp, &SMALL_SHAPES, &SMALL_LENGTHS);
}

pub fn odd_shapes() {
    let shapes = [(25, 45), (45, 1), (7, 3)];
    compare(
        "Odd shapes, against ISA-L",
        Kernel::default(),
        Rival::Isal(Code::Best),
        &shapes,
        &[1000, 100_003],
    );
}

pub fn against_rusty_erasure() {
    compare(
        "Small shapes, against rusty_erasure",
        Kernel::default(),
        Rival::RustyErasure,
        &SMALL_SHAPES,
        &SMALL_LENGTHS,
    );
}

pub fn avx2_only() {
    match "avx2".parse::<Kernel>() {
        Ok(_) if Kernel::default().name() == "avx2" => {
            println!("\nAVX2 is this CPU's best, so `small` and `product` are AVX2 against AVX2.")
        }
        #[cfg(target_arch = "x86_64")]
        Ok(kernel) => {
            let rival = Rival::Isal(Code::Avx2);
            compare(
                "Small shapes, AVX2 against ISA-L's AVX2",
                kernel,
                rival,
                &SMALL_SHAPES,
                &SMALL_LENGTHS,
            );
            compare(
                "Large shapes, AVX2 against ISA-L's AVX2",
                kernel,
                rival,
                &LARGE_SHAPES,
                &LARGE_LENGTHS,
            );
        }
        _ => println!("\nThis CPU has no AVX2."),
    }
}

/// Prints a row for each shape. A cell has the ratio, and our multiply-accumulate work in GB/s.
fn compare(
    title: &str,
    kernel: Kernel,
    rival: Rival,
    shapes: &[(usize, usize)],
    lengths: &[usize],
) {
    let columns: Vec<_> = lengths.iter().map(|length| format!("{length} bytes")).collect();
    let header = std::iter::once("Inputs × outputs").chain(columns.iter().map(String::as_str));
    table(title, &header.collect::<Vec<_>>());
    let mut ratios = Vec::new();
    for &(inputs, outputs) in shapes {
        print!("| {inputs} × {outputs} |");
        for &length in lengths {
            let Race { our_seconds, ratio, .. } =
                race_product(kernel, rival, inputs, outputs, length);
            print!(" {ratio:.2} ({:.0}) |", (inputs * outputs * length) as f64 / our_seconds / 1e9);
            ratios.push(ratio);
        }
        println!();
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!(
        "\nGeometric mean: {mean:.2}. Lowest: {:.2}.",
        ratios.into_iter().fold(f64::MAX, f64::min)
    );
    if let Some(peak) = peak::bytes_per_second(kernel) {
        println!("Direct in-register peak of {kernel}: {:.0} GB/s.", peak / 1e9);
    }
}

/// Random coefficients and inputs, and room for the outputs.
fn with_buffers<T>(
    inputs: usize,
    outputs: usize,
    length: usize,
    run: impl FnOnce(&Matrix, &[&[u8]], &mut [&mut [u8]]) -> T,
) -> T {
    let coefficients = Matrix::random(outputs, inputs, &mut rand::rng());
    let source = Matrix::random(inputs, length + ROW_PADDING_BYTES, &mut rand::rng());
    let mut target = Matrix::zero(outputs, length + ROW_PADDING_BYTES);
    let sources: Vec<_> = source.rows().map(|row| &row[..length]).collect();
    run(
        &coefficients,
        &sources,
        &mut target.rows_mut().map(|row| &mut row[..length]).collect::<Vec<_>>(),
    )
}

fn race_product(
    kernel: Kernel,
    rival: Rival,
    inputs: usize,
    outputs: usize,
    length: usize,
) -> Race {
    with_buffers(inputs, outputs, length, |coefficients, sources, targets| {
        let mut theirs = rival.product(coefficients, sources, targets);
        let prepared = Transform::new(coefficients, kernel);
        let ours = |targets: &mut [&mut [u8]]| match rival {
            Rival::IsalWithSetUp => kernel.multiply(coefficients, sources, targets),
            Rival::Isal(_) | Rival::RustyErasure => prepared.apply(sources, targets),
        };
        theirs(targets);
        let expected: Vec<Vec<u8>> = targets.iter().map(|row| row.to_vec()).collect();
        targets.iter_mut().for_each(|row| row.fill(0));
        ours(targets);
        assert!(targets == expected, "{kernel} and its rival disagree");

        race(|side| match side {
            Side::Ours => ours(targets),
            Side::Theirs => theirs(targets),
        })
    })
}

/// A call that writes a product into the rows that it is given.
type Call<'a> = Box<dyn FnMut(&mut [&mut [u8]]) + 'a>;

impl Rival {
    /// Its product with `sources`. ISA-L gets the width of chunk at which it is fastest.
    fn product<'a>(
        self,
        coefficients: &Matrix,
        sources: &'a [&'a [u8]],
        targets: &mut [&mut [u8]],
    ) -> Call<'a> {
        let (code, sets_up) = match self {
            Self::Isal(code) => (code, false),
            Self::IsalWithSetUp => (Code::Best, true),
            Self::RustyErasure => {
                let identity = Matrix::identity(sources.len());
                let bytes = identity.rows().chain(coefficients.rows()).flatten().copied().collect();
                let generator = rusty_erasure::Matrix::from_bytes(
                    sources.len() + targets.len(),
                    sources.len(),
                    bytes,
                );
                let coder =
                    generator.and_then(rusty_erasure::coder).expect("the shape is a code's");
                return Box::new(move |targets| {
                    coder.encode(sources, targets).expect("the rows fit")
                });
            }
        };
        let mut product = isal::Product::new(coefficients, code);
        let chunks = CHUNK_BYTES
            .into_iter()
            .filter(|&chunk| chunk < sources[0].len() || chunk == usize::MAX);
        let timed = chunks.map(|chunk| {
            let mut seconds = || turn(|| product.multiply(sources, targets, chunk));
            let first = seconds();
            (if first < 0.1 { first.min(seconds()).min(seconds()) } else { first }, chunk)
        });
        let (_, chunk) = timed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a chunk size");
        Box::new(move |targets| {
            if sets_up {
                product.set_up();
            }
            product.multiply(sources, targets, chunk);
        })
    }
}

/// Against the better of its two fields, neither with SIMD.
pub fn portable() {
    table(
        "Portable kernel, against galois_2p8",
        &["Inputs × outputs", "Ours, GB/s", "Theirs, GB/s", "Ratio"],
    );
    let (polynomial, length) = (IrreducablePolynomial::Poly84320, 64 << 10);
    let primitive = PrimitivePolynomialField::new(polynomial).expect("0x11D is primitive");
    let fields: [&dyn Field; 2] = [&GeneralField::new(polynomial), &primitive];
    for (inputs, outputs) in [(45, 1), (4, 2), (10, 4), (32, 32)] {
        let races = fields.map(|field| {
            with_buffers(inputs, outputs, length, |coefficients, sources, targets| {
                race(|side| match side {
                    Side::Ours => Kernel::PORTABLE.multiply(coefficients, sources, targets),
                    Side::Theirs => {
                        targets.iter_mut().zip(coefficients.rows()).for_each(|(sum, weights)| {
                            sum.fill(0);
                            for (source, &weight) in sources.iter().zip(weights) {
                                field.add_scaled_multiword(sum, source, weight);
                            }
                        })
                    }
                })
            })
        });
        let race =
            races.into_iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)).expect("there are two");
        let speed = |seconds| (inputs * outputs * length) as f64 / seconds / 1e9;
        let (ours, theirs) = (speed(race.our_seconds), speed(race.their_seconds));
        println!("| {inputs} × {outputs} | {ours:.1} | {theirs:.1} | {:.2} |", race.ratio);
    }
}

/// Against our own dense product, since ISA-L multiplies by zeros too.
pub fn zeros() {
    table("64 × 64 on rows of 64 KiB, against a dense matrix", &["Matrix", "Ratio"]);
    let mut blocks = Matrix::random(64, 64, &mut rand::rng());
    for (row, weights) in blocks.rows_mut().enumerate() {
        weights
            .iter_mut()
            .enumerate()
            .filter(|(column, _)| column / 8 != row / 8)
            .for_each(|(_, weight)| *weight = 0);
    }
    for (name, sparse) in
        [("Eight blocks on the diagonal", blocks), ("The identity", Matrix::identity(64))]
    {
        let Race { ratio, .. } = with_buffers(64, 64, 64 << 10, |dense, sources, targets| {
            race(|side| {
                Kernel::default().multiply(
                    if side == Side::Ours { &sparse } else { dense },
                    sources,
                    targets,
                )
            })
        });
        println!("| {name} | {ratio:.1} |");
    }
}

pub fn two_threads() {
    let (one, two) = (pool(1), pool(2));
    let Race { ratio, .. } = with_buffers(64, 64, 1 << 20, |coefficients, sources, targets| {
        race(|side| {
            let threads = if side == Side::Ours { &two } else { &one };
            threads.install(|| Kernel::default().multiply(coefficients, sources, targets));
        })
    });
    println!("\n64 × 64 on rows of 1 MiB, two threads against one: {ratio:.2}.");
}

pub fn inverses() {
    table("Inverse, against ISA-L", &["Size", "Ours, µs", "ISA-L, µs", "Ratio"]);
    let flat = |matrix: &Matrix| matrix.rows().flatten().copied().collect::<Vec<u8>>();
    for size in [64, 256] {
        let (kernel, rng) = (Kernel::default(), &mut rand::rng());
        let mut candidates = std::iter::repeat_with(|| Matrix::random(size, size, rng));
        let matrix = candidates
            .find(|matrix| matrix.rank(kernel) == size)
            .expect("nearly all are invertible");
        let elements = flat(&matrix);
        assert_eq!(
            matrix.inverse(kernel).as_ref().map(flat),
            isal::inverse(elements.clone(), size)
        );
        let Race { our_seconds, their_seconds, ratio } = race(|side| match side {
            Side::Ours => drop(black_box(matrix.inverse(kernel))),
            Side::Theirs => drop(black_box(isal::inverse(elements.clone(), size))),
        });
        println!(
            "| {size} × {size} | {:.1} | {:.0} | {ratio:.0} |",
            our_seconds * 1e6,
            their_seconds * 1e6
        );
    }
}
