"""A callable that compiles its source for each kind of argument."""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np

from . import _native
from ._runtime import ERRORS, AplError, DeviceArray, Entry, as_array, load

Checks = Literal["all", "bounds", "none"]

# The narrowest of Rosetta's types for each of NumPy's, by its kind and its size in bytes.
ELEMS = {
    "b1": "bool",
    "u1": "u8",
    **dict.fromkeys(["i1", "i2", "u2", "i4"], "i32"),
    **dict.fromkeys(["u4", "i8", "u8"], "i64"),
    **dict.fromkeys(["f2", "f4"], "f32"),
    "f8": "f64",
    **dict.fromkeys(["c8", "c16"], "c128"),
    "U4": "char",
}
ARRAYS = (np.ndarray, DeviceArray)


class MissingToolchainError(RuntimeError):
    """The target needs a tool that is not installed."""


class Request(NamedTuple):
    """What the compiler is told."""

    source: str
    file: str
    entry: str | None
    params: list[str]
    checks: str
    strict_float: bool


def type_of(value: Any) -> str:
    """A value's type, as a signature has it."""
    array = value if isinstance(value, DeviceArray) else as_array(value)
    elem = ELEMS.get(f"{array.dtype.kind}{array.dtype.itemsize}")
    if elem is None:
        raise TypeError(f"no type of Rosetta's holds {array.dtype}")
    return f"{elem}[{','.join('_' * array.ndim)}]" if array.ndim else elem


class Function:
    """APL source as a callable. `rosetta_array.apl` makes one."""

    def __init__(
        self,
        source: str,
        *,
        on: str | None = None,
        entry: str | None = None,
        checks: Checks = "all",
        strict_float: bool = False,
        keep_on_device: bool = False,
        variables: Mapping[str, Any] | None = None,
    ) -> None:
        # A function with no name is called f, or else after its file.
        file = "anonymous" if re.search(r"\bf\b", source) else "<apl>"
        self._request = Request(source, file, None, [], checks, strict_float)
        self._on, self._entry, self._variables = on, entry, dict(variables or {})
        self._keep_on_device = keep_on_device
        self._lock = threading.Lock()
        self._compiled: dict[tuple[str, ...], Entry] = {}
        # The same, for calls that need no more than a glance at their arguments.
        self._direct: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __repr__(self) -> str:
        return f"apl({self._request.source!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_lock": None, "_compiled": {}, "_direct": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def __call__(self, /, *args: Any, **variables: Any) -> Any:
        """Calls the function on `⍵`, or on `⍺` and `⍵`; or, with neither, runs the statements."""
        values = (*args, *variables.values()) if variables else args
        glance = (*[(x.dtype, x.ndim) if type(x) in ARRAYS else type(x) for x in values], *variables)
        try:
            call = self._direct.get(glance)
            return call(*values) if call else self._first_call(glance, args, variables)
        except AplError as error:
            self._show_place(error)
            raise

    def source(self, target: str, /, *args: Any, **variables: Any) -> str:
        """The translation to any target, for arguments like these. It needs no toolchain."""
        with self._errors():
            return _native.translate(self._request_for(args, {**self._variables, **variables}), target)

    @property
    def signatures(self) -> list[str]:
        """The types of arguments for which it has been compiled so far."""
        return [", ".join(types) for types in self._compiled]

    def _first_call(self, glance: tuple[Any, ...], args: Sequence[Any], given: dict[str, Any]) -> Any:
        is_plain = [type(x) in (*ARRAYS, bool, int, float) for x in (*args, *given.values())]
        values = [
            x if plain else as_array(x) for x, plain in zip((*args, *given.values()), is_plain, strict=True)
        ]
        args, given = values[: len(args)], dict(zip(given, values[len(args) :], strict=True))
        variables = {**self._variables, **given}
        entry = self._entry_for(args, variables)
        names, call = entry.inputs[len(args) :], entry.call_on_device if self._keep_on_device else entry.call
        if all(is_plain) and names == list(given):
            self._direct[glance] = call
        elif all(is_plain) and sorted(names) == sorted(given):
            order = [*range(len(args)), *(len(args) + list(given).index(name) for name in names)]
            self._direct[glance] = lambda *values: call(*[values[at] for at in order])
        if missing := [name for name in names if name not in variables]:
            raise TypeError(f"the call needs a value for {', '.join(missing)}")
        return call(*args, *[variables[name] for name in names])

    def _entry_for(self, args: Sequence[Any], variables: Mapping[str, Any]) -> Entry:
        types = (*map(type_of, args), *_params(variables))
        with self._lock, self._errors():
            if types not in self._compiled:
                package = self._build(self._request_for(args, variables))
                if package.drops_output:
                    warnings.warn("output from inside a function, a loop or a branch is left out", stacklevel=4)
                try:
                    [self._compiled[types]] = load(package.folder)
                except ModuleNotFoundError as error:
                    raise MissingToolchainError(f"{self._on} needs the package {error.name}") from None
            return self._compiled[types]

    def _build(self, request: Request) -> _native.Package:
        try:
            return _native.build(request, self._on or "c")
        except _native.Failure as failure:
            kind, message, *_ = failure.args
            if self._on or kind != "missing toolchain":
                raise
        warnings.warn(f"{message}; falling back to numpy, which is slower", RuntimeWarning, stacklevel=5)
        return _native.build(request, "numpy")

    def _request_for(self, args: Sequence[Any], variables: Mapping[str, Any]) -> Request:
        if len(args) > 2:
            raise TypeError(f"an APL function takes one argument or two, not {len(args)}")
        request = self._request._replace(params=_params(variables))
        if not args:
            return request
        names = [self._entry] if self._entry else _native.outline(request)[0]
        if not names:
            raise TypeError("the source defines no function: give its free variables as keyword arguments")
        return request._replace(entry=f"{names[-1]}: {', '.join(map(type_of, args))}")

    def _outline(self) -> tuple[list[str], bool]:
        with self._errors():
            return _native.outline(self._request_for((), self._variables))

    def _definitions(self, names: list[str]) -> str:
        with self._errors():
            return _native.definitions(self._request, names)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """Raises the compiler's failures as the package's exceptions."""
        try:
            yield
        except _native.Failure as failure:
            kind, message, advice, place = failure.args
            if kind == "VALUE ERROR":
                advice = "if it is an input, give it as a keyword argument"
            if kind not in ERRORS:
                others = {"error": ValueError, "missing toolchain": MissingToolchainError}
                raise others.get(kind, RuntimeError)(f"{message}: {advice}" if advice else message) from None
            line, column = place or (None, None)
            error = ERRORS[kind](kind, message, self._request.file if place else None, line, column)
            self._show_place(error)
            error.excerpt += f"\nhelp: {advice}" if advice else ""
            raise error from None

    def _show_place(self, error: AplError) -> None:
        lines = re.split(r"\r\n?|\n", self._request.source)
        if error.line and error.column and error.line <= len(lines) and not error.excerpt:
            error.excerpt = f"\n    {lines[error.line - 1].expandtabs(1)}\n    {'^':>{error.column}}"


def _params(variables: Mapping[str, Any]) -> list[str]:
    return [f"{name}: {type_of(variables[name])}" for name in sorted(variables)]
