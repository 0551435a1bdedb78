"""The four workloads, written directly for JAX: whole arrays under jit, in 64 bits."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)
jit = partial(jax.jit, static_argnums=0)


@jit
def integral(n: int) -> Any:
    width = 10 / n
    return width * jnp.sum(2 / (width * jnp.arange(1, n + 1) + 2))


def normal(x: Any) -> Any:
    k = 1 / (1 + 0.2316419 * jnp.abs(x))
    series = k * (0.31938153 + k * (-0.356563782 + k * (1.781477937 + k * (-1.821255978 + k * 1.330274429))))
    return jnp.abs((x >= 0) - jnp.exp(-0.5 * x * x) / jnp.sqrt(2 * jnp.pi) * series)


@jit
def blackscholes(n: int) -> Any:
    rate, vol, i = 0.1, 0.2, jnp.arange(1, n + 1)
    spot, strike, years = 40.0 + i % 41, 45.0 + i % 37, 0.25 + i * (10 / n)
    spread = vol * jnp.sqrt(years)
    d = (jnp.log(spot / strike) + years * (rate + 0.5 * vol * vol)) / spread
    return jnp.mean(spot * normal(d) - strike * jnp.exp(-rate * years) * normal(d - spread))


@jit
def life(n: int) -> Any:
    def generation(_: Any, board: Any) -> Any:
        column = board + jnp.roll(board, 1, 0) + jnp.roll(board, -1, 0)
        block = column + jnp.roll(column, 1, 1) + jnp.roll(column, -1, 1)
        return ((block - board) | board == 3).astype(jnp.uint8)

    k, i = jnp.arange(1, n * n + 1).reshape(n, n), jnp.arange(1, n + 1)
    board = jax.lax.fori_loop(0, 100, generation, (k * k % 10007 < 3500).astype(jnp.uint8))
    return jnp.sum(i[:, None] * i * board)


@jit
def mandelbrot(n: int) -> Any:
    centres = (jnp.arange(n) + 0.5) / n
    cx, cy = jnp.meshgrid(-2 + 2.75 * centres, -0.75 + 1.5 * centres)

    def step(_: Any, state: Any) -> Any:
        x, y, count = state
        xx, yy = x * x, y * y
        return jnp.clip(cx + xx - yy, -4, 4), jnp.clip(cy + 2 * x * y, -4, 4), count + (xx + yy < 4)

    return jnp.sum(jax.lax.fori_loop(0, 255, step, (cx, cy, jnp.zeros((n, n), jnp.int32)))[2])
