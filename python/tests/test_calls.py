"""`rosetta_array.apl`. Expected values come from NumPy."""

import pickle
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Run
from numpy.testing import assert_array_equal

import rosetta_array
from rosetta_array import apl

MEAN = "{(+/⍵)÷≢⍵}"


def test_it_compiles_once_for_each_type_and_rank() -> None:
    mean = apl(MEAN)
    assert [mean(np.array(x)) for x in ([1.0, 2, 6], [4.0, 5], [1, 2])] == [3, 4.5, 1.5]
    assert mean([2.0, 4.0]) == 3
    assert_array_equal(mean(np.ones((2, 4))), [2, 2])
    assert mean.signatures == ["f64[_]", "i64[_]", "f64[_,_]"]


def test_any_layout_gives_the_right_answer_and_is_not_changed(on: str) -> None:
    f = apl("{a←⍵ ⋄ a[1;1]←¯1 ⋄ +\\a}", on=on)
    whole = np.arange(48.0).reshape(6, 8)
    frozen = np.frombuffer(whole.tobytes()).reshape(6, 8)
    unaligned = np.frombuffer(b"." + whole.tobytes(), offset=1).reshape(6, 8)
    stretched = np.broadcast_to(whole[0], (3, 8))
    for x in (whole, whole.T, whole[::2, ::-3], frozen, unaligned, stretched, whole.astype(">f8")):
        before, expected = x.copy(), x.copy()
        expected[0, 0] = -1
        assert_array_equal(f(x), expected.cumsum(1))
        assert_array_equal(x, before)


def test_narrow_types_do_not_wrap(on: str) -> None:
    square = apl("{⍵×⍵+⍵}", on=on)
    for dtype in (np.int8, np.uint8, np.int16, np.uint16, np.int32):
        limits = np.iinfo(dtype)
        assert square(np.array([limits.max, 1], dtype)).tolist() == [2 * limits.max**2, 2]
    for other in (np.bool_, np.uint32, np.uint64, np.float16, np.float32):
        assert square(np.array([1, 0], other)).tolist() == [2, 0]
    with pytest.raises(rosetta_array.DomainError):
        square(np.array([2**63], np.uint64))


@pytest.mark.parametrize(
    ("source", "args", "expected"),
    [
        ("{⍺-⍵}", (5, 1.5), 3.5),
        ("+/÷≢", ([1, 2, 6],), 3.0),
        ("{⌽⍵}", ("héllo",), "olléh"),
        ("{⍵×⍵}", (1 + 2j,), -3 + 4j),
        ("{(∧/⍵)(+/⍵)'ab'}", ([True, False],), (False, 1, "ab")),
        ("{⍵⍴⍳6}", ([2, 3],), [[1, 2, 3], [4, 5, 6]]),
        ("{↓⍵}", ([[1, 2], [3, 4]],), [[1, 2], [3, 4]]),
        ("{⍵,⍵}", (np.zeros(0),), []),
        ("k←3 ⋄ f←{⍵+k}\ng←{2×f ⍵}", (1,), 8),
    ],
)
def test_values_cross_in_both_directions(on: str, source: str, args: tuple[Any, ...], expected: Any) -> None:
    result = apl(source, on=on)(*args)
    assert (np.asarray(result).tolist() if isinstance(expected, list) else result) == expected


def test_keywords_are_free_variables() -> None:
    f = apl("a-b ⋄ a×b")
    assert [f(a=5, b=2), f(b=5, a=2), f(b=5, a=2)] == [(3, 10), (-3, 10), (-3, 10)]
    assert apl("up←{⍵+k} ⋄ down←{⍵-k}", entry="up")(1, k=10) == 11


def test_a_result_is_its_own_array(on: str) -> None:
    x = np.arange(4.0)
    result = apl("{⍵}", on=on)(x)
    result += 1
    assert (x.tolist(), result.tolist()) == ([0, 1, 2, 3], [1, 2, 3, 4])


def test_contiguous_arrays_are_neither_copied_nor_kept() -> None:
    double, x = apl("{⍵+⍵}"), np.ones(1_000_000)
    double(x[:1])
    references = sys.getrefcount(x)
    tracemalloc.start()
    assert double(x)[-1] == 2
    unstrided = tracemalloc.get_traced_memory()[1]
    double(x[::2])
    strided = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert unstrided < x.nbytes / 100 < strided
    assert sys.getrefcount(x) == references


