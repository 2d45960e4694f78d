"""Python's values in the forms that the engine reads."""

import json
import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ._native import InputError

_DEEPEST = 16
_Item = TypeVar("_Item")


def plain(value: Any, depth: int = 0) -> Any:
    """The value in JSON's own types."""
    if depth > _DEEPEST:
        raise InputError("a value is nested deeper than any key is, or holds itself")
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    elif is_frame(value):
        value = [_filled_cells(row) for row in value.to_dict("records")]
    elif not isinstance(value, type) and hasattr(value, "tolist"):
        value = value.tolist()
    elif not isinstance(value, type) and hasattr(value, "to_dict"):
        value = value.to_dict()
    match value:
        case None | bool():
            return value
        case str():
            return text(value)
        case float() if value == math.inf:
            return "inf"
        case numbers.Real():
            number: Any = value
            if not abs(number) < 1e300:
                raise InputError("a number is not finite, or is too large for any key")
            return int(number) if isinstance(value, numbers.Integral) else float(number)
        case Mapping():
            return {text(key): plain(item, depth + 1) for key, item in value.items()}
        case list() | tuple():
            return [plain(item, depth + 1) for item in value]
        case range() if not value[100_000:]:
            return plain(list(value), depth)
    raise InputError(f"no key takes this {type(value).__name__}; give a number, text, list or dict")


def is_frame(value: object) -> bool:
    """Whether the value is a DataFrame of pandas, which is not imported to find out."""
    return any(base.__name__ == "DataFrame" for base in type(value).__mro__)


def _filled_cells(row: dict[Any, Any]) -> dict[Any, Any]:
    """A column with gaps holds NaN for them, and its whole numbers as floats."""
    filled = {key: cell for key, cell in row.items() if cell is not None and cell == cell}
    return {
        key: int(cell) if isinstance(cell, float) and cell.is_integer() else cell
        for key, cell in filled.items()
    }


def as_override(value: Any) -> str:
    """The value as `--set` takes it."""
    value = plain(value)
    if isinstance(value, str) and re.fullmatch(r"\w[\w %/.-]*", value):
        return value
    return "" if value is None else _as_toml(value)


def _as_toml(value: Any) -> str:
    match value:
        case None:
            raise InputError("a list has None in it; leave that out")
        case list():
            return f"[{', '.join(map(_as_toml, value))}]"
        case dict():
            pairs = ((key, item) for key, item in value.items() if item is not None)
            return f"{{{', '.join(' = '.join(map(_as_toml, pair)) for pair in pairs)}}}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def text(value: object) -> str:
    """The value, if it is text that UTF-8 can hold."""
    if not isinstance(value, str):
        raise InputError(f"text is needed in place of this {type(value).__name__}")
    if re.search("[\ud800-\udfff]", value):
        raise InputError(f"{value!r} is not valid Unicode")
    return value


def several(values: Iterable[_Item], name: str) -> Iterable[_Item]:
    """The values, unless they are a single one."""
    try:
        if not isinstance(values, str | bytes | Mapping):
            return iter(values)
    except TypeError:
        pass
    raise InputError(f"{name} must be a list, not {type(values).__name__}")


def keyed(values: Mapping[str, _Item], name: str) -> list[tuple[str, _Item]]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a dict of dotted keys, not {type(values).__name__}")
    return [(text(key), value) for key, value in values.items()]


def as_bytes(data: Any, name: str) -> bytes:
    try:
        view = memoryview(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be bytes, not {type(data).__name__}") from error
    if "O" in view.format:
        raise InputError(f"{name} holds objects; give bytes")
    return data if isinstance(data, bytes) else view.tobytes()


def node_index(number: object, most: int) -> int:
    if isinstance(number, numbers.Integral) and not isinstance(number, bool):
        if 1 <= int(number) <= most:
            return int(number) - 1
    raise InputError(f"there is no node {number!r}; give a number from 1 to {most}")
