//! Every kernel that this CPU can run, against `galois_2p8`.

use itertools::Itertools;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Kernel, KernelError};
use crate::gf::{Echelon, Matrix, reference};

const GUARD: u8 = 0xA5;

/// Multiplies random rows that start `offset` bytes into a cache line, between guard bytes.
fn check_product(inputs: usize, outputs: usize, length: usize, offset: usize) {
    let mut rng =
        ChaCha8Rng::seed_from_u64((inputs * 1000 + outputs + length * 64 + offset) as u64);
    let weights = Matrix::random(outputs, inputs, &mut rng);
    let source = Matrix::random(inputs, offset + length, &mut rng);
    let rows = source.rows().map(|row| &row[offset..]).collect_vec();
    let mut blank = Matrix::zero(outputs, offset + length + 64);
    blank.rows_mut().for_each(|row| row.fill(GUARD));
    let mut expected = blank.clone();
    for (row, weights) in expected.rows_mut().zip(weights.rows()) {
        row[offset..][..length].copy_from_slice(&reference::combine(weights, &rows, length));
    }
    for kernel in Kernel::available() {
        let mut actual = blank.clone();
        let mut targets = actual.rows_mut().map(|row| &mut row[offset..][..length]).collect_vec();
        kernel.multiply(&weights, &rows, &mut targets);
        assert!(actual == expected, "{kernel}: {inputs}×{outputs}, {length} bytes at {offset}");
    }
}

#[test]
fn all_products_of_two_elements() {
    let elements = (0..=255).collect_vec();
    let weights = Matrix::from_rows(1, elements.chunks(1));
    for kernel in Kernel::available() {
        println!("testing kernel {kernel}");
        let products = kernel.product(&weights, &[&elements], 256);
        for (&weight, row) in elements.iter().zip(products.chunks(256)) {
            assert_eq!(row, reference::combine(&[weight], &[&elements], 256), "{kernel}");
        }
    }
}

#[test]
fn every_short_length_at_every_offset() {
    for (length, offset) in (0..=300).cartesian_product(0..64) {
        check_product(3, [1, 2, 9][(length + offset) % 3], length, offset);
    }
}

#[test]
fn every_small_shape() {
    for (inputs, outputs) in (0..=9).cartesian_product(0..=13) {
        for length in [5, 70, 513] {
            check_product(inputs, outputs, length, 1);
        }
    }
}

#[test]
fn rows_of_many_strips() {
    check_product(25, 45, 1000, 7);
    (9..=12).for_each(|outputs| check_product(33, outputs, 1000, 7));
    check_product(7, 3, 100_003, 63);
    check_product(301, 11, 1500, 0);
}

#[test]
fn products_large_enough_to_stream_and_split() {
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            check_product(2, 13, 1 << 20, 0);
            check_product(3, 5, (1 << 20) + 100_003, 5);
        });
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn products_that_go_by_bit_planes() {
    let check = |inputs, outputs, length, offset| {
        assert!(super::planes::pays(inputs, outputs, length), "{inputs}×{outputs} goes directly");
        check_product(inputs, outputs, length, offset);
    };
    // Short blocks, tiles of one to four blocks, and a second pass.
    for (inputs, outputs) in [(64, 64), (64, 65), (70, 79), (63, 82), (97, 91), (41, 263)] {
        for (length, offset) in [(1024, 0), (1025, 3), (1215, 33)] {
            check(inputs, outputs, length, offset);
        }
    }
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let streamed_bytes = 16 << 10;
    one_thread.install(|| check(16, 256, streamed_bytes, 0));
}

#[test]
fn ranks_of_deficient_matrices() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..150 {
        let (rows, columns) = (rng.random_range(0..40), rng.random_range(0..300));
        let mut matrix = Matrix::zero(rows, columns);
        // Few and sparse entries force row swaps and columns without a pivot.
        for byte in matrix.rows_mut().flatten().filter(|_| rng.random_ratio(1, 100)) {
            *byte = 7;
        }
        let mixed = Matrix::random(rows + 2, rows, &mut rng).times(&matrix, Kernel::default());
        for (kernel, matrix) in
            Kernel::available().flat_map(|kernel| [(kernel, &matrix), (kernel, &mixed)])
        {
            assert_eq!(matrix.rank(kernel), reference::rank(matrix.rows()), "{kernel}");
        }
    }
}

#[test]
fn inverses_undo_their_matrices() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for size in (0..70).chain([129, 260]) {
        let mut matrix = Matrix::random(size, size, &mut rng);
        if size % 2 == 1 {
            // An anti-triangular matrix needs a row swap for half of its pivots.
            matrix.rows_mut().enumerate().for_each(|(i, row)| row[..size - 1 - i].fill(0));
        }
        let invertible = reference::rank(matrix.rows()) == size;
        let rows = matrix.rows().collect_vec();
        for kernel in Kernel::available() {
            let inverse = matrix.inverse(kernel);
            assert_eq!(inverse.is_some(), invertible, "{kernel}, size {size}");
            for (weights, unit) in
                inverse.iter().flat_map(Matrix::rows).zip(Matrix::identity(size).rows())
            {
                assert_eq!(reference::combine(weights, &rows, size), unit, "{kernel}, size {size}");
            }
        }
    }
    let mut row = [0; 2];
    rng.fill_bytes(&mut row);
    assert_eq!(Matrix::from_rows(2, [&row[..], &row]).inverse(Kernel::default()), None);
}

#[test]
fn matrices_beyond_the_cache_are_eliminated_alike() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let wide = Matrix::random(21, 13_000, &mut rng);
    let deficient = Matrix::random(30, 21, &mut rng).times(&wide, Kernel::PORTABLE);
    for kernel in Kernel::available() {
        assert_eq!(deficient.rank(kernel), 21, "{kernel}");
        let mut span = Echelon::new(13_000, kernel);
        assert!(wide.rows().all(|row| span.insert(row)), "{kernel}");
        assert!(!deficient.rows().any(|row| span.insert(row)), "{kernel}");
    }
}

#[test]
fn names_parse_only_where_the_cpu_can_run_them() {
    for name in Kernel::NAMES {
        let expected = match Kernel::available().any(|kernel| kernel.name() == name) {
            true => Ok(name),
            false => Err(KernelError::Unsupported(name.to_owned())),
        };
        assert_eq!(name.to_uppercase().parse().map(Kernel::name), expected);
    }
    assert!("sse9".parse::<Kernel>().unwrap_err().to_string().contains("portable"));
}
