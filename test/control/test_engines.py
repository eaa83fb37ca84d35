"""Engines of every kind in closed loop, judged by the simulator's truth."""

import itertools
import math

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_tools.api import fly

GIMBAL = "vehicle.engine.gimbal={max_deg: 6, rate_deg_s: 10}"
BAND = "vehicle.engine.forbidden_throttle=[0.65, 1]"
FOUR, PULSED, SMALL = (f"vehicle={name}-lander" for name in ("four-engine", "pulsed", "small"))


class Burn:
    """High above the ground, upright, through a table of (time, throttle)."""

    def __init__(self, table, *overrides, seed=None):
        rows = ", ".join(f"{{at_s: {time}, throttle: {share}}}" for time, share in table)
        changes = [
            "start={altitude_m: 200000, speed_m_s: 0, uprange_m: 0, attitude_deg: [0, 90, 0]}",
            f"phases=[{{name: burn, guidance: {{plugin: open_loop, table: [{rows}]}}}}]",
            "fallbacks=[]",
            "max_duration_s=1000",
        ]
        log = []
        self.result = fly(
            "powered-descent", seed, [*changes, *overrides], lambda *signals: log.append(signals)
        )
        self.truths, _, self.estimates, guidance, commands = zip(*log, strict=True)
        self.actuations = [command.actuation for command in commands]
        self.times = np.array([truth.stamp_ns / 1e9 for truth in self.truths])
        alike = [
            abs(truth.q_inertial_body @ told.demand.q_inertial_body)
            for truth, told in zip(self.truths, guidance, strict=True)
        ]
        self.errors_deg = np.degrees(2 * np.arccos(np.clip(alike, 0, 1)))
        self.findings = [event.text for event in self.result.events if event.source == "control"]

    def between(self, values, start_s, end_s):
        return list(itertools.compress(values, (start_s < self.times) & (self.times <= end_s)))

    def mean_thrust_n(self, start_s, end_s):
        truths = self.between(self.truths, start_s, end_s)
        return np.mean([truth.specific_force_body[0] * truth.mass_kg for truth in truths])

    def thruster_s(self, start_s, end_s):
        return sum(a.on_times_ms.sum() for a in self.between(self.actuations, start_s, end_s)) / 1e3

    def lit(self, time_s):
        engines = self.between(self.actuations, time_s - 1e-6, math.inf)[0].engines
        return [n + 1 for n, engine in enumerate(engines) if engine.throttle and not engine.lost]


def fault(engine, keys):
    return f"faults=[{{at_s: 10, engine: {engine}, mode: {keys}}}]"


def ring(count, keys):
    angles = [2 * math.pi * n / count for n in range(count)]
    places = [f"[-2, {math.cos(angle):.6f}, {math.sin(angle):.6f}]" for angle in angles]
    each = f"thrust_n: {54000 / count}, isp_s: 300, {keys}"
    listed = ", ".join(f"{{{each}, position_m: {place}}}" for place in places)
    return "vehicle.engine=null", f"vehicle.engines=[{listed}]"


@pytest.mark.parametrize("cycle_s", [0.2, 0.02])
def test_a_gimbal_points_the_thrust_through_the_centre_of_mass(cycle_s):
    offset = "errors.centre_of_mass_m=[0, 0.1, -0.04]"
    burn = Burn([(0, 1), (30, 1)], GIMBAL, offset, f"vehicle.cycle_s={cycle_s}")
    arm = 2 - 0.456 * (burn.truths[-1].mass_kg - 7400) / 7600
    gimbal = burn.actuations[-2].engines[0].gimbal_rad
    assert np.tan(gimbal) == pytest.approx([0.1 / arm, -0.04 / arm], abs=5e-4)
    assert burn.estimates[-1].thrust_gain_body[1:] == pytest.approx(np.sin(gimbal), abs=0.01)
    assert burn.thruster_s(15, 30) < 0.2
    assert not burn.findings


def test_a_slow_gimbal_only_trims_and_keeps_to_its_rate():
    slow = "vehicle.engine.gimbal={max_deg: 6, rate_deg_s: 0.2}"
    burn = Burn([(0, 1), (30, 1)], slow, "errors.centre_of_mass_m=[0, 0.027, 0]")
    force = np.array([truth.specific_force_body for truth in burn.between(burn.truths, 1, 30)])
    tilt_deg = np.degrees(np.arctan2(force[:, 1], force[:, 0]))
    assert tilt_deg[5] == pytest.approx(0.2 * 2.1, abs=0.05)
    assert tilt_deg[-1] == pytest.approx(1, abs=0.05)
    assert burn.thruster_s(15, 30) < 0.1 * burn.thruster_s(0, 15)


