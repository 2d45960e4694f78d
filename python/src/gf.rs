//! Linear algebra over GF(2^8), on numpy's own memory. Arrays come in C order, and results go into `out`.

use numpy::{PyReadonlyArray2, PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use regensim::gf::{Kernel, Matrix};
use regensim::progress;

use crate::error::{bad_input, check_memory};
use crate::work::patiently;

/// Multiplications that are over before anyone could press Ctrl-C, and not worth starting threads for.
const QUICK_WORK: u128 = 1 << 20;
/// The multiplications between two looks at Ctrl-C.
const SLAB_WORK: usize = 1 << 33;
/// The engine pads each row to a multiple of this.
const LINE_BYTES: u128 = 64;

type In<'py> = PyReadonlyArray2<'py, u8>;
type Out<'py> = PyReadwriteArray2<'py, u8>;

/// An array with at least one row and one column.
#[derive(Clone, Copy)]
struct Grid<'a> {
    bytes: &'a [u8],
    rows: usize,
    columns: usize,
}

impl<'a> Grid<'a> {
    fn of(array: &'a In<'_>) -> PyResult<Self> {
        require(array.is_c_contiguous() && !array.is_empty())?;
        Ok(Self { bytes: array.as_slice()?, rows: array.shape()[0], columns: array.shape()[1] })
    }

    fn matrix(self) -> Matrix {
        Matrix::from_rows(self.columns, self.bytes.chunks(self.columns))
    }
}

#[pyfunction]
pub fn multiply(py: Python<'_>, a: In<'_>, b: In<'_>, mut out: Out<'_>) -> PyResult<()> {
    let (a, b) = (Grid::of(&a)?, Grid::of(&b)?);
    require(a.columns == b.rows && out.is_c_contiguous() && out.shape() == [a.rows, b.columns])?;
    let (out, slab_rows) = (out.as_slice_mut()?, (SLAB_WORK / b.bytes.len()).clamp(1, 1 << 12));
    check_memory(room(slab_rows.min(a.rows), a.columns) + room(b.rows, 0))?;
    compute(py, [a.rows, a.columns, b.columns], || {
        let inputs: Vec<_> = b.bytes.chunks(b.columns).collect();
        for (bytes, out) in
            a.bytes.chunks(slab_rows * a.columns).zip(out.chunks_mut(slab_rows * b.columns))
        {
            progress::checkpoint();
            let mut outputs: Vec<_> = out.chunks_mut(b.columns).collect();
            Kernel::default().multiply(&Grid { bytes, ..a }.matrix(), &inputs, &mut outputs);
        }
    })
}

#[pyfunction]
pub fn rank(py: Python<'_>, a: In<'_>) -> PyResult<usize> {
    let a = Grid::of(&a)?;
    check_memory(room(a.rows, a.columns))?;
    compute(py, [a.rows, a.columns, a.rows.min(a.columns)], || a.matrix().rank(Kernel::default()))
}

/// Returns whether there is an inverse.
#[pyfunction]
pub fn inverse(py: Python<'_>, a: In<'_>, mut out: Out<'_>) -> PyResult<bool> {
    let a = Grid::of(&a)?;
    require(out.is_c_contiguous() && out.shape() == [a.rows, a.columns])?;
    let out = out.as_slice_mut()?;
    check_memory(room(a.rows, 2 * a.columns))?;
    compute(py, [a.rows; 3], || fill(out, a.matrix().inverse(Kernel::default())))
}

/// Finds `out` with `out × a = targets`. Returns whether there is one.
#[pyfunction]
pub fn solve(py: Python<'_>, a: In<'_>, targets: In<'_>, mut out: Out<'_>) -> PyResult<bool> {
    let (a, targets) = (Grid::of(&a)?, Grid::of(&targets)?);
    require(
        a.columns == targets.columns
            && out.is_c_contiguous()
            && out.shape() == [targets.rows, a.rows],
    )?;
    let (out, shape) = (out.as_slice_mut()?, [a.rows + targets.rows, a.columns + a.rows, a.rows]);
    check_memory(room(shape[0], shape[1]))?;
    compute(py, shape, || fill(out, a.matrix().solve(&targets.matrix(), Kernel::default())))
}

/// The rows of a basis, end to end.
#[pyfunction]
pub fn null_space(py: Python<'_>, a: In<'_>) -> PyResult<Vec<u8>> {
    let a = Grid::of(&a)?;
    check_memory(room(a.columns, a.rows + a.columns))?;
    compute(py, [a.rows, a.columns, a.columns], || {
        a.matrix().null_space(Kernel::default()).rows().flatten().copied().collect()
    })
}

/// Does `work` at once if it is small, and otherwise so that Ctrl-C can stop it. The product of
/// `shape` is about its number of multiplications.
fn compute<T: Send>(
    py: Python<'_>,
    shape: [usize; 3],
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let multiplications =
        shape.iter().fold(1, |all: u128, &length| all.saturating_mul(length as u128));
    if multiplications <= QUICK_WORK { Ok(work()) } else { patiently(py, &None, || Ok(work())) }
}

/// Enough for a matrix of this shape, and the copies that work on it makes.
fn room(rows: usize, columns: usize) -> u128 {
    3 * rows as u128 * (columns as u128 + LINE_BYTES)
}

fn fill(out: &mut [u8], result: Option<Matrix>) -> bool {
    let Some(result) = result else { return false };
    out.chunks_mut(result.column_count())
        .zip(result.rows())
        .for_each(|(out, row)| out.copy_from_slice(row));
    true
}

fn require(fits: bool) -> PyResult<()> {
    if fits { Ok(()) } else { Err(bad_input("the arrays do not fit; use `regensim.gf`")) }
}
