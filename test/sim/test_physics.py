"""The simulator against conserved quantities, closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from transforms3d.quaternions import quat2mat

from lander_core.loading import load_scenario
from lander_models.pulse import pulse_constants

CYCLE_NS = 200_000_000
WEIGHTLESS = ("planet.gm_m3_s2=1e-9", "start.speed_m_s=0")
BALANCED = "vehicle.mass_properties=[{mass_kg: 1e4, inertia_kg_m2: [2e4, 3e4, 4e4]}]"
ALLOWED_MS = [*range(30, 180, 10), 200]
RISE, DECAY = 1954.06, 2704.58


def profile(t, length):
    """Share of full thrust, t seconds after a command of this length began."""
    level = 1 - math.exp(-RISE * min(max(t - 0.01, 0), length) ** 2)
    return level * math.exp(-DECAY * max(t - 0.01 - length, 0) ** 2)


def profile_area(length):
    return quad(profile, 0, length + 0.2, args=(length,), points=[0.01, length + 0.01])[0]


@pytest.mark.parametrize(("cycle_ns", "cycles"), [(CYCLE_NS, 5000), (10_000_000_000, 700)])
def test_a_tumbling_coast_conserves_energy_and_momentum_and_burns_nothing(rig, cycle_ns, cycles):
    plant = rig(BALANCED, "start.rate_deg_s=[1, -2, 0.5]")
    inertia = np.diag([2e4, 3e4, 4e4])

    def invariants(truth):
        r, v, w = truth.position_inertial, truth.velocity_inertial, truth.rate_body
        spin = quat2mat(truth.q_inertial_body) @ inertia @ w
        return v @ v / 2 - 4.9028e12 / np.linalg.norm(r), np.cross(r, v), w @ inertia @ w, spin

    before = invariants(plant.truth)
    after = invariants(plant.fly(cycles, cycle_ns=cycle_ns))
    for first, last, tolerance in zip(before, after, [1e-11, 1e-11, 1e-6, 1e-6], strict=True):
        assert np.linalg.norm(last - first) < tolerance * np.linalg.norm(first)
    assert (plant.truth.mass_kg, plant.truth.propellant_kg) == (15060, 7960)


@pytest.mark.parametrize(("throttle", "delivered"), [(1.0, 1.0), (0.4, 0.4), (0.01, 0.133)])
def test_a_burn_obeys_the_rocket_equation(rig, throttle, delivered):
    plant = rig(*WEIGHTLESS, "errors.thrust_scale=0.02")
    plant.fly(1500, throttle=throttle)
    plant.fly(throttle=throttle, cutoff_s=0.07)
    end = plant.fly(20)
    exhaust = 308.8 * 9.80665
    # What the lag takes at ignition it gives back at shutdown.
    assert 15060 - end.mass_kg == pytest.approx(54180 * 1.02 * delivered * 300.07 / exhaust)
    speed = np.linalg.norm(end.velocity_inertial)
    assert speed == pytest.approx(exhaust * math.log(15060 / end.mass_kg), rel=1e-9)


def test_the_engine_follows_its_lag(rig):
    assert rig().fly(throttle=1.0).thrust_n == pytest.approx(54180 * (1 - math.exp(-2)))


def test_pulse_constants_and_the_shortest_pulse_are_the_reference_ones():
    thrusters = load_scenario("powered-descent").vehicle.thrusters
    assert pulse_constants(thrusters) == pytest.approx((RISE, DECAY), abs=0.01)
    assert profile_area(0.03) == pytest.approx(0.0253, abs=5e-5)


@pytest.mark.parametrize("cycle_ns", [CYCLE_NS, 3_300_000_000])
@pytest.mark.parametrize("milliseconds", ALLOWED_MS)
def test_a_pulse_delivers_its_profiles_impulse(rig, milliseconds, cycle_ns):
    plant = rig(*WEIGHTLESS)
    plant.fly(jets={1: milliseconds, 3: milliseconds}, cycle_ns=cycle_ns)
    end = plant.fly(2)
    impulse = 2 * 248 * profile_area(milliseconds / 1000)
    assert np.linalg.norm(end.velocity_inertial) * 15060 == pytest.approx(impulse, rel=1e-5)
    assert 15060 - end.mass_kg == pytest.approx(impulse / (290 * 9.80665), rel=1e-5)


def test_a_valve_stays_open_between_full_cycles(rig):
    plant = rig(*WEIGHTLESS)
    plant.fly(2, jets={1: 200, 3: 200})
    plant.fly(jets={1: 50, 3: 50})
    speed = np.linalg.norm(plant.fly(2).velocity_inertial)
    assert speed * 15060 == pytest.approx(2 * 248 * profile_area(0.45), rel=1e-5)


def test_a_pulse_turns_the_vehicle_when_it_should(rig):
    """The angle depends on when in the cycle the impulse comes, not only on its size."""
    plant = rig(*WEIGHTLESS, BALANCED)
    end = plant.fly(jets={9: 40, 11: 40})
    angle = quad(lambda t: (0.2 - t) * profile(t, 0.04), 0, 0.2, points=[0.01, 0.05])[0]
    assert end.mean_rate_body[0] * 0.2 == pytest.approx(2 * 248 * 2.4 / 2e4 * angle, rel=1e-5)


@pytest.mark.parametrize("centre", [(0, 0, 0), (0.3, 0, 0), (-0.1, 0.05, -0.2)])
def test_the_torque_is_r_cross_f_about_the_centre_of_mass(rig, centre):
    moved = (*WEIGHTLESS, BALANCED, f"errors.centre_of_mass_m={list(centre)}")
    inertia = np.array([2e4, 3e4, 4e4])
    plant = rig(*moved)
    plant.fly(jets={10: 100})
    arm = np.subtract((-0.2, -0.15, 2.4), centre)
    expected = np.cross(arm, (0, 248, 0)) * profile_area(0.1)
    np.testing.assert_allclose(plant.truth.rate_body * inertia, expected, atol=5e-3)

    plant = rig(*moved, "errors.thrust_misalignment_deg=[0.3, 0]", "vehicle.engine.lag_s=0")
    force = 54180 * np.array([math.cos(math.radians(0.3)), math.sin(math.radians(0.3)), 0])
    expected = np.cross(np.subtract((-2, 0, 0), centre), force) * 0.2
    momentum = plant.fly(throttle=1.0).rate_body * inertia
    np.testing.assert_allclose(momentum, expected, atol=2e-3 * np.linalg.norm(expected))


@pytest.mark.parametrize(
    ("propellant", "torque", "inertia"), [(7900, 437, 28740), (300, 565, 16545)]
)
def test_inertia_and_lever_arm_follow_the_propellant(rig, propellant, torque, inertia):
    plant = rig(
        *WEIGHTLESS,
        f"vehicle={{propellant_kg: {propellant}, engine: {{thrust_n: 54000, lag_s: 0}}}}",
        "errors.thrust_misalignment_deg=[0, 0.3]",
    )
    assert plant.fly(throttle=1.0).rate_body[1] / 0.2 == pytest.approx(torque / inertia, rel=2e-3)


def test_touchdown_is_found_inside_the_step(rig):
    plant = rig("start={altitude_m: 4, speed_m_s: 0}")
    while not plant.grounded:
        plant.fly()
    gravity = 4.9028e12 / 1737400**2
    assert plant.truth.stamp_ns / 1e9 == pytest.approx(math.sqrt(8 / gravity), abs=1e-5)
    assert -1e-6 < plant.truth.altitude_m <= 0


def test_bending_shows_in_the_gyro_as_its_equation_says(rig):
    mode = "vehicle.bending={frequency_hz: 0.7, damping: 0.05, coupling: [0.5, 0, 0]}"
    flexible, rigid = rig(*WEIGHTLESS, BALANCED, mode), rig(*WEIGHTLESS, BALANCED)
    seen = []
    for cycle in range(20):
        jets = {9: 80, 11: 80} if cycle == 0 else {}
        seen.append(
            flexible.fly(jets=jets).mean_rate_body[0] - rigid.fly(jets=jets).mean_rate_body[0]
        )
    omega, push = math.tau * 0.7, 0.5 * 2 * 248 * 2.4 / 2e4
    exact = solve_ivp(
        lambda t, y: [y[1], push * profile(t, 0.08) - 0.1 * omega * y[1] - omega**2 * y[0]],
        (0, 4.01),
        [0, 0],
        t_eval=np.arange(21) * 0.2,
        max_step=0.005,
    )
    expected = np.diff(exact.y[0]) / 0.2
    np.testing.assert_allclose(seen, expected, atol=0.01 * np.abs(expected).max())
