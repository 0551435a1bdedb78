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


def test_a_cell_sees_the_functions_of_earlier_cells(shell: Any, capsys: pytest.CaptureFixture[str]) -> None:
    def result(cell: str) -> Any:
        ran = shell.run_cell(f"%%apl --on numpy\n{cell}\n")
        ran.raise_error()
        return ran.result

    shell.user_ns.update(v=np.array([1, 2, 3]))
    result("1+step←10\nshift←{⍵+step}\ntwice←{shift shift ⍵}\n+/v")
    capsys.readouterr()
    assert result("last←{⊃⌽twice ⍵}\nlast v") == 23
    assert "11" not in capsys.readouterr().out
    assert (result("last 2×v"), shell.user_ns["last"]([5])) == (26, 25)
    shell.user_ns.update(step=100)
    assert (result("twice 1"), result("twice step")) == (21, 300)
    assert result("shift←{-⍵}\ntwice 1") == 1


def test_a_cell_can_be_translated(shell: Any, capsys: pytest.CaptureFixture[str]) -> None:
    shell.run_cell("%%apl --to julia\nmean←{(+/⍵)÷≢⍵}\n").raise_error()
    assert "function mean(" in capsys.readouterr().out


def test_an_error_is_an_exception(shell: Any) -> None:
    assert isinstance(shell.run_cell("%%apl\n1 2+1 2 3\n").error_in_exec, rosetta_array.LengthError)
