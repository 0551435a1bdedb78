"""Mean Black-Scholes price of n European call options, in cache-sized blocks."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
from bench import bench, blocks, residue

RATE, VOL = 0.1, 0.2
COEFFS = np.array([1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153])
COEFFS /= np.sqrt(2 * np.pi)


def normal(x: np.ndarray) -> np.ndarray:
    k = 1 / (1 + 0.2316419 * np.abs(x))
    tail = COEFFS[0] * k
    for c in COEFFS[1:]:
        tail += c
        tail *= k
    tail *= np.exp(-0.5 * x * x)
    return np.abs((x >= 0) - tail, out=tail)


def run(n: int) -> float:
    total = 0.0
    for lo, hi in blocks(n, 8192):
        i = np.arange(lo + 1, hi + 1, dtype=np.int32)
        spot, strike = 40.0 + residue(i, 41), 45.0 + residue(i, 37)
        years = 0.25 + i * (10 / n)
        spread = VOL * np.sqrt(years)
        d = (np.log(spot / strike) + years * (RATE + 0.5 * VOL * VOL)) / spread
        strike *= np.exp(-RATE * years)
        total += spot @ normal(d) - strike @ normal(d - spread)
    return total / n


bench(run)
