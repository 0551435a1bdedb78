"""Estimate pi from n Sobol points: one pass a bit over cache-sized blocks."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks

BITS = 30


def run(n: int) -> float:
    u, v = [1 << BITS - 1], [1 << BITS - 1]
    for _ in range(BITS - 1):
        u.append(u[-1] >> 1)
        v.append(v[-1] ^ v[-1] >> 1)
    inside = 0
    for lo, hi in blocks(n, 32768):
        gray = np.arange(lo + 1, hi + 1, dtype=np.int32)
        gray ^= gray >> 1
        p, q, chosen, term = np.zeros((4, hi - lo), np.int32)
        for b in range(BITS):
            np.bitwise_and(gray, 1, out=chosen)
            gray >>= 1
            p ^= np.multiply(chosen, u[b], out=term)
            q ^= np.multiply(chosen, v[b], out=term)
        x, y = p * 2.0**-BITS, q * 2.0**-BITS
        x *= x
        y *= y
        x += y
        inside += int(np.count_nonzero(x < 1))
    return 4 * inside / n


bench(run)
