"""Frobenius norm of the product of two n by n matrices."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, residue


def run(n: int) -> float:
    i = np.arange(1, n + 1, dtype=np.int32)
    a = residue(np.outer(i, i + 3), 101) / 101 - 0.5
    b = residue(np.outer(i + 7, i), 103) / 103 - 0.5
    return float(np.linalg.norm(a @ b))


bench(run)
