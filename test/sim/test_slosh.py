"""Slosh and jet damping against conservation laws and the linear theory of a sphere."""

import math

import numpy as np
import pytest
from scipy.optimize import curve_fit
from transforms3d.quaternions import quat2mat

THRUSTERS = {
    "layout": [{"id": 1, "position_m": [0, 1, 0], "direction": [0, 0, 1]}],
    "thrust_n": 50,
    "isp_s": 1e12,
}
EMPTY_SPACE = {"planet": {"gm_m3_s2": 1e-9}}


def vehicle(dry_kg, inertia, tanks, thrust_n, isp_s=1e12):
    """At the default specific impulse it burns no propellant."""
    return {
        "dry_mass_kg": dry_kg,
        "propellant_kg": 1000,
        "mass_properties": [{"mass_kg": dry_kg + 1000, "inertia_kg_m2": inertia}],
        "engine": {"thrust_n": thrust_n, "isp_s": isp_s, "lag_s": 0, "position_m": [-2, 0, 0]},
        "thrusters": THRUSTERS,
        "tanks": tanks,
    }


def start(rate_deg_s=(0, 0, 0)):
    return {"position_m": [1e7, 0, 0], "quaternion": [1, 0, 0, 0], "rate_deg_s": rate_deg_s}


def tank(radius_m, fill, **keys):
    density = keys.get("share", 1) * 1000 / (fill * 4 / 3 * math.pi * radius_m**3)
    return {"radius_m": radius_m, "density_kg_m3": density, **keys}


def swaying(plant, cycles):
    """Frequency, damping and amplitude of the sideways force that an accelerometer feels."""
    felt = [
        plant.fly(throttle=1.0, cycle_ns=50_000_000).specific_force_body[1] for _ in range(cycles)
    ]
    times = 0.05 * (np.arange(cycles) + 0.5)
    guess = math.pi * np.count_nonzero(np.diff(np.sign(felt))) / times[-1]

    def ringing(t, omega, zeta, size, phase):
        return size * np.exp(-zeta * omega * t) * np.cos(omega * t + phase)

    return curve_fit(ringing, times, felt, [guess, 0.01, felt[0], 0])[0][:3]


@pytest.mark.parametrize(
    ("fill", "squared", "swinging"),
    [(0.028, 1.0723, 0.930), (0.216, 1.2625, 0.771), (0.5, 1.5602, 0.580), (0.896, 2.6867, 0.222)],
)
def test_a_tank_on_a_heavy_vehicle_sloshes_as_a_sphere_does(rig, fill, squared, swinging):
    heavy = vehicle(1e7, [1e9] * 3, [tank(1.2, fill, damping=0.03)], thrust_n=3.0003e7)
    plant = rig(**EMPTY_SPACE, vehicle=heavy, start=start(), errors={"slosh_deg": [1, 0]})
    omega, zeta, size = swaying(plant, 400)
    assert omega == pytest.approx(math.sqrt(squared * 3 / 1.2), rel=0.002)
    assert zeta == pytest.approx(0.03, rel=0.02)
    assert size * 1e7 == pytest.approx(swinging * 1000 * 3 * math.radians(1), rel=0.01)


def test_a_light_vehicle_gives_way_and_so_quickens_the_slosh(rig):
    light = vehicle(500, [1e9] * 3, [tank(0.8, 0.5, damping=0)], thrust_n=4500)
    plant = rig(**EMPTY_SPACE, vehicle=light, start=start(), errors={"slosh_deg": [1, 0]})
    fixed_tank = 1.5602 * 3 / 0.8
    assert swaying(plant, 400)[0] ** 2 == pytest.approx(fixed_tank * 1500 / (1500 - 580), rel=0.002)


def momenta(plant):
    """Linear and angular, about the whole's centre of mass, summed over the parts."""
    truth, vehicle = plant.truth, plant.scenario.vehicle
    rate, axes = truth.rate_body, quat2mat(truth.q_inertial_body)
    moment, linear = np.zeros(3), np.zeros(3)
    angular = vehicle.properties_at(truth.mass_kg)[0] @ rate
    for own, (direction, swing) in zip(vehicle.tanks, plant.swing, strict=False):
        mass, length = own.pendulum(np.array(1000.0), 1000)
        for sign, arm, own_motion in ((1, direction, swing), (-1, np.array([-1, 0, 0]), 0)):
            place = own.position_m + length * arm
            momentum = sign * mass * (np.cross(rate, place) + length * own_motion)
            moment, linear = moment + sign * mass * place, linear + momentum
            angular = angular + np.cross(place, momentum)
    about_centre = angular - np.cross(moment, linear) / truth.mass_kg
    return truth.mass_kg * truth.velocity_inertial + axes @ linear, axes @ about_centre


TWO_TANKS = [
    tank(0.6, 0.4, share=0.6, position_m=[0.5, 0.6, 0]),
    tank(0.5, 0.6, share=0.4, position_m=[-0.4, -0.7, 0.3]),
]


def test_momentum_is_conserved_while_the_liquid_swings_and_when_it_is_frozen(rig):
    plant = rig(
        **EMPTY_SPACE,
        vehicle=vehicle(800, [1500, 1600, 1700], TWO_TANKS, thrust_n=4000),
        start=start([5, -8, 3]),
        errors={"slosh_deg": [30, -20]},
    )
    impulse = np.zeros(3)
    before, _ = momenta(plant)
    for _ in range(600):
        first = quat2mat(plant.truth.q_inertial_body)[:, 0]
        last = quat2mat(plant.fly(throttle=1.0, cycle_ns=10_000_000).q_inertial_body)[:, 0]
        impulse += 4000 * 0.01 * (first + last) / 2
    linear, angular = momenta(plant)
    np.testing.assert_allclose(linear - before, impulse, atol=1e-6 * np.linalg.norm(impulse))
    assert np.abs(plant.swing[:2, 1]).max() > 0.3

    for cycles in (3, 100):
        plant.fly(cycles)
        np.testing.assert_allclose(momenta(plant)[0], linear, atol=0.01)
        np.testing.assert_allclose(momenta(plant)[1], angular, atol=1e-4 * np.linalg.norm(angular))
    frozen = plant.swing.copy()
    plant.fly(10, jets={1: 100})
    assert not frozen[:, 1].any()
    np.testing.assert_allclose(plant.swing, frozen, atol=1e-14)


def test_pulsing_the_engine_does_not_freeze_the_liquid(rig):
    heavy = vehicle(1e7, [1e9] * 3, [tank(0.8, 0.5, damping=0)], thrust_n=6e7)
    plant = rig(**EMPTY_SPACE, vehicle=heavy, start=start(), errors={"slosh_deg": [5, 0]})
    swings = []
    for _ in range(100):
        plant.fly(throttle=1.0, cutoff_s=0.1)
        swings.append(plant.swing[0, 0, 1])
    assert max(swings[-30:]) == pytest.approx(math.sin(math.radians(5)), rel=0.05)


def test_exhaust_carries_away_the_angular_momentum_of_its_nozzle(rig):
    """I ω' = −q r² ω with a constant inertia, and a spin about the axis loses nothing."""
    rocket = vehicle(800, [2000] * 3, [], thrust_n=9806.65, isp_s=100)
    end = rig(**EMPTY_SPACE, vehicle=rocket, start=start([3, 2, 0])).fly(250, throttle=1.0)
    expected = [3, 2 * math.exp(-10 * 2**2 * 50 / 2000), 0]
    np.testing.assert_allclose(np.degrees(end.rate_body), expected, atol=2e-3)
