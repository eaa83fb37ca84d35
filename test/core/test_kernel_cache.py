"""No stale code can fly, and a machine without a cache still does."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from lander_core.compiled.kernel import kernel
import constants

@kernel
def value():
    return {term} + constants.OFFSET
"""
CALLER = """
from callee import value
from constants import FACTOR
from lander_core.compiled.kernel import kernel

@kernel
def scaled():
    return FACTOR * value()

print(scaled())
"""


@pytest.fixture
def run(tmp_path):
    def run(term=1, offset=0, factor=2, cache=tmp_path / "cache", comment=""):
        (tmp_path / "constants.py").write_text(f"OFFSET, FACTOR = {offset}, {factor}\n")
        (tmp_path / "callee.py").write_text(comment + CALLEE.format(term=term))
        (tmp_path / "caller.py").write_text(CALLER)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "NUMBA_DEBUG_CACHE": "1"}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        done = subprocess.run(command, env=environment, text=True, capture_output=True, check=True)
        return int(done.stdout.split()[-1]), "data loaded" in done.stdout, done.stderr

    return run


def test_code_is_reused_until_a_kernel_or_a_constant_changes(run):
    assert run() == (2, False, "")
    assert run(comment="# no change to the code\n") == (2, True, "")
    assert run(term=5) == (10, False, "")
    assert run(factor=3) == (3, False, "")
    assert run(offset=6) == (14, False, "")


def test_a_kernel_may_move_to_another_module(run, tmp_path):
    run()
    (tmp_path / "callee.py").rename(tmp_path / "moved.py")
    (tmp_path / "caller.py").write_text(CALLER.replace("callee", "moved"))
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-B", tmp_path / "caller.py"]
    assert subprocess.check_output(command, env=environment, text=True) == "2\n"


def test_without_a_writable_cache_it_compiles_in_memory_and_says_so(run, tmp_path):
    (tmp_path / "file").touch()
    value, _, said = run(cache=tmp_path / "file" / "cache")
    assert value == 2
    assert "compiled in memory" in said


def test_every_stage_of_a_flight_has_the_same_key_in_every_process():
    script = """
from lander_core.compiled import linker
from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight
flights = [LocalFlight(load_scenario(name), 1) for name in ("powered-descent", "orel-slew")]
jobs = linker._waiting.values()
print(*sorted((job.step.__name__, job.piece()._name) for job in jobs), sep="\\n")
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert first.splitlines() == second.splitlines()
    assert len(first.splitlines()) > 30
