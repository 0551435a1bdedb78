"""A weighted total of the sum of two n by n matrices of integers."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench


def run(n: int) -> float:
    i = np.arange(n)
    left, right = np.add.outer(7 * i, 3 * i) % 101, np.add.outer(5 * i, 11 * i) % 103
    return float((i % 7 + 1) @ (left + right).sum(axis=1))


bench(run)
