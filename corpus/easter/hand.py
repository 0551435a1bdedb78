"""Gregorian Easter Sunday, as mmdd, in cache-sized blocks of 32-bit years."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks, residue


def run(n: int) -> float:
    total = 0
    for lo, hi in blocks(n):
        year = np.arange(lo + 1, hi + 1, dtype=np.int32)
        golden = 1 + residue(year, 19)
        century = 1 + year // 100
        dropped = (3 * century >> 2) - 12
        lunar = (5 + 8 * century) // 25 - 5
        sunday = (5 * year >> 2) - dropped - 10
        epact = residue(20 + 11 * golden + lunar - dropped, 30)
        epact += (epact == 24) | ((epact == 25) & (golden > 11))
        moon = 44 - epact + np.int32(30) * (epact > 23)
        day = moon + 7 - residue(sunday + moon, 7)
        total += int((day + 300 + np.int32(69) * (day > 31)).sum(dtype=np.int32))
    return total


bench(run)
