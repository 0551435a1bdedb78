# @import argparse
import argparse
# @import functools
import functools
# @import json
import json
# @import math
import math
# @import os
import os
# @import struct
import struct
# @import sys
import sys
# @import perf_counter
import time
# @import Callable
from collections.abc import Callable
# @import Path
from pathlib import Path
# @import Any
from typing import Any

# @import np
import numpy as np
# @import NDArray
from numpy.typing import NDArray
# @helper ProgramError
class ProgramError(ValueError):
    """An error that the source language defines."""

    def __init__(self, message: str, *values: Any) -> None:
        super().__init__(message.format(*values))


# @helper MAX_LENGTH
# Up to this length, arithmetic on indices cannot overflow.
MAX_LENGTH = 2**40


# @helper blocks
def blocks(count: int, elements: int, width: int = 1) -> list[tuple[int, int]]:
    """Split range(count) so that a piece, at `width` elements an index, stays in cache."""
    size = max(elements // max(width, 1), 1)
    return [(lo, min(lo + size, count)) for lo in range(0, count, size)]


# @helper tuned_for_blocks
def tuned_for_blocks(function: Callable[..., Any]) -> Callable[..., Any]:
    """Set up the allocator and NumPy for many short-lived arrays of one size."""

    @functools.wraps(function)
    def run(*args: Any, **keywords: Any) -> Any:
        # Once it has freed a large array, glibc keeps smaller ones for reuse and stops unmapping each.
        np.empty(30 << 20, np.uint8)
        # NumPy copies strided rows that are shorter than its buffer.
        before = np.setbufsize(512)
        try:
            return function(*args, **keywords)
        finally:
            np.setbufsize(before)

    return run


# @helper wrapped_rows
def wrapped_rows(array: Any, start: int, count: int) -> Any:
    """`count` rows from `start`, going round from the last to the first."""
    start %= max(len(array), 1)
    rows = array[start : start + count]
    return rows if len(rows) == count else np.concatenate([rows, array[: count - len(rows)]])


# @helper residue
def residue(x: Any, m: Any) -> Any:
    """x % m: NumPy vectorises division by a constant, and not the remainder."""
    r = x // m
    r *= -m if x.dtype.kind == "i" else 256 - m
    r += x
    return r


# @helper divide
def divide(x: Any, y: Any) -> Any:
    """x / y, where 0 / 0 is 1."""
    quotient = np.divide(x, y)
    return np.where((x == 0) & (y == 0), 1, quotient)[()] if np.any(y == 0) else quotient


# @helper close
def close(a: Any, b: Any, tolerance: float) -> Any:
    """Tolerant equality."""
    return abs(a - b) <= tolerance * np.maximum(abs(a), abs(b))


# @helper near_floor
def near_floor(x: Any, tolerance: float) -> Any:
    """Tolerant floor."""
    nearest = np.floor(x + 0.5)
    return nearest - (nearest - x > tolerance * np.maximum(1, abs(x)))


# @helper scalar_gamma
def scalar_gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.inf if x == 0 else math.nan


# @helper gamma
def gamma(x: Any) -> Any:
    x = np.asarray(x)
    return np.vectorize(scalar_gamma, otypes=[x.dtype])(x)[()]


# @helper grade_down
def grade_down(keys: Any) -> Any:
    """The order that sorts the last axis downward, with equal keys as they were."""
    return keys.shape[-1] - 1 - np.argsort(keys[..., ::-1], kind="stable")[..., ::-1]


# @helper grade_rows
def grade_rows(keys: Any) -> Any:
    return np.lexsort(keys.T[::-1]) if keys.shape[1] else np.arange(len(keys))


# @helper grade_rows_down
def grade_rows_down(keys: Any) -> Any:
    return len(keys) - 1 - grade_rows(keys[::-1])[::-1]


# @helper codes
def codes(text: Any) -> Any:
    """Characters as code points."""
    array = np.array(list(text), "U1") if isinstance(text, str) else np.asarray(text)
    if array.dtype.kind != "U":
        return array.astype(np.uint32)
    rows = array.ndim and array.itemsize > 4
    return (array[..., None] if rows else array).copy().view(np.uint32)


# @helper characters
def characters(points: Any) -> Any:
    """A string, or an array of characters."""
    array = np.array(points, np.uint32)
    return "".join(map(chr, array.flat)) if array.ndim < 2 else array.view("U1")


# @helper shaped
def shaped(shape: Any, ravel: Any) -> Any:
    """An array whose rank is known only now."""
    if isinstance(ravel, tuple) or np.ndim(shape) != 1 or len(shape) == 1:
        return ravel
    items = np.array(list(ravel)) if isinstance(ravel, str) else np.asarray(ravel)
    return items.reshape(*map(int, shape), *items.shape[1:]) if len(shape) else items[0]


# @helper show
def show(value: Any) -> None:
    """Print a result, with booleans as 0 and 1."""
    if isinstance(value, tuple):
        for item in value:
            show(item)
    elif isinstance(value, str):
        print(value)
    elif (array := np.asarray(value)).dtype.kind == "U":
        print("\n".join("".join(array[row]) for row in np.ndindex(array.shape[:-1])))
    else:
        print(array.astype(np.uint8) if array.dtype == bool else array)


# @helper evaluate
def evaluate(program: Callable[..., Any], args: list[Any]) -> Any:
    return program(*args)


# @helper read_input
def read_input(text: str, dtype: Any, rank: int) -> Any:
    """Text, numbers or JSON, or the same from @FILE, which may also be a .npy file."""
    if text.startswith("@") and text.endswith(".npy"):
        array = np.load(text[1:])
    else:
        text = Path(text[1:]).read_text("utf-8") if text.startswith("@") else text
        if dtype == np.uint32:
            array = np.array(list(map(ord, text)))
        elif text.lstrip().startswith("["):
            array = np.array(json.loads(text))
        else:
            kind = float if np.dtype(dtype).kind == "f" else int
            rows = [list(map(kind, line.replace(",", " ").split())) for line in text.splitlines()]
            array = np.array(rows if rank == 2 else [number for row in rows for number in row])
    if rank == 0:
        return array.astype(dtype).item()
    if array.ndim != rank:
        raise ValueError(f"expected rank {rank}, not {array.ndim}")
    return array.astype(dtype)


# @helper run_command
def run_command(program: Callable[..., Any], *inputs: tuple[str, Any, int, str]) -> Any:
    """Run on the command line's arguments. An input is its name, type, rank and usual file."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name, dtype, rank, file in inputs:
        about = f"{np.dtype(dtype)} of rank {rank}: numbers, text or @FILE"
        parser.add_argument(f"--{name}", required=not file, default=f"@{file}", help=about)
    given, args = vars(parser.parse_args()), []
    for name, dtype, rank, _ in inputs:
        try:
            args.append(read_input(given[name], dtype, rank))
        except (OSError, OverflowError, ValueError) as error:
            parser.error(f"--{name}: {error}")
    try:
        return evaluate(program, args)
    except ProgramError as error:
        sys.exit(str(error))


# @helper TYPE_TAGS
TYPE_TAGS = {"b1": "bool", "u1": "  u8", "i4": " i32", "i8": " i64", "f4": " f32", "f8": " f64", "u4": " u32"}


# @helper receive
def receive() -> Any:
    stream = sys.stdin.buffer
    header = stream.read(7)
    dtype = np.dtype(next(kind for kind, tag in TYPE_TAGS.items() if tag.encode() == header[3:]))
    shape = struct.unpack(f"<{header[2]}q", stream.read(8 * header[2]))
    array = np.frombuffer(stream.read(dtype.itemsize * math.prod(shape)), dtype).reshape(shape)
    return array if shape else array.item() if dtype.itemsize == 8 else array[()]


# @helper send
def send(value: Any, dtype: Any) -> None:
    array = np.asarray(value).astype(dtype, copy=False)
    tag = TYPE_TAGS[array.dtype.str[1:]].encode()
    sys.stdout.buffer.write(struct.pack(f"<cBB4s{array.ndim}q", b"b", 2, array.ndim, tag, *array.shape))
    sys.stdout.buffer.write(array.tobytes())


# @helper serve
def serve(program: Callable[..., Any], inputs: int, types: list[Any], prints: bool) -> None:
    """Run for Rosetta's harness."""
    np.seterr(all="ignore")
    args = [receive() for _ in range(inputs)]
    options = dict(zip(sys.argv[1::2], sys.argv[2::2]))
    times = []
    try:
        for _ in range(1 + int(options.get("-r", 0))):
            start = time.perf_counter()
            results = evaluate(program, args)
            times.append(f"{(time.perf_counter() - start) * 1e6:.0f}\n")
    except ProgramError as error:
        sys.exit(str(error))
    if "-t" in options:
        Path(options["-t"]).write_text("".join(times[1:]))
    if prints:
        send(-1, np.int64)
    for value, dtype in zip([results] if len(types) == 1 else results or [], types):
        send(value, dtype)
