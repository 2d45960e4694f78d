#!/usr/bin/env python3
"""The CPU time of `encode`, `repair` and `decode` under Clay, beside Reed-Solomon's.

Usage: whole_commands.py [PROGRAM]. It works on 256 MiB in memory-backed storage, on (14,10,13).
"""

import filecmp
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

FILE_BYTES = 256 << 20
ROUNDS = 5
CODES = ["reed-solomon", "clay"]


def cpu_seconds(program: Path, directory: Path, arguments: str) -> float:
    """User and system time together, on all threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([program, *arguments.split()], cwd=directory, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def one_round(program: Path, directory: Path, code: str) -> dict[str, float]:
    seconds = {
        "encode": cpu_seconds(program, directory, f"encode f --code {code} -n14 -k10 --out s")
    }
    (directory / "s/f.1.share").unlink()
    seconds["repair"] = cpu_seconds(program, directory, "repair s --node 1 --out s/f.1.share")
    for node in range(1, 5):
        (directory / f"s/f.{node}.share").unlink()
    seconds["decode"] = cpu_seconds(program, directory, "decode s --out back")
    if not filecmp.cmp(directory / "f", directory / "back", shallow=False):
        sys.exit(f"{code} gave back another file")
    shutil.rmtree(directory / "s")
    (directory / "back").unlink()
    return seconds


def main() -> None:
    program = Path(sys.argv[1] if len(sys.argv) > 1 else "target/release/regensim").resolve()
    samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        (Path(name) / "f").write_bytes(os.urandom(FILE_BYTES))
        for code in CODES * ROUNDS:
            for command, seconds in one_round(program, Path(name), code).items():
                samples[command][code].append(seconds)
    print("| Command | Reed–Solomon | Clay | Ratio |\n|---|--:|--:|--:|")
    for command, by_code in samples.items():
        plain, clay = (statistics.median(by_code[code]) for code in CODES)
        print(f"| `{command}` | {plain:.2f} s | {clay:.2f} s | {clay / plain:.1f} |")


if __name__ == "__main__":
    main()
