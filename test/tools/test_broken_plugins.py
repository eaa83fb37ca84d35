"""A user's plugin that is broken or merely casual, installed through a real entry point."""

import pytest

PLUGINS = """
import numpy as np
from lander_core import params
from lander_core.datasheets import AltimeterSheet, DopplerSheet
from lander_core.samples import RangeSample, VelocitySample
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

class Unrounded:
    Params, sample_type = AltimeterSheet, RangeSample

    def __init__(self, settings, world):
        pass

    def measure(self, truth, triggered):
        return RangeSample(truth.stamp_ns, truth.altitude_m)

class Listing(Unrounded):
    Params, sample_type = DopplerSheet, VelocitySample

    def measure(self, truth, triggered):
        return VelocitySample(truth.stamp_ns, [0, 0, 0], 10**8)

class Short(Listing):
    def measure(self, truth, triggered):
        return VelocitySample(truth.stamp_ns, [0, 0], 1.0)
"""
KEYS = {
    "navigation": "navigation",
    "guidance": "phases.approach.guidance",
    "sensor": "sensors.extra",
    "gravity": "environment.gravity",
    "terrain": "maps.terrain",
    "atmosphere": "environment.atmosphere",
    "goal": "goal",
}


def install(folder, kind, **classes):
    (folder / "faulty.py").write_text(PLUGINS)
    info = folder / "faulty-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    lines = [f"{name} = faulty:{target}" for name, target in classes.items()]
    (info / "entry_points.txt").write_text("\n".join([f"[lander.{kind}]", *lines]))
    return {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize(
    ("kind", "raises"), [*((kind, False) for kind in KEYS), ("guidance", True), ("gravity", True)]
)
def test_a_broken_plugin_exits_3_with_its_name(kind, raises, lander, tmp_path):
    done = lander(
        *("fly", "--engine", "local", "--no-record", "--json"),
        *("--set", f"{KEYS[kind]}={{plugin: shaky, raises: {raises}}}"),
        env=install(tmp_path, kind, shaky="Faulty"),
    )
    assert done.returncode == 3
    assert f"The {kind} plugin 'shaky'" in done.json["error"]
    assert ("ZeroDivisionError at" in done.json["error"]) == raises
    assert "Traceback" not in done.stderr
    assert "chatter" in done.stderr
    assert ("needs a lands attribute" in done.json["error"]) == (kind == "goal")


def test_samples_of_looser_types_than_their_messages_replay_identically(lander, tmp_path):
    env = install(tmp_path, "sensor", unrounded="Unrounded", listing="Listing")
    flown = lander(
        *("fly", "--engine", "local", "--out", tmp_path / "run", "--json"),
        *("--set", "sensors.altimeter.plugin=unrounded", "--set", "sensors.doppler.plugin=listing"),
        *("--set", "max_duration_s=5"),
        env=env,
    )
    assert "max_duration_s" in flown.json["reason"]
    assert lander("replay", tmp_path / "run", "--json", env=env).json["identical"] is True


def test_a_sample_with_too_few_numbers_names_its_sensor(lander, tmp_path):
    done = lander(
        *("fly", "--engine", "local", "--no-record", "--set", "sensors.doppler.plugin=short"),
        env=install(tmp_path, "sensor", short="Short"),
    )
    assert done.returncode == 3
    assert "The sensor plugin 'short'" in done.stderr
    assert "expected 3 numbers" in done.stderr
