"""The allocators on Orel: reference values, edge cases and properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from lander_control.adaptors import allocator_adaptor
from lander_control.allocation.timing import quantise, valve_timing
from lander_core.assembly.flight_software import flight_software
from lander_core.assembly.plugins import choose
from lander_core.compiled.bus import Bus
from lander_core.compiled.stage import stage_of
from lander_core.loading import load_scenario

OREL = flight_software(load_scenario("orel-forward")).onboard
LANDER = flight_software(load_scenario("powered-descent")).onboard
ALLOWED_MS = np.array([0, *range(30, 171, 10), 200])
TIMING = valve_timing(OREL.vehicle)
WIDE = np.ones(3)
MANIFOLD_2 = [jet.id for jet in OREL.vehicle.thrusters.layout if jet.manifold == 2]


def accelerations(vehicle):
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    forces = vehicle.thrusters.thrust_n * vehicle.thrusters.directions()
    torques = np.cross(vehicle.thrusters.positions() - centre, forces)
    return forces / vehicle.mass_kg, np.linalg.solve(inertia, torques.T).T.copy()


LINEAR, ANGULAR = accelerations(OREL.vehicle)


def allocator(plugin="staged", onboard=OREL, **params):
    choice, bus = choose("allocator", {"plugin": plugin, **params}), Bus(onboard.vehicle, ())
    request, count = bus.record.request, bus.record.thruster_count
    request.linear_m_s2[:count], request.angular_rad_s2[:count] = accelerations(onboard.vehicle)
    stage = stage_of(choice.build(onboard), choice.failure, lambda p: allocator_adaptor(p, bus))
    return stage, bus, onboard.vehicle.thrusters.ids


def ask(plugin, lower=-WIDE, upper=WIDE, delta_v=None, failed=(), axial=False):
    stage, bus, ids = plugin
    request = bus.record.request
    request.lower_rad_s, request.upper_rad_s, request.axial_only = lower, upper, axial
    request.available[: len(ids)] = ~np.isin(ids, list(failed))
    request.has_delta_v = delta_v is not None
    request.delta_v_body = np.zeros(3) if delta_v is None else delta_v
    stage.run(bus)
    return bus.record.on_times_s[: len(ids)].copy()


def firing(times):
    return set(np.flatnonzero(times > 1e-12) + 1)


def test_on_pulse_example():
    times = ask(allocator(saturation="scale"), [-2e-3, 1e-3, -3e-3], [2e-3, 4e-3, -0.5e-3])
    assert times.sum() == pytest.approx(0.244320, abs=1e-6)
    assert firing(times) == {3, 12}


def test_scaling_keeps_the_direction_of_the_torque():
    wanted = np.array([0.004, 0.02, -0.007])
    times = ask(allocator(saturation="scale"), wanted, wanted)
    assert times.max() == pytest.approx(0.2)
    assert np.cross(times @ ANGULAR, wanted) == pytest.approx(0, abs=1e-12)


def test_slack_adds_thrusters_where_scaling_would_use_too_few():
    angular, wanted = accelerations(LANDER.vehicle)[1], [0, 0, 0.012]
    slack = ask(allocator(onboard=LANDER), wanted, wanted)
    scaled = ask(allocator(onboard=LANDER, saturation="scale"), wanted, wanted)
    assert slack @ angular == pytest.approx(wanted, abs=1e-10)
    assert (scaled @ angular)[2] < 0.7 * wanted[2]


def test_a_sluggish_vehicle_still_fires():
    plugin = allocator()
    plugin[1].record.request.angular_rad_s2 /= 100
    assert np.all(ask(plugin, np.full(3, 1e-5)) @ ANGULAR / 100 >= 1e-5 - 1e-12)


@pytest.mark.parametrize(
    ("y", "z", "pair"),
    [
        (-1, -1, {23, 24}),
        (0, -1, {24, 25}),
        (1, -1, {25, 26}),
        (1, 0, {26, 27}),
        (1, 1, {27, 28}),
        (0, 1, {28, 29}),
        (-1, 1, {29, 30}),
        (-1, 0, {30, 23}),
    ],
)
def test_lateral_table(y, z, pair):
    times = ask(allocator(), delta_v=[0, y, z])
    assert firing(times) == pair
    assert times.sum() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("x", "axial", "failed", "burn_set"),
    [
        (7, False, [], {1, 3, 5, 7}),
        (7, True, [], set(range(1, 9))),
        (-7, False, [], {9, 10, 12, 13}),
        (7, False, [3], {2, 4, 6, 8}),
    ],
)
def test_burn_sets(x, axial, failed, burn_set):
    delta_v = [x, 1, 1] if axial else [x, 0, 0]
    assert firing(ask(allocator(), delta_v=delta_v, axial=axial, failed=failed)) == burn_set


def test_an_axis_starts_and_stops_with_hysteresis_and_on_reversal():
    plugin = allocator()
    speeds = [0.009, 0.011, 0.004, 0.002, 0.009, 0.011, -0.005, 0.005]
    burning = [bool(ask(plugin, delta_v=[speed, 0, 0]).any()) for speed in speeds]
    assert burning == [False, True, True, False, False, True, False, False]


def test_the_last_window_delivers_what_is_left():
    plugin = allocator()
    ask(plugin, delta_v=[1, 0, 0])
    assert (ask(plugin, delta_v=[0.005, 0, 0]) @ LINEAR)[0] == pytest.approx(0.005)


@pytest.mark.parametrize("x", [7, -7])
@pytest.mark.parametrize("sign", [1, -1])
def test_off_pulsing_meets_the_bounds_within_one_cycle_and_with_the_right_sign(x, sign):
    wanted = sign * np.array([0, 4e-4, -3e-4])
    times = ask(allocator(), wanted - [1, 0, 0], wanted + np.array([1, 0, 0]), [x, -2, -1])
    assert (times @ ANGULAR)[1:] == pytest.approx(wanted[1:], abs=1e-12)


def test_an_infeasible_off_pulse_turns_as_hard_as_it_can():
    times = ask(allocator(), [-1, 0.05, -1], WIDE, [-7, 0, 0])
    assert firing(times) == {n for n in (9, 10, 12, 13) if ANGULAR[n - 1, 1] > 0}


@pytest.mark.parametrize(
    ("lower", "upper", "failed", "pair"),
    [
        (-1e-3, 2e-3, [], set()),
        (1e-3, 3e-3, [], {17, 21}),
        (-3e-3, -1e-3, [], {18, 22}),
        (1e-3, 3e-3, [21], {15, 19}),
        (-3e-3, -1e-3, [18], {16, 20}),
    ],
)
def test_roll_pairs_fire_only_outside_the_band(lower, upper, failed, pair):
    times = ask(allocator(), [lower, -1, -1], [upper, 1, 1], [7, 0, 0], failed)
    assert firing(times) - {1, 3, 5, 7} == pair
    assert abs(times[14:] @ ANGULAR[14:, 0]) == pytest.approx(1e-3 if pair else 0)


def test_a_failed_lateral_thruster_gives_way_to_a_programme():
    times = ask(allocator(), delta_v=[0, -2, -1], failed=[23])
    _, y, z = times @ LINEAR
    assert firing(times) <= set(range(24, 31))
    assert times.max() == pytest.approx(0.2)
    assert y < 0 and y / z == pytest.approx(2)


def test_a_degraded_burn_set_gets_help():
    times = ask(allocator(), [-1, 2e-4, -3e-4], [1, 3e-4, -2e-4], [-7, 0, 0], MANIFOLD_2)
    assert firing(times) & {1, 3, 5, 7}
    assert ((times @ ANGULAR)[1:] * [1, -1]).min() >= 2e-4 - 1e-9
    assert (times @ LINEAR)[0] < 0


def test_a_layout_without_lateral_thrusters_still_pushes_sideways():
    linear, angular = accelerations(LANDER.vehicle)
    times = ask(allocator(onboard=LANDER), np.zeros(3), np.zeros(3), [0, 1, 0])
    assert (times @ linear)[1] > 1e-3
    assert times @ angular == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("ms", "rounded"),
    [(14.9, 0), (15, 30), (34.9, 30), (35, 40), (145, 150), (184.9, 170), (185, 200), (1e30, 200)],
)
def test_ties_round_upward(ms, rounded):
    assert quantise(TIMING, ms / 1000) == rounded


def triples(size):
    return st.tuples(*[st.floats(-size, size)] * 3).map(np.array)


failures = st.sets(st.integers(1, 30), max_size=30)


@given(st.floats(-1, 1))
def test_quantising_picks_the_nearest_allowed_time(time):
    assert quantise(TIMING, time) in ALLOWED_MS
    assert abs(quantise(TIMING, time) - 1e3 * time) <= np.abs(ALLOWED_MS - 1e3 * time).min() + 1e-6


@pytest.mark.parametrize("name", ["staged", "joint", "least_squares"])
@given(triples(0.05), triples(0.003), st.none() | triples(10), failures, st.booleans())
def test_on_times_fit_the_cycle_and_spare_failed_thrusters(
    name, middle, width, delta_v, failed, axial
):
    times = ask(allocator(name), middle - abs(width), middle + abs(width), delta_v, failed, axial)
    assert np.all((times >= 0) & (times <= 0.2 + 1e-12))
    assert not firing(times * (times > 1e-6)) & failed


@given(triples(0.0012), triples(0.001), st.sets(st.integers(1, 30), max_size=1))
def test_a_reachable_turn_takes_the_least_time(middle, width, failed):
    lower, upper = middle - abs(width), middle + abs(width)
    times = ask(allocator(), lower, upper, failed=failed)
    best = linprog(
        np.ones(30),
        1e3 * np.vstack([ANGULAR.T, -ANGULAR.T]),
        1e3 * np.concatenate([upper, -lower]),
        bounds=[(0, 0 if n in failed else 0.2) for n in range(1, 31)],
    )
    assert times.sum() == pytest.approx(best.fun, abs=1e-6)
    assert np.all((times @ ANGULAR >= lower - 1e-9) & (times @ ANGULAR <= upper + 1e-9))


@given(
    triples(5).filter(lambda v: np.linalg.norm(v) > 0.02), st.sets(st.integers(1, 30), max_size=1)
)
def test_the_joint_programme_pushes_straight_without_torque(delta_v, failed):
    times = ask(allocator("joint"), np.zeros(3), np.zeros(3), delta_v, failed)
    assert times @ LINEAR @ delta_v > 0
    assert np.cross(times @ LINEAR, delta_v) == pytest.approx(0, abs=1e-8)
    assert times @ ANGULAR == pytest.approx(0, abs=1e-9)
