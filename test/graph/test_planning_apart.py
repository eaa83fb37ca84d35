"""Each test has a new process, since one that has flown holds the compiler and ROS's threads."""

import subprocess
import sys

import pytest

from lander_core.loading import dump_scenario, load_scenario

LOAD = """
import sys
from lander_core.loading import dump_scenario, load_scenario
from lander_tools.engines.ros.apart import planning_apart
with planning_apart():
    print(dump_scenario(load_scenario(sys.argv[1])), end="")
assert "numba.np.arraymath" not in sys.modules, "the compiler has been loaded"
"""
FAIL = """
from lander_tools.engines.ros.apart import in_child
in_child(lambda: 1 / 0)
"""
WARN = """
import warnings
from lander_tools.engines.ros.apart import in_child
with warnings.catch_warnings(record=True) as told:
    in_child(lambda: warnings.warn("odd heights"))
print(*(each.message for each in told))
"""


def python(*arguments):
    return subprocess.run([sys.executable, "-c", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["hover-landing", "pinpoint-landing"])
def test_the_plan_is_the_same_and_leaves_no_compiler_behind(name):
    done = python(LOAD, name)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == dump_scenario(load_scenario(name))


def test_an_error_is_raised_once_in_the_parent():
    done = python(FAIL)
    assert done.returncode == 1
    assert done.stderr.count("ZeroDivisionError") == 1


def test_a_warning_reaches_the_parent():
    done = python(WARN)
    assert (done.stdout, done.stderr) == ("odd heights\n", "")
