"""Results, with the keys of the program's JSON as attributes."""

import copy
import html
import json
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

from ._native import InputError, Outcome

if TYPE_CHECKING:
    import pandas


class Record:
    """A JSON object. `record.key` and `record["key"]` give its values, with exact fractions.

    It is a mapping, so `dict(record)` works, unless the JSON has a key that is called `keys`.
    """

    def __init__(self, keys: dict[str, Any]) -> None:
        self._keys = keys

    def to_dict(self) -> dict[str, Any]:
        """The keys as `--json` prints them."""
        return copy.deepcopy(self._keys)

    def __getitem__(self, key: str) -> Any:
        return _exact(key, self._keys[key])

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._keys and key in ("keys", "values", "items", "get"):
            return getattr({name: self[name] for name in self}, key)
        if key not in self._keys:
            raise AttributeError(f"there is no key {key!r}; there are {', '.join(self._keys)}")
        return self[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._keys]

    def __eq__(self, other: object) -> bool:
        return self._keys == (other._keys if isinstance(other, Record) else other)

    def __repr__(self) -> str:
        return f"Record({', '.join(f'{key}={self[key]!r}' for key in self)})"


Mapping.register(Record)


class _Report:
    """It prints as the program's text, and shows as its report in a notebook."""

    def __init__(self, outcome: Outcome, call: str) -> None:
        self._text, self._call = outcome.text, call
        self._page: Outcome | str = outcome

    def to_html(self) -> str:
        """The page of `--report`, with its charts."""
        if not isinstance(self._page, str):
            self._page = self._page.html(self._call)
        return self._page

    def _repr_html_(self) -> str:
        # In a frame, so that its styles and the notebook's do not meet.
        style = "width: 100%; height: 640px; border: 0; resize: vertical; background: Canvas"
        return (
            f'<iframe title="regensim report" sandbox="allow-downloads" style="{style}" '
            f'srcdoc="{html.escape(self.to_html())}"></iframe>'
        )

    def __repr__(self) -> str:
        return self._text.rstrip()

    def __getstate__(self) -> dict[str, Any]:
        self.to_html()
        return self.__dict__


class Result(_Report, Record):
    """What a command found. It prints as the program's text, and shows its report in a notebook."""

    def __init__(self, outcome: Outcome, call: str, rows: str | None) -> None:
        _Report.__init__(self, outcome, call)
        Record.__init__(self, json.loads(outcome.json))
        self._rows, self._plan = rows, outcome.plan

    def to_toml(self) -> str:
        """The plan of `design` as a scenario, as its `--out` writes it."""
        if self._plan is None:
            raise InputError("only the result of `design` has a plan")
        return self._plan

    def to_pandas(self, key: str | None = None) -> "pandas.DataFrame":
        """Tidy rows, with dotted keys for columns and fractions as `x.value` and `x.fraction`.

        There is a row for each size of `achieve`, scheme of `lifetime`, code of `compare` and
        `bench`, and node of `design` and `code`, and one for `bounds` and `run`. `key` names
        another list, such as "system.nodes", "rank_history" or "tradeoff.corners".
        """
        key, rows = key or self._rows, self._keys
        if key is None:
            return _frame([rows])
        found: Any = rows
        for part in str(key).split("."):
            found = found.get(part) if isinstance(found, dict) else None
        if not isinstance(found, list) or not all(isinstance(row, dict) for row in found):
            raise InputError(f"{key!r} is not a list of records in this result")
        return _frame(found)


class Sweep(_Report):
    """What a sweep found: a Record for each point, with dotted keys as in its CSV."""

    def __init__(self, outcome: Outcome, call: str) -> None:
        super().__init__(outcome, call)
        self._points: list[dict[str, Any]] = json.loads(outcome.json)

    def to_dict(self) -> list[dict[str, Any]]:
        """The list that `--json` prints."""
        return copy.deepcopy(self._points)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point. `error` says why one has no result."""
        return _frame(self._points)

    def __len__(self) -> int:
        return len(self._points)

    @overload
    def __getitem__(self, index: int) -> Record: ...

    @overload
    def __getitem__(self, index: slice) -> list[Record]: ...

    def __getitem__(self, index: int | slice) -> Record | list[Record]:
        if isinstance(index, slice):
            return list(map(Record, self._points[index]))
        return Record(self._points[index])

    def __iter__(self) -> Iterator[Record]:
        return map(Record, self._points)


def _exact(key: str, value: Any) -> Any:
    match value:
        case {"fraction": str(fraction), "value": _}:
            return Fraction(fraction)
        case str() if key.endswith(".fraction"):
            return Fraction(value)
        case dict():
            return Record(value)
        case list():
            return [_exact(key, item) for item in value]
    return value


def _frame(rows: list[dict[str, Any]]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas() needs pandas: pip install pandas") from error
    return pandas.DataFrame([dict(_cells("", row)) for row in rows])


def _cells(prefix: str, keys: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Lists are left out, as no cell of a tidy table holds one."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _cells(f"{prefix}{key}.", value)
        elif not isinstance(value, list):
            yield prefix + key, _exact(prefix + key, value)
