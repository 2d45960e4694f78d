"""Network-coded storage on unequal nodes: capacity, repair, durability and coding in GF(2^8).

>>> import regensim
>>> regensim.bounds({"k": 2, "nodes": [{"alpha": 5, "beta": 3, "count": 3}]}).capacity
8

A scenario is a dict, the path of a file, or the name of a built-in one such as "mixed-fleet".
Nodes are numbered from 1.
"""

from . import _commands, gf
from ._cluster import Cluster
from ._code import Code
from ._commands import achieve, bench, bounds, code, compare, design, fleet, lifetime, run, sweep
from ._native import VERSION as __version__
from ._native import InputError
from ._results import Record, Result, Sweep
from ._shares import decode, encode, repair

__all__ = [
    "Cluster",
    "Code",
    "InputError",
    "Record",
    "Result",
    "Sweep",
    "__version__",
    "achieve",
    "bench",
    "bounds",
    "code",
    "compare",
    "decode",
    "design",
    "encode",
    "fleet",
    "gf",
    "lifetime",
    "repair",
    "run",
    "sweep",
]

# Every experiment of the engine is a function here, also one that is not named above.
_made = _commands.made_commands()
globals().update(_made)
__all__.extend(_made)
