"""Linear algebra over GF(2^8) with the polynomial 0x11D, which is that of `galois.GF(2**8)`.

Arguments are integer arrays of any layout, lists, or galois arrays over that field or GF(2). Any
other field is refused. A result is a galois array if an argument was.

>>> from regensim import gf
>>> gf.matmul([[2, 3]], [[128], [1]]).tolist()
[[30]]
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._elements import POLYNOMIAL, Elements, elements, field_of
from ._native import InputError

__all__ = ["POLYNOMIAL", "inverse", "matmul", "null_space", "rank", "solve"]


def matmul(a: ArrayLike, b: ArrayLike) -> Elements:
    """The product `a @ b`. Either may be a vector.

    uint8 arrays that are both in C order, or both in Fortran order, are read where they lie.
    """
    left, right = elements(a, "a"), elements(b, "b")
    if left.shape[-1] != right.shape[0]:
        raise InputError(f"cannot multiply shapes {left.shape} and {right.shape}; transpose one")
    shape = left.shape[:-1] + right.shape[1:]
    left, right = np.atleast_2d(left), _as_columns(right)
    is_transposed = left.flags.f_contiguous and not right.flags.c_contiguous
    if is_transposed:
        left, right = right.T, left.T
    product = np.zeros((len(left), right.shape[1]), np.uint8)
    if left.size and right.size:
        _native.multiply(np.ascontiguousarray(left), np.ascontiguousarray(right), product)
    return _like((product.T if is_transposed else product).reshape(shape), a, b)


def rank(a: ArrayLike) -> int:
    """The number of independent rows."""
    matrix = np.atleast_2d(elements(a, "a"))
    matrix = matrix.T if matrix.flags.f_contiguous else matrix
    return _native.rank(np.ascontiguousarray(matrix)) if matrix.size else 0


def inverse(a: ArrayLike) -> Elements:
    """The inverse of a square matrix. A singular one raises InputError."""
    matrix = elements(a, "a")
    if matrix.shape != (len(matrix), len(matrix)):
        raise InputError(f"the shape {matrix.shape} is not square; use `solve`")
    is_transposed = matrix.flags.f_contiguous
    matrix = np.ascontiguousarray(matrix.T if is_transposed else matrix)
    result = np.zeros_like(matrix)
    if matrix.size and not _native.inverse(matrix, result):
        raise InputError("the matrix is singular; `rank` tells beforehand")
    return _like(result.T if is_transposed else result, a)


def solve(a: ArrayLike, b: ArrayLike) -> Elements:
    """An x with `a @ x == b`, for a of any shape. If there is none, it raises InputError."""
    matrix, targets = elements(a, "a"), elements(b, "b")
    if matrix.ndim != 2 or len(matrix) != len(targets):
        raise InputError(f"the shapes {matrix.shape} and {targets.shape} need equally many rows")
    rows = np.ascontiguousarray(_as_columns(targets).T)
    weights = np.zeros((len(rows), matrix.shape[1]), np.uint8)
    if rows.any() and not (
        matrix.size and _native.solve(np.ascontiguousarray(matrix.T), rows, weights)
    ):
        raise InputError("there is no solution: b is outside the span of the columns of a")
    return _like(weights.T.reshape(matrix.shape[1:] + targets.shape[1:]), a, b)


def null_space(a: ArrayLike) -> Elements:
    """A basis of the x with `a @ x == 0`, as rows in reduced echelon form.

    Of a parity-check matrix that is the systematic generator, and of a generator its checks.
    """
    matrix = np.atleast_2d(elements(a, "a"))
    if not matrix.size:
        return _like(np.eye(matrix.shape[1], dtype=np.uint8), a)
    rows = bytearray(_native.null_space(np.ascontiguousarray(matrix)))
    return _like(np.frombuffer(rows, np.uint8).reshape(-1, matrix.shape[1]), a)


def _as_columns(array: Elements) -> Elements:
    return array[:, None] if array.ndim == 1 else array


def _like(result: Elements, *arguments: object) -> Elements:
    fields = [field_of(argument) for argument in arguments]
    whole = [field for field in fields if field is not None and field.order == 256]
    # GF(2) holds the result only if it holds every argument.
    if whole or None not in fields:
        result = (whole or fields)[0](result, copy=False, order="A")
    return result
