"""What flight plugins are given, and the conventions that the manual states for them."""

import re
from pathlib import Path

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from lander_core.assembly.flight_software import flight_software, start_state
from lander_core.assembly.plugins import Choice
from lander_core.loading import load_scenario
from lander_core.maths.streams import stream
from lander_models.authority import wrenches
from lander_tools.api import fly
from lander_tools.pulses import Inputs


class Drawing(Choice):
    plugin_class = staticmethod(lambda _, onboard: onboard.random().random())


def test_each_flight_plugin_has_a_stream_that_repeats_with_the_seed():
    scenario = load_scenario("orel-slew")

    def drawn(kind, seed):
        return Drawing(kind, "own", None).build(flight_software(scenario, seed).onboard)

    assert drawn("guidance", 1) == drawn("guidance", 1)
    assert drawn("guidance", None) == drawn("guidance", None)
    assert len({drawn("guidance", 1), drawn("guidance", 2), drawn("navigation", 1)}) == 3


def test_the_onboard_seed_does_not_give_the_simulators_draws():
    onboard = flight_software(load_scenario("orel-slew"), 1).onboard
    assert stream(onboard.seed, "thruster scale").random() != stream(1, "thruster scale").random()


@pytest.mark.parametrize(("angle", "attitude"), [("yaw", [10, 0, 0]), ("pitch", [0, 10, 0])])
def test_the_manual_names_the_axes_as_scenarios_turn_about_them(angle, attitude):
    level, turned = (
        quat2mat(
            start_state(load_scenario("orel-slew", [f"start.attitude_deg={a}"])).q_inertial_body
        )
        for a in ([0, 0, 0], attitude)
    )
    axis = "XYZ"[np.argmax(np.diag(level.T @ turned))]
    page = (Path(__file__).parents[2] / "docs/methods/thruster-control.md").read_text()
    assert re.findall(rf"([XYZ])\s+is\s+{angle}", page) == [axis]
    assert f"{angle} ({axis})" in Inputs.__doc__


def test_a_thrusters_own_thrust_and_impulse_are_flown():
    count = len(load_scenario("orel-slew").vehicle.thrusters.layout)
    common = ["vehicle.thrusters.thrust_n=300", "vehicle.thrusters.isp_s=150"]
    own = [
        f"vehicle.thrusters.layout.{n}.{key}"
        for n in range(count)
        for key in ("thrust_n=300", "isp_s=150")
    ]
    digests = [fly("orel-slew", None, keys).digest for keys in (common, own, [])]
    assert digests[0] == digests[1] != digests[2]


def test_one_thruster_may_differ_from_the_rest():
    vehicle = load_scenario("orel-slew", ["vehicle.thrusters.layout.2.thrust_n=7"]).vehicle
    sizes = np.linalg.norm(wrenches(vehicle, vehicle.mass_kg)[:4, :3], axis=1)
    np.testing.assert_allclose(sizes, np.where(np.arange(4) == 2, 7, vehicle.thrusters.thrust_n))
