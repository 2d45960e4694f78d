"""How long `fleet` takes and how much memory, on the cases that its manual gives.

Usage: python3 benches/fleet.py target/release/regensim
"""

import json
import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any

NO_ADVICE = "--set fleet.advice=false"
DECLUSTERED = "--hosts 50 --disk 20TB --data 640TB --afr 10% --ec 8+2 --timeout 0 --link unlimited"
WIDE = "--disks 20 --disk 20TB --ec 10+4"
CASES = {
    "120 disks, 8+3 and 6+2, with advice": "--hosts 12 --disks 10 --disk 20TB --ec 8+3,6+2",
    "50 disks, 8+2": f"{DECLUSTERED} {NO_ADVICE}",
    "The same in 20,000 groups": f"{DECLUSTERED} --groups 20000 {NO_ADVICE}",
    "10,000 disks, 10+4": f"--hosts 500 {WIDE} {NO_ADVICE}",
    "The same, with advice": f"--hosts 500 {WIDE}",
    "The same, where hosts fail too": f"--hosts 500 {WIDE} --set fleet.host_failures.afr=1%",
}
# Each size runs this many years of one disk, and three times as many, so that the set-up cancels.
DISK_YEARS = 1_000_000


@dataclass
class Run:
    result: dict[str, Any]
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def run(program: str, flags: str) -> Run:
    started = time.perf_counter()
    command = [program, "fleet", "--json", *shlex.split(flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        result = json.load(child.stdout)
        _, _, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    return Run(result, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def main(program: str) -> None:
    print("| Fleet | Chance of loss | Interval | Time | Memory |\n|---|--:|--:|--:|--:|")
    for name, flags in CASES.items():
        done = run(program, flags)
        loss = done.result["schemes"][0]["loss_probability"]
        error = max(loss["high"] / loss["estimate"] - 1, 1 - loss["low"] / loss["estimate"])
        print(
            f"| {name} | {loss['estimate']:.2e} | ±{error:.1%} | {done.seconds:.1f} s "
            f"| {done.peak_megabytes:.0f} MB |",
            flush=True,
        )
    print("\n| Disks | CPU for a simulated year | Memory |\n|--:|--:|--:|")
    for disks in (1000, 10_000, 100_000):
        plain = f"--hosts {disks // 20} {WIDE} --set lifetime.sampling=plain {NO_ADVICE}"
        years = DISK_YEARS // disks
        short, long = (run(program, f"{plain} --trials {count}") for count in (years, 3 * years))
        each_ms = 1000 * (long.cpu_seconds - short.cpu_seconds) / (2 * years)
        print(f"| {disks:,} | {each_ms:.1f} ms | {long.peak_megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
