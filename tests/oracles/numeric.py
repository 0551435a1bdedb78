"""Oracles for the corpus programs that compute in floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def nbody(mass: Array, start: Array) -> list[Any]:
    place, speed = start, np.zeros_like(start)
    for _ in range(10):
        towards = place[:, None, :] - place[:, :, None]
        r2 = 0.01 + np.einsum("dij,dij->ij", towards, towards)
        speed = speed + 0.001 * np.einsum("dij,ij->di", towards, mass / (r2 * np.sqrt(r2)))
        place = place + 0.001 * speed
    return [0.5 * np.sum(mass * speed**2)]


def kmeans(points: Array, k: int) -> list[Any]:
    def distances(centres: Array) -> Array:
        return np.array([((points - centre) ** 2).sum(axis=1) for centre in centres])

    centres = points[:k]
    for _ in range(10):
        nearest = distances(centres).argmin(axis=0)
        centres = np.array([points[nearest == cluster].mean(axis=0) for cluster in range(k)])
    return [distances(centres).min(axis=0).sum()]


def sgemm(a: Array, b: Array, c: Array) -> list[Any]:
    result = 1.5 * a @ b + 0.5 * c
    return [result.max(), result.sum()]


def heat3d(start: Array) -> list[Any]:
    heat = start
    for _ in range(40):
        heat = 0.4 * heat + 0.1 * sum(np.roll(heat, by, axis) for by in (1, -1) for axis in range(3))
    return [np.sum(heat * start)]


def lorenz(start: Array) -> list[Any]:
    def slope(point: Array) -> Array:
        x, y, z = point
        return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    point, h = start, 0.005
    for _ in range(100):
        k1 = slope(point)
        k2 = slope(point + h / 2 * k1)
        k3 = slope(point + h / 2 * k2)
        point = point + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(point + h * k3))
    return [np.linalg.norm(point, axis=0).mean()]


def neural(x: Array, label: Array, w1: Array, w2: Array) -> list[Any]:
    def forward() -> tuple[Array, Array]:
        hidden = np.maximum(x @ w1, 0)
        odds = np.exp(hidden @ w2)
        return hidden, odds / odds.sum(axis=1, keepdims=True)

    for _ in range(5):
        hidden, chances = forward()
        error = (chances - np.eye(10)[label - 1]) / len(x)
        w1, w2 = w1 - 0.5 * x.T @ np.where(hidden > 0, error @ w2.T, 0), w2 - 0.5 * hidden.T @ error
    return [-np.log(forward()[1][np.arange(len(x)), label - 1]).mean()]


def regression(x: Array, noise: Array) -> list[Any]:
    y = 3 + noise + x @ (1 / np.arange(1, 13))
    fit, squares, _, _ = np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y, rcond=None)
    return [fit, 1 - squares[0] / len(y) / y.var()]


def correlation(data: Array) -> list[Any]:
    above = np.triu(np.corrcoef(data.T), 1)
    return [np.abs(above).max(), np.sum(above**2)]


def ranks(x: Array, noise: Array) -> list[Any]:
    y = noise + x * x
    quartiles = np.quantile(y, [0.25, 0.5, 0.75], method="inverted_cdf")
    return [quartiles, np.corrcoef(x.argsort().argsort(), y.argsort().argsort())[0, 1]]


def binomial(n: int) -> list[Any]:
    up, growth = np.exp(0.2 / np.sqrt(n)), np.exp(0.05 / n)
    p = (growth - 1 / up) / (up - 1 / up)
    exercised = 105 - 100 * up ** np.arange(-n, n + 1)
    value = np.maximum(exercised[::2], 0)
    for back in range(1, n + 1):
        value = np.maximum((p * value[1:] + (1 - p) * value[:-1]) / growth, exercised[back:-back:2])
    return [value[0]]


def asian(u: Array, v: Array) -> list[Any]:
    normal = np.sqrt(-2 * np.log1p(-u)) * np.cos(2 * np.pi * v)
    paths = 100 * np.cumprod(np.exp(0.03 / 64 + 0.2 / 8 * normal), axis=1)
    return [np.exp(-0.05) * np.maximum(paths.mean(axis=1) - 100, 0).mean()]


def sobel(image: Array) -> list[Any]:
    padded = np.pad(image, 1)
    across, down = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    across = across[:-2] + 2 * across[1:-1] + across[2:]
    down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    squares = across**2 + down**2
    return [np.sum(squares > 400**2), np.arange(1, len(image) + 1) @ np.sqrt(squares).sum(axis=1)]


def pagerank(n: int, tails: Array, heads: Array) -> list[Any]:
    source, target = (n * tails).astype(int), (n * (heads * heads)).astype(int)
    degree, rank = np.bincount(source, minlength=n), np.full(n, 1 / n)
    for _ in range(20):
        received = np.bincount(target, rank[source] / degree[source], n)
        rank = 0.15 / n + 0.85 * (received + rank[degree == 0].sum() / n)
    return [rank.max(), rank @ np.arange(n)]


def neighbours(points: Array, queries: Array) -> list[Any]:
    columns = points.T.copy()
    distance = np.array([np.abs(columns - query[:, None]).sum(axis=0) for query in queries])
    return [np.sum(distance.argmin(axis=1) + 1), distance.min(axis=1).sum()]


def poisson(charge: Array) -> list[Any]:
    x, residual, direction = np.zeros_like(charge), charge, charge
    for _ in range(50):
        wide = np.pad(direction, 1)
        image = 4 * direction - wide[2:, 1:-1] - wide[:-2, 1:-1] - wide[1:-1, 2:] - wide[1:-1, :-2]
        before = np.sum(residual**2)
        length = before / np.sum(direction * image)
        x, residual = x + length * direction, residual - length * image
        direction = residual + np.sum(residual**2) / before * direction
    return [np.sum(x * charge)]


def fft(samples: Array) -> list[Any]:
    spectrum = np.abs(np.fft.fft(samples))
    return [spectrum.max(), spectrum @ np.sqrt(np.arange(len(samples)))]


def tail_smooth(samples: Array) -> list[Any]:
    gain = (0.5 + 0.5 * np.cos(2 * np.pi * np.fft.rfftfreq(len(samples)))) ** 50
    return [samples @ np.fft.irfft(gain * np.fft.rfft(samples), len(samples))]


def blas_scal(a: float, x: Array) -> list[Any]:
    return [a * x]


def blas_asum(x: Array) -> list[Any]:
    return [np.abs(x).sum()]


def blas_dot(x: Array, y: Array) -> list[Any]:
    return [x @ y]


def blas_gemv(a: Array, alpha: float, beta: float, x: Array, y: Array) -> list[Any]:
    return [alpha * a @ x + beta * y]
