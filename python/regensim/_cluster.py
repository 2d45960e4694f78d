"""Failures and repairs, one step at a time."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from . import _native
from ._elements import Elements
from ._results import Record
from ._shares import Bytes
from ._source import CodeChoice, Nodes, Overrides, Scenario, source
from ._values import as_bytes, node_index, several

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Cluster:
    """A scenario's nodes, to fail and repair by hand. A node is its number from 1, or its name.

    The arguments are those of `run`. `system`, `code` and `file_symbols` are as in its result.

    >>> import regensim
    >>> cluster = regensim.Cluster({"k": 2, "nodes": [{"alpha": 2, "beta": 1, "count": 4}]})
    >>> cluster.store(b"any bytes")
    >>> cluster.fail(1)
    >>> cluster.repair(1).symbols_sent
    3
    >>> cluster.collect([1, 2])
    b'any bytes'
    """

    def __init__(
        self,
        scenario: Scenario = None,
        *,
        set: Overrides = None,
        seed: int | None = None,
        code: CodeChoice = None,
        **nodes: "Unpack[Nodes]",
    ) -> None:
        self._nodes = _native.Cluster(source(scenario, set, seed, code, nodes))
        described = Record(json.loads(self._nodes.describe()))
        self._names: list[str | None] = described.names
        self.system: Record = described.system
        self.code: Record = described.code
        self.file_symbols: int = described.file_symbols

    @property
    def live(self) -> list[int]:
        """The nodes that hold data."""
        return [index + 1 for index in self._nodes.live()]

    @property
    def assurance(self) -> Record:
        """Whether all steps so far are certified or proved: `guarantee`, and `miss_bound`."""
        return Record(json.loads(self._nodes.assurance()))

    def store(self, data: Bytes) -> None:
        """Encode `data` onto the live nodes. Until then, only coefficients move."""
        self._nodes.store(as_bytes(data, "data"))

    def fail(self, node: int | str) -> None:
        """Destroy what the node holds."""
        self._nodes.fail(self._index(node))

    def repair(self, node: int | str, helpers: Iterable[int | str] | None = None) -> Record:
        """Replace the node, from `helpers` or those that the scenario picks.

        It returns the plan as a transcript has it, with `certified` and `symbols_sent`. A graph
        with several newcomers replaces other nodes too, which its `newcomers` lists.
        """
        chosen = None if helpers is None else self._indices(helpers)
        return Record(json.loads(self._nodes.repair(self._index(node), chosen)))

    def rank(self, nodes: Iterable[int | str]) -> int:
        """The independent symbols that these nodes hold. They decode if that is `file_symbols`."""
        return self._nodes.rank(self._indices(nodes))

    def collect(self, nodes: Iterable[int | str]) -> bytes:
        """Decode the data from the bytes on these nodes."""
        return self._nodes.collect(self._indices(nodes))

    def rows(self, node: int | str) -> Elements:
        """The node's coefficients, a row for each symbol. It has none once it has failed.

        Smaller fields are given as they lie within GF(2^8). In larger ones, a third axis has each
        element's bytes.
        """
        pieces = () if self.code.field_bits <= 8 else (self.code.field_bits // 8,)
        found = bytearray(self._nodes.rows(self._index(node)) or b"")
        return np.frombuffer(found, np.uint8).reshape(-1, self.file_symbols, *pieces)

    def copy(self) -> "Cluster":
        """A cluster in the same state, from which another history can branch.

        The same steps give the same draws on both. `copy.copy` and `copy.deepcopy` do the same.
        """
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _nodes=self._nodes.copy())
        return twin

    def __copy__(self) -> "Cluster":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Cluster":
        return self.copy()

    def __repr__(self) -> str:
        nodes = f"{len(self.live)} of {len(self._names)} nodes live"
        return f"<Cluster with {nodes}, and a file of {self.file_symbols} symbols>"

    def _index(self, node: int | str) -> int:
        if isinstance(node, str) and node in self._names:
            return self._names.index(node)
        return node_index(node, len(self._names))

    def _indices(self, nodes: Iterable[int | str]) -> list[int]:
        return [self._index(node) for node in several(nodes, "nodes")]
