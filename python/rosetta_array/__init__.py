"""Call APL from Python.

>>> import rosetta_array
>>> mean = rosetta_array.apl("{(+/⍵)÷≢⍵}")
>>> mean([1, 2, 6])
3.0
"""

import sys
from typing import Any

from ._function import Checks, Function, MissingToolchainError
from ._magic import register as _register
from ._native import __version__
from ._runtime import (
    AplError,
    AplIndexError,
    AplSyntaxError,
    AplValueError,
    DeviceArray,
    DomainError,
    LengthError,
    LimitError,
    NotSupportedError,
    RankError,
)

__all__ = [
    "AplError",
    "AplIndexError",
    "AplSyntaxError",
    "AplValueError",
    "DeviceArray",
    "DomainError",
    "Function",
    "LengthError",
    "LimitError",
    "MissingToolchainError",
    "NotSupportedError",
    "RankError",
    "__version__",
    "apl",
]


def apl(
    source: str,
    *,
    on: str | None = None,
    entry: str | None = None,
    checks: Checks = "all",
    strict_float: bool = False,
    keep_on_device: bool = False,
) -> Function:
    """Makes a callable of APL source, which is compiled once for each element type and rank that it is given.

    `f(y)` and `f(x, y)` call the function named `entry`, or else the last in the source. Keyword arguments are the
    source's free variables, and with those alone its statements are run.

    `on` is the target: by default "c", or "numpy" where there is no C compiler. `checks` and `strict_float` are as
    on the command line. With `keep_on_device`, an array that "opencl" gives is a `DeviceArray`.
    """
    return Function(source, on=on, entry=entry, checks=checks, strict_float=strict_float, keep_on_device=keep_on_device)


def load_ipython_extension(shell: Any) -> None:
    """Adds the `%%apl` magic, for `%load_ext rosetta_array`. An import inside IPython does so too."""
    _register(shell)


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()) is not None:
    _register(_shell)
