"""100 generations of Life: bytes, a wrapped border, and a separable 3 by 3 sum."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, residue


def run(n: int) -> float:
    k = np.arange(1, n * n + 1).reshape(n, n)
    w = n + 2
    padded = np.zeros((w, w), np.uint8)
    padded[1:-1, 1:-1] = residue(k * k, 10007) < 3500
    flat = padded.ravel()
    cells = flat[w + 1 : -w - 1]
    column, block = np.empty(n * w, np.uint8), np.empty_like(cells)
    for _ in range(100):
        padded[0], padded[-1] = padded[-2], padded[1]
        padded[:, 0], padded[:, -1] = padded[:, -2], padded[:, 1]
        np.add(flat[: -2 * w], flat[2 * w :], out=column)
        np.add(column, flat[w:-w], out=column)
        np.add(column[:-2], column[2:], out=block)
        block += column[1:-1]
        block -= cells
        block |= cells  # 3 exactly for three neighbours, or for two and alive
        np.equal(block, 3, out=cells.view(bool))
    i = np.arange(1.0, n + 1)
    return i @ (padded[1:-1, 1:-1] @ i)


bench(run)
