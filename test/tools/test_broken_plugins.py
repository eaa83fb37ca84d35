"""A user's plugin that raises, returns NaN or prints, installed through a real entry point."""

import pytest

PLUGINS = """
import numpy as np
from lander_core import params
from lander_core.samples import RangeSample
from lander_core.signals import Demand, Estimate

NAN = float("nan")

class Faulty:
    class Params(params.Params):
        raises: bool = False

    sample_type = RangeSample

    def __init__(self, settings, context):
        print("chatter")
        self.raises = settings.raises

    def give(self, value):
        return 1 / 0 if self.raises else value

    def step(self, signal, progress=None):
        if progress:
            return self.give(Demand([1, 0, 0, 0], thrust_n=NAN))
        zero = np.zeros(3)
        return self.give(Estimate(0, 0.0, zero + NAN, zero, np.eye(4)[0], zero, 1.0, 1.0))

    def measure(self, truth, triggered):
        return self.give("far")

    def acceleration(self, position):
        return self.give(position * NAN)

    def heights(self, points):
        return self.give(points[:, 0] * NAN)

    def density(self, altitude):
        return self.give(NAN)
"""
KEYS = {
    "navigation": "navigation",
    "guidance": "phases.approach.guidance",
    "sensor": "sensors.extra",
    "gravity": "environment.gravity",
    "terrain": "maps.terrain",
    "atmosphere": "environment.atmosphere",
}


@pytest.mark.parametrize(
    ("kind", "raises"), [*((kind, False) for kind in KEYS), ("guidance", True), ("gravity", True)]
)
def test_a_broken_plugin_exits_3_with_its_name(kind, raises, lander, tmp_path):
    (tmp_path / "faulty.py").write_text(PLUGINS)
    info = tmp_path / "faulty-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[lander.{kind}]\nshaky = faulty:Faulty\n")
    done = lander(
        *("fly", "--engine", "local", "--no-record", "--json"),
        *("--set", f"{KEYS[kind]}={{plugin: shaky, raises: {raises}}}"),
        env={"PYTHONPATH": str(tmp_path)},
    )
    assert done.returncode == 3
    assert f"The {kind} plugin 'shaky'" in done.json["error"]
    assert ("ZeroDivisionError at" in done.json["error"]) == raises
    assert "Traceback" not in done.stderr
    assert "chatter" in done.stderr