def test_the_lander_lands_on_a_gimbal_with_its_centre_of_mass_10_cm_off():
    offset = "errors.centre_of_mass_m=[0, 0.07, 0.0715]"
    assert fly("powered-descent", 1, [GIMBAL, offset]).outcome == "landed"


def test_unequal_throttles_trim_and_a_pair_is_shut_for_a_low_thrust():
    table = [(0, 0.8), (20, 0.3), (40, 0.8), (50, 0.8)]
    burn = Burn(table, FOUR, "vehicle.tanks=[]", "errors.centre_of_mass_m=[0, 0.01, 0]")
    throttles = [engine.throttle for engine in burn.actuations[95].engines]
    assert np.dot(throttles, [0.3, -0.3, -0.3, 0.3]) / sum(throttles) == pytest.approx(0.01, 0.05)
    assert burn.thruster_s(8, 20) < 0.2
    assert (burn.lit(19), burn.lit(39), burn.lit(49)) in [
        ([1, 2, 3, 4], pair, [1, 2, 3, 4]) for pair in ([1, 3], [2, 4])
    ]
    assert burn.mean_thrust_n(22, 40) == pytest.approx(0.3 * 3200, rel=0.02)


@pytest.mark.parametrize("cycle_s", [0.2, 0.05])
@pytest.mark.parametrize("share", [0.15, 0.6, 0.93])
def test_pulses_give_the_mean_thrust_and_none_is_too_short(share, cycle_s):
    changes = (PULSED, "errors.centre_of_mass_m=[0, 0.004, 0]", f"vehicle.cycle_s={cycle_s}")
    burn = Burn([(0, share), (40, share)], *changes)
    assert burn.mean_thrust_n(5, 40) == pytest.approx(1000 * share, rel=0.02)
    widths = []
    for n in range(2):
        orders = [actuation.engines[n] for actuation in burn.actuations[:-2]]
        assert {order.throttle for order in orders} <= {0, 1}
        pulses = [0.0]
        for order in orders:
            pulses[-1] += order.throttle * min(order.cutoff_s, cycle_s)
            if pulses[-1] and not (order.throttle and order.cutoff_s >= cycle_s):
                pulses.append(0.0)
        assert min(pulses[:-1]) > 0.1 - 1e-9
        widths.append(sum(pulses))
    assert 0.12 * (widths[0] - widths[1]) / sum(widths) == pytest.approx(0.004, rel=0.15)


@pytest.mark.parametrize("share", [0.4, 0.6, 0.8])
def test_pulsed_engines_keep_in_step_when_a_pulse_is_about_a_cycle_long(share):
    engines = ring(2, "pulsed: {min_on_s: 0.093}, lag_s: 0.02")
    changes = ("vehicle.cycle_s=0.1", "errors.centre_of_mass_m=[0, 0.01, 0]")
    burn = Burn([(0, share), (40, share)], *engines, *changes)
    rates = [np.linalg.norm(truth.rate_body) for truth in burn.truths]
    lone_pulse_rad_s = 27000 * 1 * 0.093 / 28740
    assert max(rates) < 0.25 * lone_pulse_rad_s


def test_a_thrust_in_the_forbidden_band_is_given_from_its_two_sides():
    burn = Burn([(0, 0.8), (60, 0.98), (70, 0.98)], BAND)
    assert {actuation.throttle for actuation in burn.actuations[:-2]} == {0.65, 1}
    assert burn.mean_thrust_n(2, 60) == pytest.approx(0.8 * 54180, rel=0.01)
    assert burn.mean_thrust_n(62, 70) == pytest.approx(54180, rel=0.005)
    assert not burn.actuations[0].engines  # the released command says it all


def test_specific_impulse_falls_with_the_throttle():
    burn = Burn([(0, 0.133), (20, 0.133)], "vehicle.engine.isp_at_min_throttle_s=280")
    first, last = burn.truths[10], burn.truths[90]
    flow = (first.mass_kg - last.mass_kg) / 16
    assert flow == pytest.approx(0.133 * 54180 / (280 * 9.80665), rel=2e-3)


