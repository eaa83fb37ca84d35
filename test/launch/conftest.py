from importlib.util import find_spec

import pytest

# `launch` would not do as the test: the folder launch/ imports as an empty package.
MISSING = [
    name for name in ("launch_ros", "launch_testing", "lander_bringup") if not find_spec(name)
]


class Skipped(pytest.Module):
    def collect(self):
        pytest.skip(f"needs a sourced ROS 2 workspace: no {', '.join(MISSING)}")


if MISSING:

    def pytest_pycollect_makemodule(module_path, parent):
        return Skipped.from_parent(parent, path=module_path)
