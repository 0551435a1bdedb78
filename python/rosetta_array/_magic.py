"""The `%%apl` cell magic."""

import argparse
import itertools
import re
import shlex
from collections.abc import Mapping
from typing import Any, NoReturn

from ._function import Function, type_of

_CELL_NUMBERS = itertools.count()


class _CellFunction(Function):
    """A function that a cell defined. Of two definitions of a name, that of the higher number stands."""

    cell_number = 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}\n{self.format_usage()}")


def _options(line: str) -> argparse.Namespace:
    parser = _Parser(prog="%%apl", add_help=False)
    parser.add_argument("--on", metavar="TARGET")
    parser.add_argument("--to", metavar="TARGET")
    parser.add_argument("--checks", choices=["all", "bounds", "none"], default="all")
    parser.add_argument("-o", "--output", metavar="NAME", action="append", default=[])
    return parser.parse_args(shlex.split(line))


def _code(source: str) -> str:
    """The source without its text and comments."""
    return re.sub(r"'[^'\n]*'|⍝.*", " ", source)


def _mentioned(source: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    return {name: namespace[name] for name in re.findall(r"[^\W\d]\w*", _code(source)) if name in namespace}


def _assigns(source: str, name: str) -> bool:
    return re.search(rf"\b{re.escape(name)}\s*←", _code(source)) is not None


def _variables(source: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The notebook's numbers, strings and arrays that the source mentions."""
    found = {}
    for name, value in _mentioned(source, namespace).items():
        try:
            type_of(value)
        except (TypeError, ValueError):
            continue
        found[name] = value
    return found


def _earlier_definitions(cell: str, namespace: Mapping[str, Any]) -> str:
    """The statements of earlier cells that this one needs for the functions that it names."""
    used = {
        name: value
        for name, value in _mentioned(cell, namespace).items()
        if isinstance(value, _CellFunction) and value._entry == name and not _assigns(cell, name)
    }
    if not used:
        return ""
    sources = {function.cell_number: function._request.source for function in used.values()}
    earlier = Function("\n".join(sources[number] for number in sorted(sources)))._definitions(list(used))
    # The cell's own free variables are the notebook's, even where those statements assign the same names.
    for name in _variables(cell, namespace):
        if re.search(rf"\b{name}\b.*←", _code(earlier)):
            earlier = f"{name}∆←{name}\n{earlier}{name}←{name}∆\n"
    return earlier


def run_cell(line: str, cell: str, namespace: dict[str, Any]) -> Any:
    """Runs a cell with the variables of `namespace`, and adds its functions and its `-o` variables to those."""
    options, number = _options(line), next(_CELL_NUMBERS)
    earlier = _earlier_definitions(cell, namespace)
    variables = _variables(f"{earlier}{cell}", namespace)

    def function(source: str, entry: str | None = None) -> _CellFunction:
        made = _CellFunction(source, on=options.on, checks=options.checks, entry=entry, variables=variables)
        made.cell_number = number
        return made

    source = earlier + "\n".join([cell, *(f"⎕←{name}" for name in options.output)])
    if options.to:
        print(function(source).source(options.to), end="")
        return None
    inherited, repeats = function(earlier)._outline()
    names, displays = function(source)._outline()
    shown = _shown(function(source)) if displays else []
    if repeats:
        shown = shown[function(earlier)._entry_for((), variables).output_count :]
    for name in reversed(options.output):
        namespace[name] = shown.pop()
    namespace.update({name: function(source, name) for name in names if name not in inherited or _assigns(cell, name)})
    for value in shown[:-1]:
        print(value)
    return shown[-1] if shown else None


def _shown(program: Function) -> list[Any]:
    result = program()
    return [result] if program._entry_for((), program._variables).output_count == 1 else list(result or ())


def register(shell: Any) -> None:
    def apl(line: str, cell: str) -> Any:
        """Runs APL on the notebook's variables: %%apl [--on TARGET] [--to TARGET] [--checks LEVEL] [-o NAME]..."""
        return run_cell(line, cell, shell.user_ns)

    shell.register_magic_function(apl, magic_kind="cell")
