"""Recomputes the expected output of corpus programs with NumPy, and compares it with their manifests.

Usage: python3 tests/oracles/check.py small|full [PROGRAM...]

A program's oracle is the function of its name, which takes the inputs that it needs by their names.
"""

import inspect
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import discrete
import numeric
import numpy as np
from numpy.typing import NDArray

CORPUS = Path(__file__).parents[2] / "corpus"
ORACLES: dict[str, Callable[..., list[Any]]] = {
    name.replace("_", "-"): function
    for module in (discrete, numeric)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__
}


def oracle_name(program: str) -> str:
    return program.removesuffix("-scheduled")


def seeded(seed: int, shape: list[int], low: float, high: float) -> NDArray[Any]:
    z = np.arange(1, np.prod(shape) + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    z = (z ^ z >> np.uint64(31)).reshape(shape)
    if isinstance(low, int):
        return low + (z % np.uint64(high - low)).astype(np.int64)
    return low + (high - low) * ((z >> np.uint64(11)) / 2.0**53)


def answers(name: str, manifest: dict[str, Any], size: str) -> list[Any]:
    args = manifest.get("args", {}) | manifest[size]["args"]

    def value(arg: Any) -> Any:
        if not isinstance(arg, dict):
            return arg
        shape = [args.get(extent, extent) for extent in arg["shape"]]
        return seeded(arg["seed"], shape, *arg.get("range", [0.0, 1.0]))

    oracle = ORACLES[oracle_name(name)]
    inputs = [value(args[parameter]) for parameter in inspect.signature(oracle).parameters]
    return [np.asarray(answer).tolist() for answer in oracle(*inputs)]


def main(size: str, *names: str) -> int:
    differing = 0
    for name in names or [folder.name for folder in sorted(CORPUS.iterdir()) if oracle_name(folder.name) in ORACLES]:
        manifest = tomllib.loads((CORPUS / name / "program.toml").read_text(encoding="utf-8"))
        if "expect" not in manifest[size]:
            print(f"{name}: no expected output at this size")
            continue
        found = answers(name, manifest, size)
        pairs = zip(found, manifest[size]["expect"], strict=True)
        agrees = all(np.allclose(a, b, rtol=1e-11, atol=0) for a, b in pairs)
        print(f"{name}: {'ok' if agrees else found}")
        differing += not agrees
    return min(differing, 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:2] in (["small"], ["full"]) else __doc__)
