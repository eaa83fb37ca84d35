"""Control at other cycles and with other valves, and the authority that a planner is told of."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_models.authority import control_authority, reach
from lander_tools.api import fly


@pytest.mark.parametrize("cycle_s", [0.02, 0.05, 0.1])
def test_the_lander_lands_at_a_shorter_cycle(cycle_s):
    result = fly("powered-descent", 1, [f"vehicle.cycle_s={cycle_s}"])
    assert result.outcome == "landed"
    assert result.cycles == pytest.approx(result.duration_s / cycle_s, abs=2)
    assert not [event for event in result.events if event.source in ("control", "navigation")]


@pytest.mark.parametrize("cycle_ms", [10, 20, 50, 125])
def test_no_pulse_or_pause_is_shorter_than_the_valves_allow(cycle_ms):
    valves = "vehicle.thrusters={min_on_s: 0.025, min_off_s: 0.04, step_s: 0.005}"
    changes = [valves, f"vehicle.cycle_s={cycle_ms / 1000}", "max_duration_s=15"]
    sent = []
    fly("orel-forward", 1, changes, lambda *signals: sent.append(signals[-1].actuation.on_times_ms))
    assert not (np.array(sent) % 5).any()
    lengths = {True: [], False: []}
    for on_times in np.transpose(sent):
        is_open = (np.arange(cycle_ms) < on_times[:, None]).ravel().tolist()
        for state, run in [(state, list(run)) for state, run in itertools.groupby(is_open)][1:-1]:
            lengths[state].append(len(run))
    assert min(lengths[True]) >= 25
    assert min(lengths[False]) >= 40


def test_a_valve_cannot_move_before_its_dead_time():
    with pytest.raises(InputError, match=r"vehicle\.thrusters\.off_delay_s: expected more"):
        load_scenario("orel-forward", ["vehicle.thrusters.off_delay_s=0.005"])


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_reach_agrees_with_a_linear_programme(rank):
    random = np.random.default_rng(rank)
    for _ in range(20):
        basis = random.normal(size=(rank, 3))
        segments, direction = (
            random.normal(size=(7, rank)) @ basis,
            random.normal(size=rank) @ basis,
        )
        rows = np.column_stack([segments.T, -direction])
        best = linprog(
            [0] * 7 + [-1], A_eq=rows, b_eq=np.zeros(3), bounds=[(0, 1)] * 7 + [(0, None)]
        )
        assert reach(segments, direction[None])[0] == pytest.approx(-best.fun, abs=1e-6)


def test_authority_of_thrusters_and_of_a_gimbal():
    vehicle = load_scenario("powered-descent", ["vehicle=small-lander"]).vehicle
    couple = 2 * 22 * 1.1
    coasting = control_authority(vehicle, 1900)
    assert coasting.acceleration_rad_s2 == pytest.approx(couple / np.array([1500, 1350, 1350]))
    offset = couple / 4000 + 0.9 * np.sin(np.radians(6))
    assert control_authority(vehicle, 1900, 4000).offset_m == pytest.approx(offset)


def test_the_band_follows_the_shortest_pulse_unless_it_is_given():
    def law(*changes):
        scenario = load_scenario("powered-descent", ["vehicle=pulsed-lander", *changes])
        return scenario.control.attitude.params

    found = law("control.attitude.half_band_deg_s=auto")
    pulses = np.degrees(22 * 0.8 * 0.03 / np.array([70, 110]))
    assert [found.roll_half_band_deg_s, found.half_band_deg_s] == pytest.approx(pulses, rel=0.06)
    given = law("control.attitude.half_band_deg_s=0.5")
    assert (given.half_band_deg_s, given.roll_half_band_deg_s) == (0.5, None)