def test_canted_engines_give_the_thrust_along_x():
    each = "thrust_n: 30000, isp_s: 300, min_throttle: 0.3"
    pair = [f"{{{each}, position_m: [-2, {y}, 0], direction: [4, {-y}, 0]}}" for y in (1, -1)]
    burn = Burn(
        [(0, 0.5), (10, 0.5)], "vehicle.engine=null", f"vehicle.engines=[{', '.join(pair)}]"
    )
    assert burn.mean_thrust_n(2, 10) == pytest.approx(30000 * 4 / 17**0.5, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ([fault(1, "lost")], "Engine 1 seems to give no thrust"),
        ([fault(1, "scaled, by: 0.9")], "Engine 1 seems to give 90%"),
        ([fault(1, "scaled, by: 1.15"), "vehicle.cycle_s=0.05"], "Engine 1 seems to give 115%"),
        ([fault(2, "scaled, by: 0.7"), FOUR], "Engine 2 seems to give 7"),
        ([fault(2, "lost"), PULSED], "Engine 2 seems to give no thrust"),
        ([fault(5, "lost"), *ring(8, "min_throttle: 0.3")], "Engine 5 seems to give no thrust"),
    ],
)
def test_a_failed_engine_is_named_and_attitude_is_held(changes, finding):
    burn = Burn([(0, 0.7), (40, 0.7)], *changes)
    assert burn.findings[0].startswith(finding)
    assert not any("Thruster" in text for text in burn.findings)
    assert max(burn.between(burn.errors_deg, 30, 40)) < 1.5


@pytest.mark.parametrize("ignition_s", [1.0 + 0.2 * cycle for cycle in range(10)])
def test_an_engine_that_fails_to_light_is_named_at_once(ignition_s):
    table = [(ignition_s, 0.9), (15, 0.9)]
    burn = Burn(table, FOUR, "faults=[{at_s: 0, engine: 1, mode: lost}]", seed=1)
    first = next(event for event in burn.result.events if event.source == "control")
    assert first.text.startswith("Engine 1 seems to give no thrust")
    assert first.at_s < ignition_s + 1


def test_one_engine_that_is_weak_from_its_ignition_is_told_from_the_rest():
    burn = Burn(
        [(0, 0.7), (20, 0.7)], PULSED, "faults=[{at_s: 0, engine: 2, mode: scaled, by: 0.8}]"
    )
    assert burn.findings[0].startswith(("Engine 2 seems to give 79", "Engine 2 seems to give 8"))


def test_the_opposite_engine_is_shut_and_both_are_relit():
    burn = Burn([(0, 0.9), (40, 0.9)], FOUR, fault(2, "lost, for_s: 8"), seed=1)
    assert (burn.lit(9), burn.lit(15), burn.lit(25)) == ([1, 2, 3, 4], [1, 3], [1, 2, 3, 4])
    assert burn.findings[1:] == [
        "Engine 4 is shut down, to keep the thrust in balance.",
        "Engine 2 has been relit.",
    ]
    gains = [burn.estimates[round(time / 0.2)].thrust_gain_body[0] for time in (17, 35)]
    assert gains == pytest.approx([0.5, 1], abs=0.04)
    assert burn.errors_deg.max() < 10


@pytest.mark.parametrize("share", [0.3, 0.48])
def test_without_thrusters_for_pitch_and_yaw_the_engines_steer_even_in_pairs(share):
    lost = "faults=[{at_s: 0, manifold: 1, mode: lost}]"
    offset = "errors.centre_of_mass_m=[0, 0.002, 0.001]"
    burn = Burn([(0, 0.3), (20, share), (80, share)], FOUR, "vehicle.tanks=[]", lost, offset)
    assert max(burn.between(burn.errors_deg, 60, 80)) < 3
    assert burn.mean_thrust_n(60, 80) == pytest.approx(share * 3200, rel=0.03)


def test_before_any_burn_a_stuck_thruster_does_not_pass_for_slosh():
    burn = Burn([(8, 0.9), (10, 0.9)], FOUR, "faults=[{at_s: 0, thruster: 7, mode: stuck_on}]")
    first = next(event for event in burn.result.events if event.source == "control")
    assert first.text.endswith("on manifold 2, seems to be stuck on.")
    assert first.at_s < 4


