"""A linear code of one's own."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._elements import POLYNOMIAL, fields_in
from ._native import InputError
from ._values import plain, several


class Code:
    """A linear code, to give as `code=` or to compare.

    Give one of three matrices. `generator` has a row for each symbol of the file and a column for
    each stored symbol, and `parity_check` has the same columns. A node takes `alpha` of those: one
    number, or one for each node. `nodes` has each node's rows: one for each symbol that it stores,
    with a coefficient for each symbol of the file.

    Numbers are in GF(2^8) with the polynomial 0x11D, unless `field_bits` and `polynomial` name
    another field. A galois array brings its own.

    `repairs` are as in a code's JSON file, with arrays for matrices:
    `{"node": 1, "helpers": [{"node": 2, "matrix": [[1, 0]]}, ...]}`. Without them, the cheapest
    repairs from whole symbols are sought. A wrong repair raises InputError when the code is used.

    >>> import regensim
    >>> parity = regensim.Code(parity_check=[[1, 1, 1]])
    >>> regensim.code(parity).distance, regensim.run(code=parity).restored
    (2, True)
    """

    def __init__(
        self,
        nodes: Iterable[ArrayLike] | None = None,
        repairs: Iterable[Mapping[str, Any]] | None = None,
        *,
        generator: ArrayLike | None = None,
        parity_check: ArrayLike | None = None,
        alpha: int | Sequence[int] | None = None,
        field_bits: int | None = None,
        polynomial: int | str | None = None,
        name: str = "custom",
        k: int | None = None,
        d: int | None = None,
    ) -> None:
        writer = _MatrixWriter()
        keys: dict[str, Any] = {"name": name, "k": k, "d": d, "alpha": alpha}
        keys = plain(keys | {"field_bits": field_bits})
        for key, matrix in [("generator", generator), ("parity_check", parity_check)]:
            keys[key] = None if matrix is None else writer.rows(matrix, key)
        if nodes is not None:
            numbered = enumerate(several(nodes, "nodes"), 1)
            keys["nodes"] = [writer.rows(node, f"node {number}") for number, node in numbered]
        if repairs is not None:
            keys["repairs"] = list(map(writer.repair, several(repairs, "repairs")))
        keys["polynomial"] = writer.polynomial(polynomial, field_bits)
        given = {key: value for key, value in keys.items() if value is not None}
        self._json = json.dumps(given, separators=(",", ":"))
        node_count, warning = _native.check_code(self._json)
        self._label = f"<Code {name!r} on {node_count} nodes>"
        if warning is not None:
            warnings.warn(warning, stacklevel=2)

    def to_json(self) -> str:
        """The code as a file for the program's `--code`."""
        return self._json

    def __repr__(self) -> str:
        return self._label


class _MatrixWriter:
    """Turns matrices into those of a code's file, and notes the fields that they are over."""

    def __init__(self) -> None:
        self._polynomials: set[int] = set()

    def rows(self, matrix: Any, name: str) -> list[Any]:
        if isinstance(matrix, list | tuple) and all(isinstance(row, str) for row in matrix):
            return list(plain(matrix))
        for field in fields_in(matrix, name):
            if field.characteristic != 2:
                raise InputError(
                    f"{name} is over {field.name}, and bytes are no vector space over a prime "
                    "field or its extensions; take the same construction over GF(2**8)"
                )
            self._polynomials.add(int(field.irreducible_poly))
        try:
            array = np.asarray(matrix)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} is not an array; give rows of one length") from error
        if array.size > 0 and array.dtype.kind not in "biu":
            raise InputError(f"{name} has the type {array.dtype}; give whole numbers")
        if array.ndim not in (1, 2):
            raise InputError(f"{name} has {array.ndim} dimensions; give a matrix or a vector")
        whole = array.astype(np.uint8) if array.dtype == bool else array
        return [row.tolist() for row in np.atleast_2d(whole) if row.size]

    def repair(self, part: object) -> dict[str, Any]:
        """A repair, or one of its helpers."""
        if not isinstance(part, Mapping):
            raise InputError("a repair is a dict with `node` and `helpers`, and a helper one too")
        keys: dict[str, Any] = {}
        for key, value in part.items():
            if key in ("matrix", "mix"):
                keys[key] = self.rows(value, f"the {key} of node {part.get('node')}")
            elif key == "helpers" and "matrix" not in part and isinstance(value, list | tuple):
                keys[key] = [self.repair(helper) for helper in value]
            else:
                keys |= plain({key: value})
        return keys

    def polynomial(self, given: Any, field_bits: int | None) -> Any:
        """That of the arrays or the one `given`, which must agree. GF(2) lies within any field."""
        if hasattr(given, "coeffs"):
            given = int(given)
        own = {polynomial for polynomial in self._polynomials if polynomial.bit_length() > 2}
        if len(own) > 1 or (own and given is not None and given not in own):
            named = " and ".join(f"{polynomial:#x}" for polynomial in sorted(own))
            raise InputError(
                f"the galois arrays have the polynomial {named}; "
                "give all over one field, and leave `polynomial` out"
            )
        if own == {POLYNOMIAL} and field_bits not in (None, 8):
            raise InputError("the galois arrays are over GF(2^8); leave `field_bits` out")
        return own.pop() if own else plain(given)
