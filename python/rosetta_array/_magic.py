"""The `%%apl` cell magic."""

import argparse
import re
import shlex
from collections.abc import Mapping
from typing import Any, NoReturn

from ._function import Function, type_of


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


def _variables(cell: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The notebook's numbers, strings and arrays that the cell mentions."""
    found = {}
    for name in set(re.findall(r"[^\W\d]\w*", re.sub(r"'[^'\n]*'|⍝.*", " ", cell))) & namespace.keys():
        try:
            type_of(namespace[name])
        except (TypeError, ValueError):
            continue
        found[name] = namespace[name]
    return found


def run_cell(line: str, cell: str, namespace: dict[str, Any]) -> Any:
    """Runs a cell with the variables of `namespace`, and adds its functions and its `-o` variables to those."""
    options = _options(line)
    source = "\n".join([cell, *(f"⎕←{name}" for name in options.output)])
    variables = _variables(cell, namespace)

    def function(entry: str | None) -> Function:
        return Function(source, on=options.on, checks=options.checks, entry=entry, variables=variables)

    program = function(None)
    if options.to:
        print(program.source(options.to), end="")
        return None
    names, displays = program._outline()
    shown = []
    if displays:
        result = program()
        count = program._entry_for((), variables).output_count
        shown = [result] if count == 1 else list(result or ())
    for name in reversed(options.output):
        namespace[name] = shown.pop()
    namespace.update({name: function(name) for name in names})
    for value in shown[:-1]:
        print(value)
    return shown[-1] if shown else None


def register(shell: Any) -> None:
    def apl(line: str, cell: str) -> Any:
        """Runs APL on the notebook's variables: %%apl [--on TARGET] [--to TARGET] [--checks LEVEL] [-o NAME]..."""
        return run_cell(line, cell, shell.user_ns)

    shell.register_magic_function(apl, magic_kind="cell")
