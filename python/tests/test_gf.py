"""`gf` against galois."""

import itertools
import tracemalloc

import galois
import numpy as np
import pytest

from regensim import Code, InputError, code, gf

GF = galois.GF(2**8)
RANDOM = np.random.default_rng(1)


def drawn(*shape):
    return RANDOM.integers(0, 256, shape, np.uint8)


def layouts(matrix):
    spread = np.repeat(np.repeat(matrix, 2, 0), 3, 1)
    backwards = matrix[::-1, ::-1].copy()[::-1, ::-1]
    return [matrix, np.asfortranarray(matrix), spread[::2, ::3], backwards, matrix.astype(">i8")]


@pytest.mark.parametrize(
    ("rows", "inner", "columns"), [(1, 1, 1), (3, 1, 5), (7, 9, 1), (70, 130, 200), (5000, 3, 2)]
)
def test_products_agree_in_every_layout(rows, inner, columns):
    a, b = drawn(rows, inner), drawn(inner, columns)
    expected = np.asarray(GF(a) @ GF(b))
    for left, right in itertools.product(layouts(a), layouts(b)):
        assert np.array_equal(gf.matmul(left, right), expected)
    assert np.array_equal(gf.matmul(a, b[:, 0]), expected[:, 0])
    assert np.array_equal(gf.matmul(a[0], b), expected[0])
    assert gf.matmul(a[0], b[:, 0]) == expected[0, 0]


@pytest.mark.parametrize(("rows", "inner", "columns"), [(4, 2, 9), (9, 9, 4), (150, 120, 140)])
def test_ranks_and_solutions_agree(rows, inner, columns):
    a = GF(drawn(rows, inner)) @ GF(drawn(inner, columns))
    b = a @ GF(drawn(columns, 3))
    for matrix in layouts(np.asarray(a)):
        assert gf.rank(matrix) == np.linalg.matrix_rank(a) < rows
        assert np.array_equal(a @ gf.solve(matrix, b), b)
    assert np.array_equal(a @ gf.solve(a, b[:, 0]), b[:, 0])
    with pytest.raises(InputError, match="no solution"):
        gf.solve(a, drawn(rows))


def test_inverses_agree():
    a = GF.Random((40, 40), seed=3)
    for matrix in layouts(np.asarray(a)):
        assert np.array_equal(gf.inverse(matrix), np.linalg.inv(a))
    with pytest.raises(InputError, match="singular"):
        gf.inverse([[1, 2], [2, 4]])


def test_empty_arrays_are_as_in_numpy():
    assert np.array_equal(gf.matmul(drawn(2, 0), drawn(0, 3)), np.zeros((2, 3)))
    assert gf.rank(drawn(0, 4)) == 0 and gf.inverse(drawn(0, 0)).shape == (0, 0)
    assert gf.solve(drawn(0, 4), drawn(0, 2)).shape == (4, 2)


@pytest.mark.parametrize("order", "CF")
def test_contiguous_arrays_are_not_copied(order):
    a, b = (np.asarray(it, order=order) for it in (drawn(2, 1000), drawn(1000, 1000)))
    tracemalloc.start()
    gf.matmul(a, b), gf.rank(b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < b.nbytes / 10


def test_galois_arrays_keep_their_field_or_are_refused():
    bits = galois.GF2([[1, 1], [0, 1]])
    assert type(gf.matmul(GF(drawn(2, 2)), bits)) is GF and type(gf.inverse(bits)) is galois.GF2
    assert gf.matmul(bits, [7, 1]).tolist() == [6, 1]
    for field in [galois.GF(2**8, irreducible_poly=0x11B), galois.GF(2**4), galois.GF(251)]:
        other = field([[1, 2], [3, 4]])
        for given in [other, list(other), [list(row) for row in other]]:
            with pytest.raises(InputError, match="0x11D"):
                gf.rank(given)


def test_null_spaces_agree():
    for shape in [(3, 7), (7, 3), (40, 90)]:
        a = GF(drawn(*shape))
        a[-1] = a[0]
        assert np.array_equal(gf.null_space(a), a.null_space())


@pytest.mark.parametrize(("order", "polynomial"), [(2**4, 0x19), (2**8, 0x11B), (2**16, 0x1002D)])
def test_a_galois_array_brings_its_field_to_a_code(order, polynomial):
    field = galois.GF(order, irreducible_poly=polynomial, compile="python-calculate")
    a, b = field(order - 3), field(order // 2 + 1)
    # Its last two columns are parallel in this field alone.
    generator = field([[1, 0, 1, int(b)], [0, 1, int(a), int(a * b)]])
    verdict = code(Code(generator=generator))
    assert (verdict.distance, verdict.written_field.polynomial) == (2, polynomial)
    assert code(Code(generator=np.asarray(generator, int) % 256)).distance == 3
    with pytest.raises(InputError, match="one field"):
        Code([generator, GF([[1, 2, 3, 4]])])


def test_a_code_over_a_prime_field_is_refused():
    with pytest.raises(InputError, match="prime field"):
        Code(generator=galois.GF(7)([[1, 6]]))
