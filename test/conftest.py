import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples in every run. No deadline, since an example may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def lander(tmp_path):
    """Run the real command in `tmp_path`. With `--json`, the result has the parsed `.json`."""

    def run(*arguments, env=None, timeout=600):
        done = subprocess.run(
            [Path(sys.executable).with_name("lander"), *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )
        if "--json" in arguments:
            done.json = json.loads(done.stdout)
        return done

    return run


@pytest.fixture
def without(tmp_path):
    """`without(package)` gives an environment in which that package cannot be imported."""

    def hide(package):
        folder = tmp_path / f"without-{package}"
        folder.mkdir()
        (folder / f"{package}.py").write_text(f"raise ModuleNotFoundError('no {package} here')")
        return {"PYTHONPATH": str(folder)}

    return hide
