"""The attitude laws against values worked out from their equations."""

import numpy as np
import pytest

from lander_core.assembly.flight_software import flight_software
from lander_core.assembly.plugins import choose
from lander_core.compiled.bus import Bus
from lander_core.loading import load_scenario

LANDER = flight_software(load_scenario("powered-descent")).onboard
HOLDING = {"plugin": "phase_plane", "curve": "holding", "half_band_deg_s": 0.12}
TRACKING = {"plugin": "phase_plane"}


def bounds_deg_s(section, vector_part, rate_deg_s):
    q = np.array([np.sqrt(1 - np.dot(vector_part, vector_part)), *vector_part])
    bus = Bus(LANDER.vehicle, ())
    bus.record.attitude_error.q_target_body = q
    bus.record.attitude_error.rate_body = np.radians(rate_deg_s)
    choose("attitude", section).build(LANDER).stage.run(bus)
    return np.degrees(bus.record.rate_bounds)


@pytest.mark.parametrize(
    ("section", "angle", "rate"),
    [
        (HOLDING, 0.15, 0),
        (HOLDING, 0.3, 0.06),
        (HOLDING, 2.4, 0.42),
        (HOLDING, 6.1, 0.975),
        (HOLDING, 10, 1.48278),
        (TRACKING, 0.05, 0),
        (TRACKING, 0.6, 0.4),
        (TRACKING, 1.5, 0.94868),
        ({**TRACKING, "max_rate_deg_s": 1}, 10, 1),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_band_is_centred_on_the_switching_curve(section, angle, rate, sign):
    band = section.get("half_band_deg_s", 0.08)
    bounds = bounds_deg_s(section, [0, sign * np.radians(angle) / 2, 0], [0, -sign * rate, 0])
    assert bounds == pytest.approx(np.array([[-band] * 3, [band] * 3]), abs=1e-5)


def test_a_rate_outside_the_band_is_brought_further_in():
    lower, upper = bounds_deg_s(HOLDING, [0, 0, 0], [-0.2, 0.2, 0.1])
    assert lower == pytest.approx([0.12, -0.32, -0.22])
    assert upper == pytest.approx([0.32, -0.12, 0.02])


@pytest.mark.parametrize(("angle", "rate"), [(20, 2.32349), (90, 3.35), (180, 3.35)])
def test_a_large_turn_follows_the_euler_axis(angle, rate):
    axis = np.array([0.6, 0, -0.8])
    bounds = bounds_deg_s(HOLDING, axis * np.sin(np.radians(angle) / 2), -rate * axis)
    assert bounds.mean(axis=0) == pytest.approx(0, abs=1e-5)


def test_proportional_derivative_law():
    section = {"plugin": "proportional_derivative", "frequency_rad_s": 2, "damping": 0.5}
    bounds = bounds_deg_s(section, [np.sin(np.radians(0.25)), 0, 0], [0.1, -0.3, 0])
    assert bounds.mean(axis=0) == pytest.approx([-0.2 * (4 * 0.5 + 2 * 0.1), 0.2 * 2 * 0.3, 0])
