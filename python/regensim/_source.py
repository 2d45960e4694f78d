"""A scenario, with what a call lays over it."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Union

from . import _native
from ._code import Code
from ._native import InputError
from ._results import Record
from ._values import as_override, is_frame, keyed, plain

if TYPE_CHECKING:
    import pandas

Path: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = Union[Mapping[str, Any], Record, Path, "pandas.DataFrame", None]
Overrides: TypeAlias = Mapping[str, Any] | None
CodeChoice: TypeAlias = Code | Path | None


class Nodes(TypedDict, total=False):
    """What the program's flags of these names say."""

    n: int
    k: int
    d: int
    alpha: int | Sequence[int]
    beta: int | Sequence[int]


def source(
    scenario: Scenario,
    overrides: Overrides,
    seed: int | None,
    code: CodeChoice,
    nodes: Mapping[str, Any] | None = None,
) -> _native.Source:
    flags = {key: plain(value) for key, value in (nodes or {}).items() if value is not None}
    if unknown := flags.keys() - Nodes.__annotations__.keys():
        raise TypeError(f"there is no argument {min(unknown)!r}; give other keys by `set`")
    if scenario is None:
        scenario = _scenario_of(flags, is_enough=code is not None or overrides is not None)
    elif flags.keys() - {"k", "d"}:
        raise InputError("give either a scenario, or n, alpha and beta")
    elif is_frame(scenario):
        scenario = {"nodes": scenario}
    written: bytes | str
    if isinstance(scenario, str | os.PathLike):
        written = plain(scenario)
    elif isinstance(scenario, Mapping | Record):
        written = json.dumps(plain(scenario), indent=1, ensure_ascii=False).encode()
    else:
        raise InputError("a scenario is a dict, a path, or a name such as 'mixed-fleet'")
    pairs: list[tuple[str, Any]] = [] if seed is None else [("seed", seed)]
    pairs += [(key, flags[key]) for key in ("k", "d") if key in flags]
    if isinstance(code, str | os.PathLike):
        pairs.append(("code.path" if is_file(code) else "code.kind", code))
    elif not isinstance(code, Code | None):
        raise InputError("code is a built-in code's name, a file, or a regensim.Code")
    pairs += [] if overrides is None else keyed(overrides, "set")
    own = code.to_json() if isinstance(code, Code) else None
    return _native.Source(written, [(key, as_override(value)) for key, value in pairs], own)


def _scenario_of(flags: dict[str, Any], is_enough: bool) -> dict[str, Any]:
    """The nodes that `n`, `alpha` and `beta` give. With none, other arguments must be enough."""
    sizes = {key: flags[key] for key in ("alpha", "beta") if key in flags}
    lengths = {len(size) for size in sizes.values() if isinstance(size, list)}
    if not lengths:
        if "n" in flags:
            return {"nodes": [sizes | {"count": flags["n"]}]}
        if sizes:
            raise InputError("with one α and one β, give the number of nodes as n")
        if not is_enough:
            raise InputError("give a scenario, or n, k, alpha and beta, or a code")
        return {}
    count = lengths.pop()
    if lengths or flags.get("n", count) != count:
        raise InputError("give alpha and beta one value each, or one for each of the n nodes")
    columns = [size if isinstance(size, list) else [size] * count for size in sizes.values()]
    return {"nodes": [dict(zip(sizes, row, strict=True)) for row in zip(*columns, strict=True)]}


def is_file(code: Path) -> bool:
    """No built-in code has a dot or a slash in its name."""
    return not isinstance(code, str) or any(mark in code for mark in "./\\")
