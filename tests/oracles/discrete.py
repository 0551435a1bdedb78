"""Oracles for the corpus programs that compute in whole numbers, by other algorithms where there are any."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]


def shortest_paths(cost: Array) -> list[Any]:
    np.fill_diagonal(cost, 0)
    for via in range(len(cost)):
        cost = np.minimum(cost, cost[:, via, None] + cost[via])
    return [cost.max(), np.arange(1, len(cost) + 1) @ cost.sum(axis=1)]


def closure(chance: Array) -> list[Any]:
    reach = chance < 1.5 / len(chance)
    for via in range(len(reach)):
        reach[reach[:, via]] |= reach[via]
    return [np.arange(1, len(reach) + 1) @ reach.sum(axis=1), reach.trace()]


def drawdown(moves: Array) -> list[Any]:
    price = moves.cumsum()
    fall = np.maximum.accumulate(price) - price
    deep = fall[fall > 500]
    return [fall.max(), len(deep), np.abs(np.diff(deep)).sum()]


def histogram(samples: Array) -> list[Any]:
    counts, _ = np.histogram(samples**2, 256, (0, 1))
    return [counts.max(), counts @ np.arange(256)]


def sales(customer: Array, price: Array, quantity: Array) -> list[Any]:
    totals = np.bincount(customer, price * quantity).astype(int)
    spent = totals[list(Counter(customer.tolist()))]
    return [len(spent), spent @ np.arange(1, len(spent) + 1), np.sort(spent)[-10:].sum()]


def crossover(moves: Array) -> list[Any]:
    sums = np.concatenate([[0], (100000 + moves.cumsum()).cumsum()])
    long = 5 * (sums[50:] - sums[40:-10]) > sums[50:] - sums[:-50]
    return [np.sum(long[1:] != long[:-1]), moves[50:][long[:-1]].sum()]


def blur(image: Array) -> list[Any]:
    strips = sliding_window_view(image, 9, axis=0).sum(axis=2)
    blurred = sliding_window_view(strips, 9, axis=1).sum(axis=2) // 81
    shade = 255 * np.bincount(blurred.ravel()).cumsum() // blurred.size
    return [np.arange(len(blurred)) @ shade[blurred].sum(axis=1)]


def components(n: int, tails: Array, heads: Array) -> list[Any]:
    parent = list(range(n))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for a, b in (n * np.column_stack([tails, heads])).astype(int).tolist():
        low, high = sorted([root(a), root(b)])
        parent[high] = low
    labels = [root(node) for node in range(n)]
    return [len(set(labels)), sum(labels)]


def words(codes: Array) -> list[Any]:
    text = np.frombuffer(b"abcdefghijklmnopqrstuvwxyz     .", np.uint8)[codes].tobytes().decode()
    found = re.findall("[a-z]+", text)
    vowels = sum(word[0] in "aeiou" for word in found)
    return [len(found), max(map(len, found)), vowels, len(re.findall(" a(?= )", text))]


def edit_distance(a: Array, b: Array) -> list[Any]:
    row, letters = list(range(len(b) + 1)), b.tolist()
    for x in a.tolist():
        above, row = row, [row[0] + 1]
        for at, y in enumerate(letters):
            row.append(min(row[at] + 1, above[at + 1] + 1, above[at] + (x != y)))
    return [row[-1]]


def sieve(n: int) -> list[Any]:
    is_prime = np.arange(n + 1) > 1
    for factor in range(2, math.isqrt(n) + 1):
        if is_prime[factor]:
            is_prime[2 * factor :: factor] = False
    return [is_prime.sum(), np.diff(np.flatnonzero(is_prime)).max()]


def collatz(n: int) -> list[Any]:
    lengths = [0, 0]
    for start in range(2, n + 1):
        x, steps = start, 0
        while x >= start:
            x, steps = 3 * x + 1 if x % 2 else x // 2, steps + 1
        lengths.append(steps + lengths[x])
    return [lengths.index(max(lengths)), sum(lengths)]


def knapsack(weight: Array, worth: Array, capacity: int) -> list[Any]:
    best = np.zeros(capacity + 1, int)
    for size, value in zip(weight, worth, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + value)
    return [best[-1]]


def tail_primes(n: int) -> list[Any]:
    return [sum(x for x in range(2, n + 1) if all(x % d for d in range(2, math.isqrt(x) + 1)))]


def heh_vectorplus(a: Array, b: Array) -> list[Any]:
    return [(a + b) @ (np.arange(len(a)) % 7 + 1)]


def heh_convolve(samples: Array, weights: Array) -> list[Any]:
    filtered = np.correlate(samples, weights)
    return [filtered @ (np.arange(len(filtered)) % 7 + 1)]
