"""Mandelbrot set: a cache-sized block of points takes all 255 steps before the next."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks


def steps_inside(cx: np.ndarray, cy: np.ndarray) -> int:
    x, y = cx.copy(), cy.copy()
    xx, yy = np.empty_like(x), np.empty_like(x)
    count, inside = np.zeros(x.shape, np.uint8), np.empty(x.shape, bool)
    for _ in range(255):
        np.square(x, out=xx)
        np.square(y, out=yy)
        y *= x
        y += y
        y += cy
        y.clip(-4, 4, out=y)
        np.subtract(xx, yy, out=x)
        x += cx
        x.clip(-4, 4, out=x)
        xx += yy
        count += np.less(xx, 4, out=inside).view(np.uint8)
    return int(count.sum())


def run(n: int) -> float:
    centres = (np.arange(n) + 0.5) / n
    cx, cy = np.tile(-2 + 2.75 * centres, n), np.repeat(-0.75 + 1.5 * centres, n)
    return sum(steps_inside(cx[lo:hi], cy[lo:hi]) for lo, hi in blocks(n * n))


bench(run)
