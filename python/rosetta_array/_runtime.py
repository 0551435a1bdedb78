"""Calls the code that Rosetta built: converts arguments and results, and raises APL's errors.

Every built package has a copy of this file, so it may import only NumPy and the standard library.
"""

from __future__ import annotations

import ctypes
import importlib.util
import json
import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

VERSION = 1

# How a value is made of flat arrays, its parts, as entries.json describes it.
Shape = dict[str, Any]
# Takes the parts of the arguments, and gives those of the results.
Flat = Callable[..., Sequence[Any]]

DTYPES: dict[str, np.dtype[Any]] = {
    "bool": np.dtype(np.bool_),
    "u8": np.dtype(np.uint8),
    "i32": np.dtype(np.int32),
    "i64": np.dtype(np.int64),
    "f32": np.dtype(np.float32),
    "f64": np.dtype(np.float64),
    "char": np.dtype(np.uint32),
}
TYPE_STRINGS = [dtype.str for dtype in DTYPES.values()]


class AplError(Exception):
    """An error that APL defines, or a program that Rosetta cannot express.

    `kind` is APL's name for it. `file`, `line` and `column` are its place in the source, or None if it has none.
    """

    def __init__(
        self, kind: str, message: str, file: str | None = None, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(kind, message, file, line, column)
        self.kind, self.message, self.file, self.line, self.column = kind, message, file, line, column
        self.excerpt = ""

    def __str__(self) -> str:
        place = "" if self.line is None else f"{self.file}:{self.line}:{self.column}: "
        return f"{place}{self.kind}: {self.message}{self.excerpt}"


class LengthError(AplError):
    """Arrays whose lengths must agree do not."""


class RankError(AplError):
    """An array has the wrong number of axes."""


class AplIndexError(AplError, IndexError):
    """An index is out of bounds."""


class DomainError(AplError):
    """A function is not defined for a value."""


class AplValueError(AplError):
    """A name has no value."""


class AplSyntaxError(AplError):
    """The source is not a program."""


class LimitError(AplError):
    """Something is too large, too deep, or overflows an integer."""


class NotSupportedError(AplError):
    """The program is valid, and Rosetta or the target cannot express it."""


ERRORS = {
    "LENGTH ERROR": LengthError,
    "RANK ERROR": RankError,
    "INDEX ERROR": AplIndexError,
    "DOMAIN ERROR": DomainError,
    "VALUE ERROR": AplValueError,
    "SYNTAX ERROR": AplSyntaxError,
    "LIMIT ERROR": LimitError,
    "NOT SUPPORTED": NotSupportedError,
}
REPORT = re.compile(rf"(?:(.*?):(\d+):(\d+): )?({'|'.join(ERRORS)}): (.*)", re.DOTALL)


def reported_error(report: str) -> AplError | None:
    """The error for `FILE:LINE:COLUMN: KIND: message`, where the place may be missing."""
    found = REPORT.match(report)
    if found is None:
        return None
    file, line, column, kind, message = found.groups()
    return ERRORS[kind](kind, message, file, int(line) if line else None, int(column) if column else None)


# The translated modules for a device share one queue, and take turns with it.
_QUEUES: list[Any] = []
_DEVICE_LOCK = threading.RLock()


class DeviceArray:
    """A result that stays on the device for a later call. `np.asarray` copies it to the host."""

    def __init__(self, device_buffer: Any, shape: Sequence[int], dtype: np.dtype[Any]) -> None:
        self.device_buffer, self.shape, self.ndim, self.dtype = device_buffer, tuple(shape), len(shape), dtype

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray[Any, Any]:
        with _DEVICE_LOCK:
            return np.array(self.device_buffer.shaped(*self.shape), dtype)

    def __repr__(self) -> str:
        return f"DeviceArray(shape={self.shape}, dtype={self.dtype})"


def as_array(value: Any) -> np.ndarray[Any, Any]:
    """An array of numbers, or of single characters. A string is a vector."""
    if isinstance(value, str):
        return np.frombuffer(value.encode("utf-32-le", "surrogatepass"), "<U1")
    if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise TypeError("APL has no masked elements: use .filled() or .compressed()")
    array = np.asarray(value)
    if array.dtype.kind not in "biufcU" or (array.dtype.kind == "U" and array.itemsize != 4):
        raise TypeError(f"an array must hold 64-bit numbers or single characters, not {array.dtype}")
    return array


def _limits(dtype: Any) -> tuple[int, int]:
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def _converted(value: Any, elem: str, rank: int, name: str) -> np.ndarray[Any, Any]:
    """A contiguous array of the type. Only a float may be rounded."""
    array, dtype = as_array(value), DTYPES[elem]
    if isinstance(value, str) and rank == 0 and len(value) == 1:
        array = array.reshape(())
    if array.ndim != rank:
        raise RankError("RANK ERROR", f"{name} has rank {array.ndim}, and must have rank {rank}")
    kind = array.dtype.kind
    if (kind == "U") != (elem == "char") or kind == "c":
        raise DomainError("DOMAIN ERROR", f"{name} must hold {elem}, not {array.dtype}")
    if kind == "U":
        array = np.asarray(array, "U1").view(dtype)
    if dtype.kind != "f" and array.size and not np.can_cast(array.dtype, dtype):
        least, most = _limits(dtype)
        is_whole = kind != "f" or bool(np.all(array == np.floor(array)))
        if not (is_whole and least <= array.min().item() and array.max().item() <= most):
            raise DomainError("DOMAIN ERROR", f"{name} holds a number that {elem} cannot")
    return np.require(array, dtype, ["C", "A"])


def _simple_taker(elem: str, rank: int, name: str, has_device: bool = False) -> Callable[[Any], Sequence[Any]]:
    dtype, ndarray = DTYPES[elem], np.ndarray
    native: Any = {"bool": bool, "i64": int, "f64": float}.get(elem)

    def take_scalar(value: Any) -> Sequence[Any]:
        if type(value) is native and (native is not int or -(2**63) <= value < 2**63):
            return (value,)
        return (_converted(value, elem, 0, name).item(),)

    def take_array(value: Any) -> Sequence[Any]:
        if type(value) is ndarray and value.dtype is dtype and value.ndim == rank and elem != "char":
            flags = value.flags
            if flags.c_contiguous and flags.aligned:
                return (value,)
        elif has_device and type(value) is DeviceArray and (value.dtype, value.ndim) == (dtype, rank):
            return (value,)
        return (_converted(value, elem, rank, name),)

    return take_array if rank else take_scalar


def _taker(shape: Shape, name: str, has_device: bool = False) -> Callable[[Any], Sequence[Any]]:
    """A function from an argument to its parts."""
    kind = shape["kind"]
    if kind == "simple":
        return _simple_taker(shape["elem"], shape["rank"], name, has_device)
    if kind == "complex":
        take = _simple_taker(shape["elem"], shape["rank"], name)
        return lambda value: (*take(as_array(value).real), *take(as_array(value).imag))
    if kind == "any_rank":
        take = _taker(shape["ravel"], name)
        return lambda value: (np.array(as_array(value).shape, np.int64), *take(as_array(value).ravel()))
    if kind == "nested":
        return _taker(shape["item"], name)
    takers = [_taker(item, name, has_device) for item in shape["items"]]

    def take_items(values: Any) -> Sequence[Any]:
        if len(values) != len(takers):
            raise LengthError("LENGTH ERROR", f"{name} must have {len(takers)} items")
        return [part for take, value in zip(takers, values, strict=True) for part in take(value)]

    return take_items


def part_types(shape: Shape) -> list[tuple[str, int]]:
    """The element type and the rank of each part."""
    kind = shape["kind"]
    if kind in ("simple", "complex"):
        return [(shape["elem"], shape["rank"])] * (1 if kind == "simple" else 2)
    if kind == "any_rank":
        return [("i64", 1), *part_types(shape["ravel"])]
    return [part for item in shape.get("items") or [shape["item"]] for part in part_types(item)]


def _presented(array: Any, elem: str) -> Any:
    """A Python number for a scalar, a string for a character or a vector of them, and otherwise the array."""
    if elem != "char":
        return array.item() if isinstance(array, np.ndarray | np.generic) and array.ndim == 0 else array
    codes = np.asarray(array, np.uint32)
    return codes.view("U1") if codes.ndim > 1 else codes.astype("<u4").tobytes().decode("utf-32-le", "surrogatepass")


def _assembled(shape: Shape, parts: Iterator[Any], extents: Sequence[int] | None = None) -> Any:
    """The value of the next parts, which are its ravel if `extents` are given."""

    def next_part() -> Any:
        return next(parts) if extents is None else np.asarray(next(parts)).reshape(extents)

    kind = shape["kind"]
    if kind == "simple":
        return _presented(next_part(), shape["elem"])
    if kind == "complex":
        number = np.array(next_part(), np.complex128)
        number.imag = np.asarray(next_part())
        return _presented(number, "c128")
    if kind == "tuple":
        return tuple(_assembled(item, parts) for item in shape["items"])
    if kind == "any_rank":
        extents = np.asarray(next(parts)).tolist()
        return _assembled(shape["ravel"], parts, extents)
    own = [np.asarray(next(parts)) for _ in part_types(shape)]
    if extents is not None:
        own = [part.reshape((*extents, *part.shape[1:])) for part in own]
    return _items(shape["item"], own, shape["frame"] if extents is None else len(extents))


def _items(item: Shape, parts: Sequence[Any], frame: int) -> Any:
    """Lists, as deep as the frame, of the items of a nested array."""
    if frame == 0:
        return _assembled(item, iter(parts))
    return [_items(item, cells, frame - 1) for cells in zip(*parts, strict=True)]


class Entry(NamedTuple):
    """A function of a package. `call` takes the `inputs` in order, and gives one output, None or a tuple.

    `call_on_device` is the same, but gives a `DeviceArray` for each array of real numbers if the target has a device.
    """

    inputs: list[str]
    output_count: int
    call: Callable[..., Any]
    call_on_device: Callable[..., Any]


def _caller(description: dict[str, Any], flat: Flat, has_device: bool) -> Callable[..., Any]:
    names, outputs = description["sources"], description["outputs"]
    takers = [_taker(shape, name, has_device) for shape, name in zip(description["inputs"], names, strict=True)]
    is_plain = len(outputs) == 1 and outputs[0]["kind"] == "simple" and outputs[0]["elem"] != "char"

    def call(*args: Any) -> Any:
        parts: list[Any] = []
        for at, take in enumerate(takers):
            parts += take(args[at])
        if is_plain:
            return flat(*parts)[0]
        results = iter(flat(*parts))
        values = tuple(_assembled(shape, results) for shape in outputs)
        return values[0] if len(values) == 1 else values or None

    return call


def _entry(description: dict[str, Any], flat: Flat, has_device: bool) -> Entry:
    def in_turn(*args: Any) -> Sequence[Any]:
        with _DEVICE_LOCK:
            return flat(*args)

    def fetched(*args: Any) -> Sequence[Any]:
        with _DEVICE_LOCK:
            return [x.device_buffer.shaped(*x.shape) if type(x) is DeviceArray else x for x in flat(*args)]

    call, kept = (_caller(description, each if has_device else flat, has_device) for each in (fetched, in_turn))
    return Entry(description["sources"], len(description["outputs"]), call, kept)


class _Memory:
    """Shows NumPy the memory of a result, which `owner` frees when it goes."""

    __slots__ = ("__array_interface__", "owner")
    __array_interface__: dict[str, Any]
    owner: object


def _adopt(owner: object, address: int, elem: int, shape: tuple[int, ...]) -> np.ndarray[Any, Any]:
    memory = _Memory()
    memory.owner = owner
    memory.__array_interface__ = {"version": 3, "data": (address, False), "typestr": TYPE_STRINGS[elem], "shape": shape}
    return np.asarray(memory)


def _raise_report(report: bytes) -> NoReturn:
    text = report.decode(errors="replace")
    raise reported_error(text) or RuntimeError(text)


def _compiled_functions(path: Path) -> Sequence[Flat]:
    functions = ctypes.PyDLL(str(path)).rosetta_functions
    functions.argtypes, functions.restype = [ctypes.py_object] * 2, ctypes.py_object
    return list(functions(_adopt, _raise_report))


def _from_module(function: Callable[..., Any], description: dict[str, Any]) -> Flat:
    """Makes a translated Python function give and raise just what a compiled one would."""
    types = [part for shape in description["outputs"] for part in part_types(shape)]

    def owned(result: Any, elem: str, rank: int, args: Sequence[Any]) -> Any:
        if isinstance(result, tuple):
            return DeviceArray(result[0], result[1], DTYPES[elem])
        array = np.asarray(result, DTYPES[elem])
        if rank == 0:
            return array.item()
        is_borrowed = any(isinstance(arg, np.ndarray) and np.may_share_memory(array, arg) for arg in args)
        return array.copy() if is_borrowed or not array.flags.writeable else array

    def flat(*args: Any) -> Sequence[Any]:
        try:
            results = function(*args)
        except (MemoryError, RecursionError) as error:
            raise LimitError("LIMIT ERROR", str(error)) from None
        except Exception as error:
            if reported := reported_error(str(error)):
                raise reported from None
            raise
        results = [results] if len(types) == 1 else results or []
        return [owned(result, elem, rank, args) for result, (elem, rank) in zip(results, types, strict=True)]

    return flat


def _translated_entries(path: Path, descriptions: list[dict[str, Any]]) -> list[Entry]:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"cannot load {path}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    has_device = "QUEUES" in getattr(module, "__all__", ())
    if has_device:
        vars(module)["QUEUES"] = _QUEUES
    pairs = zip(descriptions, module.ENTRIES, strict=True)
    return [_entry(description, _from_module(function, description), has_device) for description, function in pairs]


def load(folder: str | os.PathLike[str]) -> list[Entry]:
    """The functions of the package in a folder."""
    folder = Path(folder).resolve()
    package = json.loads((folder / "entries.json").read_text(encoding="utf-8"))
    if package["version"] != VERSION:
        raise ImportError(f"{folder} was built by another release of Rosetta")
    if package["code"].endswith(".py"):
        return _translated_entries(folder / package["code"], package["entries"])
    pairs = zip(package["entries"], _compiled_functions(folder / package["code"]), strict=True)
    return [_entry(description, function, False) for description, function in pairs]
