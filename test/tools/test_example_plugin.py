import os
import subprocess
import sys
from pathlib import Path

import pytest

from lander_tools.engines.ros import unavailable

EXAMPLE = Path(__file__).parents[2] / "examples" / "apollo_guidance"
SWAP = ("--set", "phases.upright.guidance.plugin=apollo", "--no-record", "--json")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment of a user who has installed the example with pip."""
    target = tmp_path_factory.mktemp("site")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", target, EXAMPLE], check=True)
    paths = [str(target), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(paths)}


def test_the_example_is_short_and_is_listed_once_installed(lander, installed):
    assert len((EXAMPLE / "apollo_guidance.py").read_text().splitlines()) < 60
    assert "apollo" in lander("list", "--json", env=installed).json["plugins"]["guidance"]


@pytest.mark.parametrize("engine", ["local", "ros"])
def test_the_example_law_lands_alike_from_its_file_and_installed(engine, lander, installed):
    if engine == "ros" and unavailable():
        pytest.skip(unavailable())
    flight = lander(
        "fly", "--engine", engine, *SWAP, "--plugin", EXAMPLE / "apollo_guidance.py"
    ).json
    assert (flight["engine"], flight["outcome"]) == (engine, "landed")
    other = SWAP if engine == "ros" else ("--no-record", "--json")
    local = lander("fly", "--engine", "local", *other, env=installed).json
    assert (flight["digest"] == local["digest"]) == (engine == "ros")


def test_the_same_law_as_a_stage_flies_the_same_path(lander):
    def flight(name, file):
        swap = f"phases.upright.guidance.plugin={name}"
        file = EXAMPLE.parent / file / f"{file}.py"
        options = ("--engine", "local", "--no-record", "--json")
        return lander("fly", "--plugin", file, "--set", swap, *options).json

    plain, stage = flight("apollo", "apollo_guidance"), flight("apollo_stage", "apollo_stage")
    assert stage["outcome"] == "landed"
    # The stage also allows for the planet's rotation, which moves the path a little.
    assert stage["propellant_kg"] == pytest.approx(plain["propellant_kg"], abs=5)
    assert stage["digest"] != plain["digest"]
