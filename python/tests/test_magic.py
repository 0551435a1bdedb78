from typing import Any

import numpy as np
import pytest

import rosetta_array


@pytest.fixture
def shell() -> Any:
    shell = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell.instance()
    shell.run_line_magic("reload_ext", "rosetta_array")
    return shell


def test_a_cell_reads_the_notebook_and_gives_its_last_value(shell: Any, capsys: pytest.CaptureFixture[str]) -> None:
    shell.user_ns.update(x=np.arange(4), total=print)
    assert shell.run_cell("%%apl\ntotal←+/x\ntotal\n2×total\n").result == 12
    assert capsys.readouterr().out.startswith("6\n")


def test_a_cell_adds_its_functions_and_outputs(shell: Any) -> None:
    shell.user_ns.update(k=10)
    assert shell.run_cell("%%apl -o a -o b --on numpy\nscale←{k×⍵}\na←scale 1 2\nb←+/a\n").result is None
    assert (shell.user_ns["a"].tolist(), shell.user_ns["b"], shell.user_ns["scale"](1.5)) == ([10, 20], 30, 15)


def test_a_cell_can_be_translated(shell: Any, capsys: pytest.CaptureFixture[str]) -> None:
    shell.run_cell("%%apl --to julia\nmean←{(+/⍵)÷≢⍵}\n").raise_error()
    assert "function mean(" in capsys.readouterr().out


def test_an_error_is_an_exception(shell: Any) -> None:
    assert isinstance(shell.run_cell("%%apl\n1 2+1 2 3\n").error_in_exec, rosetta_array.LengthError)
