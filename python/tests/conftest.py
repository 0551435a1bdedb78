import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

Run = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROSETTA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def opencl() -> str:
    cl = pytest.importorskip("pyopencl")
    try:
        cl.get_platforms()
    except cl.Error:
        pytest.skip("there is no OpenCL driver")
    return "opencl"


@pytest.fixture(params=["c", "numpy", "opencl"])
def on(request: pytest.FixtureRequest) -> str:
    """Each target that the package calls."""
    return str(request.getfixturevalue("opencl") if request.param == "opencl" else request.param)


@pytest.fixture
def python(tmp_path: Path) -> Run:
    """Runs Python in the test's folder with these arguments and environment variables, and checks its status."""

    def run(*words: object, status: int = 0, **variables: str) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, *map(str, words)]
        environment = {**os.environ, **variables}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600, check=False
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
