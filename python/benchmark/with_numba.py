"""The four workloads, written directly for Numba: parallel loops that may reorder float arithmetic."""

import math
from typing import Any

import numpy as np
from numba import njit, prange

inline = njit(fastmath=True, error_model="numpy", inline="always")
parallel = njit(fastmath=True, error_model="numpy", parallel=True)


@parallel
def integral(n: int) -> float:
    width, total = 10 / n, 0.0
    for i in prange(n):
        total += 2 / (width * (i + 1) + 2)
    return width * total


@inline
def normal(x: float) -> float:
    k = 1 / (1 + 0.2316419 * abs(x))
    series = k * (0.31938153 + k * (-0.356563782 + k * (1.781477937 + k * (-1.821255978 + k * 1.330274429))))
    tail = math.exp(-0.5 * x * x) / math.sqrt(2 * math.pi) * series
    return 1 - tail if x >= 0 else tail


@parallel
def blackscholes(n: int) -> float:
    rate, vol, total = 0.1, 0.2, 0.0
    for at in prange(n):
        i = np.int64(at) + 1
        spot, strike, years = float(40 + i % 41), float(45 + i % 37), float(0.25 + i * (10 / n))
        spread = vol * math.sqrt(years)
        d = (math.log(spot / strike) + years * (rate + 0.5 * vol * vol)) / spread
        total += spot * normal(d) - strike * math.exp(-rate * years) * normal(d - spread)
    return total / n


@parallel
def generation(board: Any, following: Any, n: int) -> None:
    """Both boards have a border, which is filled from the opposite side."""
    for i in range(1, n + 1):
        board[i, 0], board[i, n + 1] = board[i, n], board[i, 1]
    for j in range(n + 2):
        board[0, j], board[n + 1, j] = board[n, j], board[1, j]
    for i in prange(n):
        up, here, down, row = board[i], board[i + 1], board[i + 2], following[i + 1]
        for j in range(n):
            around = up[j] + up[j + 1] + up[j + 2] + here[j] + here[j + 2] + down[j] + down[j + 1] + down[j + 2]
            row[j + 1] = np.uint8(around | here[j + 1]) == np.uint8(3)


@njit
def life(n: int) -> int:
    board, following = np.zeros((n + 2, n + 2), np.uint8), np.zeros((n + 2, n + 2), np.uint8)
    for i in range(n):
        for j in range(n):
            board[i + 1, j + 1] = (i * n + j + 1) ** 2 % 10007 < 3500
    for _ in range(100):
        generation(board, following, n)
        board, following = following, board
    total = 0
    for i in range(1, n + 1):
        for j in range(1, n + 1):
            total += i * j * board[i, j]
    return total


@parallel
def mandelbrot(n: int) -> int:
    """A row at a time, so that its points fill the lanes of vectors."""
    cx, total = -2 + 2.75 * (np.arange(n) + 0.5) / n, 0
    for i in prange(n):
        cy = -0.75 + 1.5 * (i + 0.5) / n
        xs, ys, count = cx.copy(), np.full(n, cy), 0
        for _ in range(255):
            for j in range(n):
                x, y = xs[j], ys[j]
                count += x * x + y * y < 4
                xs[j], ys[j] = max(-4.0, min(4.0, cx[j] + x * x - y * y)), max(-4.0, min(4.0, cy + 2 * x * y))
        total += count
    return total
