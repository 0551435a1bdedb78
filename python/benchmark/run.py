"""Times a warm call, and four of the corpus's programs called from Python beside NumPy, Numba and JAX.

Every result is checked. It exits with 1 if a call takes 10 µs, or a program is not 3 times as fast as NumPy.
"""

import argparse
import importlib
import importlib.util
import math
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import rosetta_array

CORPUS = Path(__file__).resolve().parents[2] / "corpus"
# Each workload's folder in the corpus, its n, and the relative tolerance of its result.
WORKLOADS = {
    "integral": ("integral", 10_000_000, 1e-6),
    "blackscholes": ("blackscholes", 10_000_000, 1e-6),
    "life": ("life", 1200, 0.0),
    "mandelbrot": ("mandelbrot2", 1000, 1e-4),
}
MAX_CALL_MICROSECONDS = 10
MIN_SPEEDUP = 3


def warm_call(source: str, *args: Any) -> float:
    """The median time of a call, in microseconds."""
    call = partial(rosetta_array.apl(source), *args)
    call()
    return statistics.median(timeit.repeat(call, number=200, repeat=201)) / 200 * 1e6


def timed(work: Callable[[], Any], runs: int, expected: float, tolerance: float) -> float:
    """The median time in milliseconds, after a run that compiles."""
    times = []
    for _ in range(runs + 1):
        start = time.perf_counter()
        result = float(work())
        times.append((time.perf_counter() - start) * 1e3)
        if not math.isclose(result, expected, rel_tol=tolerance):
            raise SystemExit(f"{work} gave {result}, where NumPy gives {expected}")
    return statistics.median(times[1:])


def row(name: str, runs: int) -> float:
    """Prints one workload's times, and gives Rosetta's speed-up over NumPy."""
    folder, n, tolerance = WORKLOADS[name]
    command = [sys.executable, "-B", str(CORPUS / folder / "hand.py"), str(n), str(runs)]
    expected, by_hand = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    program = rosetta_array.apl((CORPUS / folder / f"{folder}.apl").read_text("utf-8"), on="c", checks="bounds")
    ours = timed(partial(program, n=n), runs, expected, tolerance)
    others = []
    for package in ("numba", "jax"):
        if importlib.util.find_spec(package) is None:
            others.append("not installed")
        else:
            work = partial(getattr(importlib.import_module(f"with_{package}"), name), n)
            others.append(f"{timed(work, runs, expected, tolerance):.1f}")
    print(f"| {name} | {ours:.1f} | {by_hand:.1f} | {by_hand / ours:.1f} | {' | '.join(others)} |", flush=True)
    return by_hand / ours


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", choices=WORKLOADS, action="append")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("there must be at least one run")

    x = np.arange(8.0)
    calls = {source: warm_call(source, *args) for source, args in [("{(+/⍵)÷≢⍵}", [x]), ("{⍺+2×⍵}", [x, x])]}
    print("| warm call on 8 floats | µs |\n| --- | --: |")
    for source, microseconds in calls.items():
        print(f"| `{source}` | {microseconds:.1f} |")
    print("\n| workload | Rosetta, ms | NumPy (`hand.py`), ms | speed-up | Numba, ms | JAX, ms |")
    print("| --- | --: | --: | --: | --: | --: |")
    speedups = [row(name, options.runs) for name in options.only or WORKLOADS]
    return int(max(calls.values()) >= MAX_CALL_MICROSECONDS or min(speedups) < MIN_SPEEDUP)


if __name__ == "__main__":
    sys.exit(main())
