//! The codes that are given by their structure, against their papers' formulas as dense matrices.

use itertools::{Itertools, iproduct};

use super::parts::{mds, point, symmetric_place, systematic};
use crate::code::{Construction, Kind};
use crate::gf::{Kernel, Matrix, element};
use crate::system::System;

/// The rows at full length, and how many of the first are dropped by shortening.
type Unshortened = (Matrix, usize);

fn clay(n: usize, k: usize, d: usize) -> Unshortened {
    let q = d - k + 1;
    let (t, dropped) = (n.div_ceil(q), n.next_multiple_of(q) - n);
    let (alpha, dimension) = (q.pow(t as u32), k + dropped);
    let place_value = |node: usize| q.pow((node / q) as u32);
    let scalar = mds(q * t, dimension);
    let mut rows = Matrix::zero(q * t * alpha, dimension * alpha);
    for (target, (node, layer)) in rows.rows_mut().zip(iproduct!(0..q * t, 0..alpha)) {
        let mut add = |node: usize, layer: usize, factor| {
            let word = target[layer * dimension..].iter_mut().zip(scalar.row(node));
            word.for_each(|(sum, &weight)| *sum ^= element::times(factor, weight));
        };
        add(node, layer, 1);
        let (x, z) = (node % q, layer / place_value(node) % q);
        if x != z {
            add(node - x + z, layer + x * place_value(node) - z * place_value(node), 2);
        }
    }
    (rows, dropped * alpha)
}

fn mbr(n: usize, k: usize, d: usize) -> Unshortened {
    let mut rows = Matrix::zero(n * d, symmetric_place(0, d));
    for (target, (node, column)) in rows.rows_mut().zip(iproduct!(0..n, 0..d)) {
        for (row, weight) in (0..d).zip(element::powers(point(node))) {
            target[symmetric_place(row, column)] = if row.min(column) < k { weight } else { 0 };
        }
    }
    (rows, 0)
}

fn msr(n: usize, k: usize, d: usize) -> Unshortened {
    let (dropped, alpha) = (d + 2 - 2 * k, d - k + 1);
    let half = symmetric_place(0, alpha);
    let mut rows = Matrix::zero((n + dropped) * alpha, 2 * half);
    for (target, (node, column)) in rows.rows_mut().zip(iproduct!(0..n + dropped, 0..alpha)) {
        for (row, weight) in (0..alpha).zip(element::powers(point(node)).step_by(2)) {
            target[symmetric_place(row, column)] = weight;
            target[half + symmetric_place(row, column)] = element::times(point(node), weight);
        }
    }
    (rows, dropped * alpha)
}

#[test]
fn each_structure_multiplies_out_to_the_rows_of_its_formula() {
    let small = iproduct!(2..=8, 1..8, 1..8).filter(|&(n, k, d)| k <= d && d < n);
    let large = [(14, 10, 11), (30, 12, 25), (256, 3, 4), (255, 2, 3), (256, 5, 5)];
    let formulas: [(_, fn(_, _, _) -> _); 3] =
        [(Kind::Clay, clay), (Kind::ProductMatrixMbr, mbr), (Kind::ProductMatrixMsr, msr)];
    let (kernel, mut compared) = (Kernel::default(), 0);
    for ((n, k, d), (kind, formula)) in iproduct!(small.chain(large).collect_vec(), formulas) {
        let Ok(construction) = Construction::new(kind, &System::uniform(n, k, d, 1, 1).unwrap())
        else {
            continue;
        };
        let (code, (rows, dropped)) = (construction.build(kernel), formula(n, k, d));
        let expected = systematic(&rows, dropped, kernel);
        assert!(
            code.rows.iter().flat_map(Matrix::rows).eq(expected.rows()),
            "{kind} on ({n},{k},{d})"
        );
        compared += 1;
    }
    assert!(compared > 180, "{compared}");
}

/// Its search has no way to fail, so it must be seen to end.
#[test]
fn less_finds_its_points_on_every_shape_that_it_takes() {
    let mut built = 0;
    for (n, parities, alpha) in
        iproduct!(3..=128, 2..=32, 2..=8).filter(|&(n, parities, _)| parities < n)
    {
        let nodes = System::uniform(n, n - parities, n - 1, 1, 1).unwrap();
        let Ok(construction) = Construction::less(alpha, &nodes) else { continue };
        let code = construction.build(Kernel::default());
        assert_eq!(code.file_symbols(), (n - parities) * alpha);
        assert!(code.check_collectors(Kernel::default()).are_survived());
        built += 1;
    }
    assert!(built > 500, "{built}");
}
