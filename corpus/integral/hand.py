"""Area under 2/(x+2) between 0 and 10, in cache-sized blocks."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks


def run(n: int) -> float:
    width, total = 10 / n, 0.0
    ramp = np.arange(1.0, 32769)
    for lo, hi in blocks(n, len(ramp)):
        x = ramp[: hi - lo] + lo
        x *= width
        x += 2
        total += np.divide(2, x, out=x).sum()
    return width * total


bench(run)