@pytest.mark.parametrize("thruster", [7, 8])
def test_the_end_of_a_fault_that_was_learnt_at_ignition_is_no_second_fault(thruster):
    jam = f"faults=[{{at_s: 11.8, thruster: {thruster}, mode: stuck_on}}]"
    result = fly("pinpoint-landing", 0, [FOUR, jam])
    findings = [event.text for event in result.events if "seems" in event.text]
    assert [text.split(", ", 1)[1] for text in findings] == ["on manifold 2, seems to be stuck on."]
    assert result.outcome == "landed", result.reason


def test_engines_steer_where_a_stuck_thruster_takes_up_its_opposite():
    jam = "faults=[{at_s: 696.6, thruster: 2, mode: stuck_on}]"
    result = fly("pinpoint-landing", 0, [FOUR, jam])
    assert result.outcome == "landed", result.reason


def test_a_weak_engine_does_not_lead_to_a_lopsided_set_that_tilts_the_thrust():
    engines = ring(4, "min_throttle: 0.4, gimbal: {max_deg: 15, rate_deg_s: 20}")
    burn = Burn([(0, 0.8), (20, 0.35), (40, 0.35)], *engines, fault(1, "scaled, by: 0.85"))
    assert burn.findings[0].startswith("Engine 1 seems to give 85%")
    assert burn.lit(39) in ([1, 3], [2, 4])


def test_one_of_three_engines_that_sticks_is_pulsed_so_that_the_thrust_can_fall():
    table = [(0, 0.9), (12, 0.6), (25, 0.35), (60, 0.35)]
    burn = Burn(table, *ring(3, "min_throttle: 0.2"), fault(1, "stuck"))
    assert any(text.startswith("Engine 1 seems to be stuck at") for text in burn.findings)
    assert burn.mean_thrust_n(40, 60) == pytest.approx(0.35 * 54000, rel=0.05)
    assert max(burn.between(burn.errors_deg, 40, 60)) < 5


def test_an_engine_whose_throttle_is_stuck_is_pulsed():
    burn = Burn([(0, 0.8), (12, 0.65), (20, 0.4), (50, 0.4)], fault(1, "stuck"))
    assert burn.findings[-1] == "Engine 1 seems to be stuck at 80% of full thrust."
    assert burn.mean_thrust_n(30, 50) == pytest.approx(0.4 * 54180, rel=0.02)


def test_a_stuck_gimbal_is_named_and_left_to_the_thrusters():
    offset = "errors.centre_of_mass_m=[0, 0.02, 0]"
    stuck = "faults=[{at_s: 0, engine: 1, mode: gimbal_stuck}]"
    burn = Burn([(0, 1), (40, 1)], GIMBAL, offset, stuck)
    assert burn.findings[0].startswith("The gimbal of engine 1 seems to be stuck")
    assert max(burn.between(burn.errors_deg, 25, 40)) < 0.5


def test_a_gimbal_that_sticks_in_trim_is_found_when_its_command_wanders():
    burn = Burn([(0, 0.8), (90, 0.8)], SMALL, fault(1, "gimbal_stuck"), seed=1)
    assert burn.findings[0].startswith("The gimbal of engine 1 seems to be stuck")
    force = np.mean([truth.specific_force_body for truth in burn.truths[-50:]], axis=0)
    assert burn.actuations[-2].engines[0].gimbal_rad == pytest.approx(
        force[1:] / force[0], abs=0.01
    )


def test_only_a_gimbal_can_stick():
    with pytest.raises(InputError, match=r"faults\.0\.mode: engine 1 has no gimbal"):
        load_scenario("powered-descent", [fault(1, "gimbal_stuck")])


@pytest.mark.parametrize("vehicle", [SMALL, FOUR, PULSED])
@pytest.mark.parametrize(
    ("throttles", "navigation"),
    [
        ([1, 0.45, 0.8, 0.6, 1, 0.5], "aided"),
        # Shutdowns in this rhythm throw the liquid round its tank. A filter that checks the
        # accelerometers against the thrust takes that for a bias, which is a known limit.
        ([1, 0.45, 0, 0.6, 1, 0], "strapdown"),
    ],
)
def test_slosh_and_throttle_steps_raise_no_alarm(vehicle, throttles, navigation):
    table = [(3.3 * n, throttles[n % 6]) for n in range(19)]
    half_full = ("start.propellant_share=0.5", "errors.slosh_deg=[10, 5]")
    for seed in range(2):
        burn = Burn(table, vehicle, *half_full, f"navigation.plugin={navigation}", seed=seed)
        assert not burn.findings