def test_a_result_stays_on_the_device(opencl: str, monkeypatch: pytest.MonkeyPatch) -> None:
    cl = pytest.importorskip("pyopencl")
    step, total = apl("{⍵+1⌽⍵}", on=opencl, keep_on_device=True), apl("{+/⍵}", on=opencl)
    x, copy = np.arange(100_000.0), cl.enqueue_copy
    moved: list[Any] = []

    def counted(queue: Any, *ends: Any, **options: Any) -> Any:
        moved.extend(end for end in ends if isinstance(end, np.ndarray) and end.size == x.size)
        return copy(queue, *ends, **options)

    monkeypatch.setattr(cl, "enqueue_copy", counted)
    once = step(x)
    twice = step(once)
    assert isinstance(twice, rosetta_array.DeviceArray) and total(twice) == 4 * x.sum()
    assert len(moved) == 1
    assert_array_equal(np.asarray(once), x + np.roll(x, -1))
    assert apl("{+/⍵}", on="c")(twice) == 4 * x.sum()


def test_results_are_freed(python: Run) -> None:
    script = """if True:
        import rosetta_array
        f = rosetta_array.apl("{⍳⍵}")
        assert all(f(1_000_000)[-1] == 1_000_000 for _ in range(100))
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
    assert int(python("-c", script).stdout) < 400_000


def test_other_threads_run_during_a_call() -> None:
    spin = apl("{{1○⍵}⍣⍵⊢1}")
    spin(1)
    interval = sys.getswitchinterval()
    # No thread is now made to give up the lock, so this one runs only if the call lets go of it.
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=spin, args=(30_000_000,))
        worker.start()
        time.sleep(0)
        assert worker.is_alive()
    finally:
        sys.setswitchinterval(interval)
    worker.join()


def test_threads_get_their_own_results_and_errors() -> None:
    pick = apl("{+/⍺[⍵]}")
    x = np.arange(300_000)

    def attempt(k: int) -> Any:
        try:
            return pick(x, np.full(300_000, k))
        except IndexError as error:
            return str(k) in str(error)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(attempt, range(-20, 20))) == [True] * 21 + [300_000 * k for k in range(19)]


def test_it_survives_pickling_and_forking(python: Run) -> None:
    assert pickle.loads(pickle.dumps(apl(MEAN)))([1, 3]) == 2
    script = """if True:
        import os, rosetta_array
        f = rosetta_array.apl("{+/1○⍳⍵}")
        first = f(1_000_000)
        if os.fork() == 0:
            os._exit(abs(f(1_000_000) - first) > 1e-6)
        assert os.wait()[1] == 0"""
    python("-c", script, OMP_NUM_THREADS="2")


@pytest.mark.parametrize(
    ("source", "args", "kind", "place"),
    [
        ("{\n  ⍺+⍵\n}", ([1, 2], [1, 2, 3]), rosetta_array.LengthError, (2, 4)),
        ("{1÷⍵}", (0,), rosetta_array.DomainError, (1, 3)),
        ("{⍵+q}", (0,), rosetta_array.AplValueError, (1, 4)),
        ("1\n{⍵+", (0,), rosetta_array.AplSyntaxError, (2, 1)),
    ],
)
def test_errors_carry_their_place(on: str, source: str, args: Any, kind: Any, place: tuple[int, int]) -> None:
    with pytest.raises(kind) as raised:
        apl(source, on=on)(*args)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.line, error.column) == place
    assert str(error).count(source.splitlines()[place[0] - 1]) == 1


@pytest.mark.parametrize("value", [None, ["two", "words"], 2**70, np.ma.array([1, 2], mask=[False, True])])
def test_what_is_not_an_array_is_refused(value: Any) -> None:
    with pytest.raises(TypeError):
        apl(MEAN)(value)


def test_wrong_usage_is_explained() -> None:
    with pytest.raises(TypeError, match="one argument or two"):
        apl(MEAN)(1, 2, 3)
    with pytest.raises(TypeError, match="defines no function"):
        apl("1+1")(1)
    with pytest.raises(ValueError, match="no target `pascal`"):
        apl(MEAN, on="pascal")(1)


def test_source_shows_a_translation() -> None:
    assert "entry f" in apl(MEAN).source("futhark", np.zeros(3))


def test_builds_are_cached_on_disk(python: Run, tmp_path: Path) -> None:
    compiler = tmp_path / "counting-cc"
    compiler.write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/log\nexec cc "$@"\n')
    compiler.chmod(0o755)
    for _ in range(2):
        script = f"import rosetta_array; print(rosetta_array.apl('{MEAN}')([1, 2]))"
        assert python("-c", script, CC=str(compiler)).stdout == "1.5\n"
    assert (tmp_path / "log").read_text().count("-shared") == 1


def test_without_a_compiler_it_falls_back_and_says_so(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(RuntimeWarning, match="falling back to numpy"):
        assert apl(MEAN)([1, 2]) == 1.5
    with pytest.raises(rosetta_array.MissingToolchainError):
        apl(MEAN, on="c")([1, 2])
