//! Every kernel that this CPU can run, against `galois_2p8`.

use itertools::Itertools;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::backend::{Backend, Tabled};
use super::portable::PORTABLE;
use super::product::Product;
use super::{Elimination, Kernel, KernelError};
use crate::gf::{Echelon, Field, Matrix, Transform, reference};

const GUARD: u8 = 0xA5;

/// Multiplies random rows that start `offset` bytes into a cache line, between guard bytes.
fn check_product(inputs: usize, outputs: usize, length: usize, offset: usize) {
    let mut rng =
        ChaCha8Rng::seed_from_u64((inputs * 1000 + outputs + length * 64 + offset) as u64);
    let weights = Matrix::random(outputs, inputs, &mut rng);
    let source = Matrix::random(inputs, offset + length, &mut rng);
    let rows = source.rows().map(|row| &row[offset..]).collect_vec();
    let mut blank = Matrix::zero(outputs, offset + length + 64);
    for row in blank.rows_mut() {
        row.fill(GUARD);
    }
    let mut expected = blank.clone();
    for (row, weights) in expected.rows_mut().zip(weights.rows()) {
        row[offset..][..length].copy_from_slice(&reference::combine(weights, &rows, length));
    }
    for kernel in Kernel::available() {
        let mut actual = blank.clone();
        let mut targets = actual.rows_mut().map(|row| &mut row[offset..][..length]).collect_vec();
        kernel.multiply(&weights, &rows, &mut targets);
        assert!(actual == expected, "{kernel}: {inputs}×{outputs}, {length} bytes at {offset}");
        // A transform keeps ordered tables, and so uses them on short rows too.
        let mut actual = blank.clone();
        let mut targets = actual.rows_mut().map(|row| &mut row[offset..][..length]).collect_vec();
        Transform::new(&weights, kernel).apply(&rows, &mut targets);
        assert!(actual == expected, "{kernel}, prepared: {inputs}×{outputs}, {length} at {offset}");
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
    for outputs in 9..=12 {
        check_product(33, outputs, 1000, 7);
    }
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
fn products_that_build_tables() {
    let check = |inputs, outputs, length, offset| {
        let mut tabled = Kernel::available().filter_map(|kernel| kernel.0.tabled.as_ref());
        assert!(tabled.all(|it| (it.pays)(inputs, outputs, length)), "{inputs}×{outputs}");
        check_product(inputs, outputs, length, offset);
    };
    // Short blocks, tiles of one to four blocks, and a second pass.
    for (inputs, outputs) in [(96, 96), (96, 97), (103, 111), (95, 114), (137, 123), (73, 263)] {
        for (length, offset) in [(1024, 0), (1217, 3), (1983, 33)] {
            check(inputs, outputs, length, offset);
        }
    }
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let streamed_bytes = 16 << 10;
    one_thread.install(|| check(64, 256, streamed_bytes, 0));
}

#[test]
fn ranks_of_deficient_matrices() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..150 {
        let (rows, columns) = (rng.random_range(0..40), rng.random_range(0..300));
        let mut matrix = Matrix::zero(rows, columns);
        // Few and sparse entries force row swaps and columns without a pivot.
        for byte in matrix.rows_mut().flatten() {
            if rng.random_ratio(1, 100) {
                *byte = 7;
            }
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
            for (i, row) in matrix.rows_mut().enumerate() {
                row[..size - 1 - i].fill(0);
            }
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
fn blocked_elimination_matches_the_reference() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for (bits, rows, inner, columns) in [
        (8, 450, 450, 450),
        (8, 700, 310, 400),
        (8, 140, 135, 1500),
        (1, 470, 600, 470),
        (24, 60, 50, 1100),
        (128, 115, 115, 115),
    ] {
        let field = Field::with_bits(bits).unwrap();
        let mut right = Matrix::random_in(field, inner, columns, &mut rng);
        if inner < rows {
            // Stretches without a pivot, within a panel and across several.
            for row in right.rows_mut() {
                row[7..12].fill(0);
                row[40..330].fill(0);
            }
        }
        let mut left = Matrix::random_in(field, rows, inner, &mut rng);
        // Rows that a first try at a panel finds no pivot in.
        for row in left.rows_mut().skip(20).take(30) {
            row[3 * field.pieces()..].fill(0);
        }
        let mut matrix = left.times(&right, Kernel::default());
        if rows == inner {
            for row in matrix.rows_mut().skip(20).take(30) {
                rng.fill_bytes(&mut row[300..]);
            }
        }
        let mut one_by_one = Echelon::new_in(field, columns, Kernel::default());
        let raised = matrix.rows().positions(|row| one_by_one.insert(row)).collect_vec();
        if bits <= 8 {
            assert_eq!(raised.len(), reference::rank(matrix.rows()));
        }
        for kernel in Kernel::available() {
            assert_eq!(matrix.rank(kernel), raised.len(), "{kernel}, {rows}×{columns}");
            let mut span = Echelon::new_in(field, columns, kernel);
            assert_eq!(span.insert_all(matrix.rows()), raised, "{kernel}, {rows}×{columns}");
            assert!(!matrix.rows().step_by(9).any(|row| span.insert(row)));
            let undone = matrix.inverse(kernel).map(|inverse| inverse.times(&matrix, kernel));
            let is_invertible = rows == columns && raised.len() == rows;
            assert!(undone == is_invertible.then(|| Matrix::identity_in(field, rows)), "{kernel}");
            assert!(is_invertible || rows != inner);
        }
    }
}

#[test]
fn zeros_and_copies_give_what_a_dense_product_does() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    for (bits, length) in [(8, 0), (8, 70), (8, 2048), (8, 40_001), (16, 5000)] {
        for _ in 0..12 {
            let field = Field::with_bits(bits).unwrap();
            let (inputs, outputs, pieces) =
                (rng.random_range(1..30), rng.random_range(0..12), field.pieces());
            let mut weights = Matrix::random_in(field, outputs, inputs, &mut rng);
            for row in weights.rows_mut() {
                let start = rng.random_range(0..inputs);
                let end = inputs.min(start + [0, 1, 1, 3, 30][rng.random_range(0..5)]);
                row[..start * pieces].fill(0);
                row[end * pieces..].fill(0);
                if end == start + 1 && rng.random() {
                    row[start * pieces..][..pieces].copy_from_slice(&[1, 0][..pieces]);
                }
            }
            let source = Matrix::random(inputs, length, &mut rng);
            let (rows, piece) = (source.rows().collect_vec(), length / pieces);
            let cut = rows
                .iter()
                .flat_map(|row| (0..pieces).map(|at| &row[at * piece..][..piece]))
                .collect_vec();
            let expected = weights
                .expanded()
                .rows()
                .flat_map(|row| reference::combine(row, &cut, piece))
                .collect_vec();
            for kernel in Kernel::available() {
                let mut target = Matrix::random(outputs, length, &mut rng);
                Transform::new(&weights, kernel).apply(&rows, &mut target.rows_mut().collect_vec());
                assert!(target.rows().flatten().eq(&expected), "{kernel}");
                assert!(kernel.product(&weights, &rows, length) == expected, "{kernel}");
            }
        }
    }
}

#[test]
fn a_kernel_that_gives_wrong_bytes_is_passed_over() {
    unsafe fn flips_a_bit(job: &Product<'_>) {
        // SAFETY: the job is sound, so it has this byte.
        unsafe {
            (PORTABLE.product)(job);
            *job.outputs[job.outputs.len() - 1].add(job.columns.end - 1) ^= 1;
        }
    }
    unsafe fn stops_short(job: Elimination<'_>) -> usize {
        // SAFETY: any CPU can run it.
        unsafe { (PORTABLE.eliminate)(Elimination { width: job.width - 1, ..job }) }
    }
    let like_portable =
        |name| Backend { name, is_right: Default::default(), tabled: None, ..PORTABLE };
    let backends = [
        Backend { is_supported: || false, ..like_portable("absent") },
        Backend { product: flips_a_bit, ..like_portable("direct") },
        Backend {
            tabled: Some(Tabled { pays: |_, _, _| true, product: flips_a_bit }),
            ..like_portable("tabled")
        },
        Backend { eliminate: stops_short, ..like_portable("elimination") },
        like_portable("right"),
        Backend { product: flips_a_bit, ..like_portable("never tried") },
    ];
    let backends = backends.map(|backend| &*Box::leak(Box::new(backend)));
    let faults =
        ["direct", "tabled", "elimination"].map(|name| KernelError::Faulty(name.to_owned()));
    assert_eq!(Kernel::passed_over_among(&backends).collect_vec(), faults);
    // The tests above would pass over a broken kernel in silence.
    let supported = super::BACKENDS.iter().filter(|backend| (backend.is_supported)());
    assert_eq!(Kernel::available().count(), supported.count());
}

#[test]
fn names_parse_only_where_the_cpu_can_run_them() {
    for name in Kernel::NAMES {
        let expected = if Kernel::available().any(|kernel| kernel.name() == name) {
            Ok(name)
        } else {
            Err(KernelError::Unsupported(name.to_owned()))
        };
        assert_eq!(name.to_uppercase().parse().map(Kernel::name), expected);
    }
    assert!("sse9".parse::<Kernel>().unwrap_err().to_string().contains("portable"));
}
