"""The program's commands. `run` describes the arguments that they share."""

import itertools
import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._code import Code
from ._native import InputError
from ._progress import Progress, shown
from ._results import Record, Result, Sweep
from ._source import CodeChoice, Nodes, Overrides, Path, Scenario, is_file, source
from ._values import as_override, keyed, plain, several, text

if TYPE_CHECKING:
    from typing_extensions import Unpack

# One more than a sweep takes, so that an endless series is refused.
_MOST_VALUES = 100_001
_MOST_MILLISECONDS = 60_000
# For each experiment, the list in its result that gives `to_pandas()` its rows.
_ROWS = {name: rows for name, rows, _ in _native.experiments()}


def run(
    scenario: Scenario = None,
    *,
    transcript: bool | Path = False,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """Store real bytes, fail and repair nodes, and decode.

    `scenario` is a dict, a path, a built-in name or a DataFrame of nodes. In its place, `n`, `k`,
    `d`, `alpha` and `beta` say what the program's flags do. With nothing given it is "mixed-fleet".
    `set` lays dotted keys over it, such as `{"repair.mode": "blind"}`, where None unsets one.
    `code` is a built-in code's name, a code's file, or a Code.
    `progress` is True, False, or a function of done, total and unit.
    `transcript=True` keeps every matrix as the result's `transcript`, and a path writes them there.
    Bad input raises InputError, and Ctrl-C stops the work.
    """
    if scenario is None and not _gives_nodes(code, nodes):
        scenario = "mixed-fleet"
    laid = source(scenario, set, seed, code, nodes)
    if not isinstance(transcript, bool | str | os.PathLike | None):
        raise InputError("transcript is True, or the path of a file to write")
    with shown(progress) as hook:
        if transcript:
            outcome, written = _native.run_with_transcript(laid, hook)
        else:
            outcome = _native.experiment(laid, hook, "run")
    result = _result("run", outcome)
    if transcript is True:
        vars(result)["transcript"] = Record(json.loads(written))
    elif transcript:
        with open(transcript, "wb") as file:
            file.write(written)
    return result


def bounds(
    scenario: Scenario = None,
    *,
    tradeoff: bool = False,
    sensitivity: bool = False,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """The exact capacity, the failures that pin it, and the paper's bounds.

    `tradeoff` adds the curve of storage against bandwidth, and `sensitivity` which node's α or β
    would raise the capacity. The other arguments are those of `run`.
    """
    with shown(progress) as hook:
        outcome = _native.bounds(
            source(scenario, set, seed, code, nodes), hook, bool(tradeoff), bool(sensitivity)
        )
    return _result("bounds", outcome)


def achieve(
    scenario: Scenario = None,
    *,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """The largest file that survives real coding, certified and blind. Arguments as for `run`."""
    with shown(progress) as hook:
        outcome = _native.experiment(source(scenario, set, seed, code, nodes), hook, "achieve")
    return _result("achieve", outcome)


def lifetime(
    scenario: Scenario = None,
    *,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """Durability, availability and repair traffic over years. Arguments as for `run`."""
    with shown(progress) as hook:
        outcome = _native.experiment(source(scenario, set, seed, code, nodes), hook, "lifetime")
    return _result("lifetime", outcome)


def fleet(
    scenario: Scenario = None,
    *,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """A whole fleet of disks: what fits, how long a rebuild takes, and the chance of any loss.

    The scenario may be an inventory, or the output of `ceph osd df tree`, with
    `set={"fleet.ec": "8+3"}`. The arguments are those of `run`.
    """
    with shown(progress) as hook:
        outcome = _native.experiment(source(scenario, set, seed, code, nodes), hook, "fleet")
    return _result("fleet", outcome)


def compare(
    scenario: Scenario = None,
    *,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice | Iterable[Code | Path] = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """Every code that suits n, k and d, side by side. `code` adds one or several of your own.

    The other arguments are those of `run`.
    """
    first, *others = _codes(code)
    if not all(isinstance(other, Code | str | os.PathLike) for other in others):
        raise InputError("each code is a file or a regensim.Code")
    written = [
        other.to_json().encode() if isinstance(other, Code) else plain(other)
        for other in others
        if isinstance(other, Code) or is_file(other)
    ]
    with shown(progress) as hook:
        outcome = _native.compare(source(scenario, set, seed, first, nodes), hook, written)
    return _result("compare", outcome)


def code(
    scenario: Scenario | Code = None,
    *,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """Check one code: whether it is MDS, its distance, and what each node's repair costs.

    A Code or a code's file may stand in place of the scenario. Arguments as for `run`.
    """
    if isinstance(scenario, Code):
        if code is not None:
            raise InputError("give one code; `compare` takes several")
        scenario, code = None, scenario
    with shown(progress) as hook:
        outcome = _native.code(source(scenario, set, seed, code, nodes), hook)
    result = Result(outcome, "regensim.code(…) in Python", "nodes")
    if "warning" in result:
        warnings.warn(result.warning, stacklevel=2)
    return result


def bench(
    scenario: Scenario = None,
    *,
    milliseconds: int = 80,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice | Iterable[Code | Path] = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Result:
    """How fast one code or several encode, decode and repair on this machine.

    `milliseconds` is spent on each measurement. The other arguments are those of `run`.
    """
    if not (isinstance(milliseconds, int) and 0 <= milliseconds <= _MOST_MILLISECONDS):
        raise InputError(f"milliseconds is a whole number from 0 to {_MOST_MILLISECONDS}")
    is_standard = scenario is None and code is None and set is None and not nodes
    sources = [] if is_standard else [source(scenario, set, seed, it, nodes) for it in _codes(code)]
    with shown(progress) as hook:
        outcome = _native.bench(sources, hook, milliseconds)
    return Result(outcome, "regensim.bench(…) in Python", "codes")


def design(
    scenario: Scenario, *, set: Overrides = None, seed: int | None = None, progress: Progress = None
) -> Result:
    """From disks and links to a plan, which `to_toml()` gives as a scenario.

    The scenario may be an inventory in CSV, with `set={"design.survive": 3, ...}`.
    The result's `inventory` then says how each column was read, and a doubt is a warning.
    The arguments are those of `run`.
    """
    with shown(progress) as hook:
        outcome = _native.design(source(scenario, set, seed, None), hook)
    return _result("design", outcome)


def sweep(
    command: str,
    scenario: Scenario = None,
    vary: Mapping[str, Iterable[Any] | str] | None = None,
    *,
    zip: bool = False,
    set: Overrides = None,
    seed: int | None = None,
    code: CodeChoice = None,
    progress: Progress = None,
    **nodes: "Unpack[Nodes]",
) -> Sweep:
    """Repeat a command, such as "bounds", over values of any dotted keys.

    `vary` gives each key a list or a range, or text as `--vary` takes it: "4..7". Every
    combination is tried, unless `zip` moves the keys in step. The rest is as for `run`.
    """
    varied = [
        (key, _values(key, values)) for key, values in keyed({} if vary is None else vary, "vary")
    ]
    if not varied:
        raise InputError("nothing is varied; give vary a key, as in {'d': range(4, 8)}")
    with shown(progress) as hook:
        laid = source(scenario, set, seed, code, nodes)
        outcome = _native.sweep(laid, hook, text(command), varied, bool(zip))
    result = Sweep(outcome, f"regensim.sweep({command!r}, …) in Python")
    if invalid := sum(point.error is not None for point in result):
        message = f"no result at {invalid} of {len(result)} points; `error` says why"
        warnings.warn(message, stacklevel=2)
    return result


def made_commands() -> dict[str, Callable[..., Result]]:
    """A function for each of the engine's experiments that has none written out in this file."""
    return {
        name: _command(name, about)
        for name, _, about in _native.experiments()
        if name not in globals()
    }


def _command(name: str, about: str | None) -> Callable[..., Result]:
    def command(
        scenario: Scenario = None,
        *,
        set: Overrides = None,
        seed: int | None = None,
        code: CodeChoice = None,
        progress: Progress = None,
        **nodes: "Unpack[Nodes]",
    ) -> Result:
        with shown(progress) as hook:
            outcome = _native.experiment(source(scenario, set, seed, code, nodes), hook, name)
        return _result(name, outcome)

    command.__name__ = command.__qualname__ = name
    command.__module__ = "regensim"
    command.__doc__ = f"{about or name}. Arguments as for `run`."
    return command


def _codes(code: CodeChoice | Iterable[Code | Path]) -> list[Any]:
    """One code or several as a list, which has None if there is none."""
    codes = [code] if isinstance(code, Code | str | os.PathLike | None) else several(code, "code")
    return list[Any](codes) or [None]


def _gives_nodes(code: CodeChoice, nodes: Mapping[str, Any]) -> bool:
    is_own = isinstance(code, Code) or (code is not None and is_file(code))
    return is_own or any(nodes.get(key) is not None for key in ("n", "alpha", "beta"))


def _result(name: str, outcome: _native.Outcome) -> Result:
    """The experiment's result. Its warnings are raised at the line that called the command."""
    result = Result(outcome, f"regensim.{name}(…) in Python", _ROWS[name])
    for warning in getattr(result, "warnings", []):
        warnings.warn(warning, stacklevel=3)
    return result


def _values(key: str, values: Iterable[Any] | str) -> list[str] | str:
    if isinstance(values, str):
        return text(values)
    listed = itertools.islice(several(values, f"the values of {key}"), _MOST_VALUES)
    return [as_override(value) for value in listed]
