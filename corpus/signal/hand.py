"""Relative change between successive samples of a sine wave, in cache-sized blocks."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks


def run(n: int) -> float:
    total = 0.0
    for lo, hi in blocks(n):
        wave = np.arange(lo, hi + 1, dtype=float)
        wave *= 10 / n
        np.sin(wave, out=wave)
        change = wave[1:] - wave[:-1]
        change *= 50
        wave += 0.01
        change /= wave[1:]
        total += change.clip(-50, 50, out=change).sum()
    return total


bench(run)
