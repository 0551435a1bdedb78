"""360 steps of heat flow: ghost cells, flat slices, folded coefficients, cache blocks."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks

WIDTH, HEIGHT, DEPTH, CONDUCTIVITY, AMBIENT = 3e-5, 4e-5, 5e-4, 100, 80
GAIN = 1.5e-7 / (875000 * WIDTH * HEIGHT * DEPTH)
CX = GAIN * 2 * CONDUCTIVITY * DEPTH * HEIGHT / WIDTH
CY = GAIN * 2 * CONDUCTIVITY * DEPTH * WIDTH / HEIGHT
CZ = GAIN * CONDUCTIVITY * WIDTH * HEIGHT / DEPTH


def run(n: int) -> float:
    i, w = np.arange(1, n + 1), n + 2
    source = np.pad(GAIN * 0.001 * (np.outer(i, i) % 17) + CZ * AMBIENT, 1).ravel()
    temp = np.pad(60 + 0.25 * np.add.outer(i % 97, i % 61), 1)
    new, scratch = np.zeros_like(temp), np.empty(16384)
    pieces = [(lo + w, hi + w) for lo, hi in blocks(n * w, len(scratch))]
    for _ in range(360):
        temp[0], temp[-1] = temp[1], temp[-2]
        temp[:, 0], temp[:, -1] = temp[:, 1], temp[:, -2]
        t, flat = temp.ravel(), new.ravel()
        for lo, hi in pieces:
            out, pair = flat[lo:hi], scratch[: hi - lo]
            np.multiply(t[lo:hi], 1 - 2 * CX - 2 * CY - CZ, out=out)
            out += source[lo:hi]
            for shift, weight in (1, CX), (w, CY):
                np.add(t[lo - shift : hi - shift], t[lo + shift : hi + shift], out=pair)
                pair *= weight
                out += pair
        temp, new = new, temp
    return np.square(temp[1:-1, 1:-1] - AMBIENT).mean()


bench(run)
