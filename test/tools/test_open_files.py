"""What a plugin writes to a file that it never closes is there after Lander has ended."""

import gzip
import os

import pytest

from lander_tools.engines.ros import unavailable

PLUGIN = """
import gzip, os, uuid
from lander_core import params
from lander_core.signals import Demand

SHARED = open(f"{uuid.uuid4()}.module", "w")

class Logging:
    class Params(params.Params):
        pass

    def __init__(self, settings, onboard):
        self.itself = self  # as any callback or parent would
        name = uuid.uuid4()
        self.files = [open(f"{name}.plain", "w"), gzip.open(f"{name}.gz", "wt"), SHARED]

    def step(self, estimate, progress):
        for file in self.files:
            file.write("x")
        return Demand(estimate.q_inertial_body, done=progress.phase_time_s > 0.7)
"""


@pytest.mark.parametrize(
    ("command", "flights"),
    [
        ("fly orel-slew --engine local --no-record", 1),
        ("fly orel-slew --engine ros --no-record", 1),
        ("campaign orel-slew --runs 3 --workers 1 --out runs", 3),
    ],
    ids=["local", "ros", "campaign"],
)
def test_an_unflushed_file_keeps_its_text(command, flights, lander, tmp_path):
    if " ros " in command and (obstacle := unavailable()):
        pytest.skip(obstacle)
    (tmp_path / "logging_law.py").write_text(PLUGIN)
    info = tmp_path / "logging_law-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: logging_law\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lander.guidance]\nlogging = logging_law:Logging\n")
    done = lander(
        *command.split(),
        *("--set", "phases=[{name: only, guidance: {plugin: logging}}]"),
        env={"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])},
    )
    assert done.returncode in (0, 1), done.stderr
    for pattern, decode in (("*.plain", bytes), ("*.module", bytes), ("*.gz", gzip.decompress)):
        text = b"".join(decode(path.read_bytes()) for path in tmp_path.glob(pattern))
        assert text == b"x" * 5 * flights, pattern
