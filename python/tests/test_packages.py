"""The `rosetta` command that the package installs, and the packages that it builds."""

from pathlib import Path

import pytest
from conftest import Run

STATS = """
⍝@ entry mean: f64[n]
⍝@ entry dot: i64[n], i64[n]
⍝@ entry lambda: f64[*]
mean←{(+/⍵)÷≢⍵}
dot←+.×
lambda←{⍵ (⍴⍵)}
"""

USER = """
import sys
sys.modules["rosetta_array"] = None
import numpy as np
import stats

assert stats.mean(np.arange(10, dtype=np.int8)[::3]) == 4.5
assert stats.dot([1, 2], np.array([3.0, 4.0])) == 11
values, shape = stats.lambda2(np.ones((2, 3)).T)
assert (values.shape, shape.tolist()) == ((3, 2), [3, 2])
for right, kind in [([1], "LENGTH"), ([[1, 2]], "RANK"), ([0.5, 1], "DOMAIN")]:
    try:
        stats.dot([1, 2], right)
    except stats.AplError as error:
        assert error.kind == f"{kind} ERROR"
    else:
        raise SystemExit(f"no {kind} ERROR")
"""


def test_a_built_package_needs_only_numpy(python: Run, tmp_path: Path, on: str) -> None:
    (tmp_path / "stats.apl").write_text(STATS, "utf-8")
    python("-m", "rosetta_array", "build", "stats.apl", "--lib", "python", "--on", on, "-o", "out")
    (tmp_path / "out" / "stats").rename(tmp_path / "stats")
    python("-c", USER, CC="no-such-compiler")
    if on == "opencl":
        python("-c", "import stats; assert stats.lambda2_on_device([1, 2])[1].shape == (1,)")


def test_its_stubs_catch_a_wrong_use(python: Run, tmp_path: Path) -> None:
    pytest.importorskip("mypy")
    (tmp_path / "stats.apl").write_text(STATS, "utf-8")
    python("-m", "rosetta_array", "build", "stats.apl", "--lib", "python")
    (tmp_path / "use.py").write_text("import stats\nx: float = stats.mean([1])\ny: str = stats.dot([1], [2])\n")
    report = python("-m", "mypy", "use.py", status=1).stdout
    assert "use.py:3: error" in report and "Found 1 error" in report


def test_the_command_runs_fails_and_starts_its_workers(python: Run, tmp_path: Path) -> None:
    assert python("-m", "rosetta_array", "run", "-e", "+/⍳10").stdout == "55\n"
    assert "LENGTH ERROR" in python("-m", "rosetta_array", "run", "-e", "1 2+1 2 3", status=1).stderr
    (tmp_path / "sum.apl").write_text("+/⍳10", "utf-8")
    python("-m", "rosetta_array", "compare", "sum.apl", "--on", "interp,c")
