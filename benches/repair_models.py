"""How long `bounds` takes on repair models that are not stars, beside the same nodes over stars.

Each case is run for several k, and the slowest is shown.

Usage: python3 benches/repair_models.py target/release/regensim
"""

import json
import random
import subprocess
import sys
import time
from typing import Any

Scenario = dict[str, Any]


def unlike(count: int) -> list[dict[str, int]]:
    rng = random.Random(1)
    alphas = rng.sample(range(20, 60), count)
    return [{"alpha": alpha, "beta": rng.randint(1, 9)} for alpha in alphas]


def together(shape: str, newcomers: int, nodes: list[dict[str, int]]) -> Scenario:
    return {"nodes": nodes, "repair": {"shape": shape, "together": newcomers}}


LIKE = [{"alpha": 40, "beta": 1, "count": 100}]
TEN_RACKS: Scenario = {
    "nodes": [{"alpha": 12, "count": 10, "rack": rack} for rack in range(10)],
    "bandwidth": {"same_rack": 1, "cross_rack": 2},
    "repair": {"shape": "rack-relays"},
}
CASES: dict[str, tuple[Scenario, list[int]]] = {
    "14 unlike nodes, three cooperating": (together("cooperative", 3, unlike(14)), [7, 10, 11]),
    "The same, central": (together("central", 3, unlike(14)), [7, 10, 11]),
    "100 like nodes, four cooperating": (together("cooperative", 4, LIKE), [50, 96]),
    "100 like nodes in ten racks, with relays": (TEN_RACKS, [50, 85, 99]),
}


def seconds(program: str, scenario: Scenario) -> float:
    started = time.perf_counter()
    command = [program, "bounds", "-", "--json"]
    done = subprocess.run(command, input=json.dumps(scenario), text=True, capture_output=True)
    elapsed = time.perf_counter() - started
    done.check_returncode()
    if json.loads(done.stdout)["capacity"] is None:
        sys.exit(f"the capacity was out of reach for {scenario}")
    return elapsed


def main(program: str) -> None:
    print("| System | k | Time | Over stars |\n|---|--:|--:|--:|")
    for name, (scenario, sizes) in CASES.items():
        slowest, k = max((seconds(program, scenario | {"k": k}), k) for k in sizes)
        stars = seconds(program, scenario | {"k": k, "repair": None})
        print(f"| {name} | {k} | {slowest:.2f} s | {stars:.2f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
