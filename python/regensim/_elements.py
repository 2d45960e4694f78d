"""Arrays of field elements, as numpy, galois or plain lists give them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import InputError

POLYNOMIAL = 0x11D
_MOST_DIMENSIONS = 2

Elements: TypeAlias = NDArray[np.uint8]


def elements(value: ArrayLike, name: str) -> Elements:
    """The value as uint8, and not a copy if it is that already."""
    for field in fields_in(value, name):
        if field.order != 2 and (field.order, int(field.irreducible_poly)) != (256, POLYNOMIAL):
            raise InputError(
                f"{name} is over {field.name} with the polynomial {field.irreducible_poly}; "
                "use galois.GF(2**8), whose polynomial is 0x11D, or galois.GF(2)"
            )
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array; give rows of one length") from error
    if array.dtype != np.uint8 and array.size > 0:
        if array.dtype.kind not in "biu":
            raise InputError(f"{name} has the type {array.dtype}; give whole numbers from 0 to 255")
        if array.min() < 0 or array.max() > 255:
            raise InputError(f"{name} has an element outside 0 to 255; in GF(2^8), −1 is 1")
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has {array.ndim} dimensions; give a matrix or a vector")
    return array.astype(np.uint8, copy=False)


def field_of(value: object) -> Any:
    """The class of a galois array, and None for anything else."""
    return type(value) if hasattr(type(value), "irreducible_poly") else None


def fields_in(value: object, name: str, depth: int = _MOST_DIMENSIONS) -> set[Any]:
    """The value's galois fields. numpy forgets those within a list, so lists are looked into."""
    if isinstance(value, list | tuple) and depth > 0:
        inner = (fields_in(item, name, depth - 1) for item in value if type(item) is not int)
        return set[Any]().union(*inner)
    if isinstance(value, np.ma.MaskedArray):
        raise InputError(f"{name} is masked; fill it first")
    return {field_of(value)} - {None}
