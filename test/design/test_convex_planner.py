import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lander_design.convex.planner import Planner
from lander_design.convex.problem import Descent

UP = np.array([0.0, 0.0, 1.0])
CANT = math.cos(math.radians(27))
# Açıkmeşe and Ploen's Mars lander, with 100 kg more propellant.
MARS = Descent(
    position=np.array([2000.0, 0.0, 1500.0]),
    velocity=np.array([100.0, 0.0, -75.0]),
    mass=1905.0,
    least_mass=1405.0,
    gravity=3.7114,
    exhaust_speed=225 * 9.807 * CANT,
    min_thrust=0.3 * 18_600 * CANT,
    max_thrust=0.8 * 18_600 * CANT,
    glide_slope=math.radians(4),
)
DIVERT = Descent(
    position=np.array([-1600.0, 300.0, 900.0]),
    velocity=np.array([0.0, 10.0, -20.0]),
    mass=8137.0,
    least_mass=7100.0,
    gravity=1.62,
    exhaust_speed=3028.0,
    min_thrust=7206.0,
    max_thrust=32_508.0,
    max_tilt=math.radians(30),
    glide_slope=math.radians(20),
    max_rate=math.radians(2),
    first_direction=UP,
    last_direction=UP,
)


def flown(path):
    """Times, and position, velocity and mass from integrating the path's thrust."""
    descent = path.descent

    def rates(time, state):
        u = path.thrust_acceleration(time)
        flow = state[6] * np.linalg.norm(u) / descent.exhaust_speed
        return [*state[3:6], *(u - descent.gravity * UP), -flow]

    times = np.linspace(0.0, path.duration, 4001)
    start = [*descent.position, *descent.velocity, descent.mass]
    span = (0.0, path.duration)
    states = solve_ivp(rates, span, start, t_eval=times, rtol=1e-10, atol=1e-9).y.T
    return times, states[:, :3], states[:, 3:6], states[:, 6]


def test_propellant_matches_gfold():
    gfold = pytest.importorskip("gfold")
    config = gfold.Config()
    craft = config.spacecraft
    descent = Descent(
        position=np.array(craft.initial_position),
        velocity=np.array(craft.initial_velocity),
        mass=craft.wet_mass,
        least_mass=craft.wet_mass - craft.fuel,
        gravity=-config.environment.gravity[2],
        exhaust_speed=1.0 / craft.fuel_consumption,
        min_thrust=craft.min_thrust_pct * craft.real_max_thrust,
        max_thrust=craft.max_thrust_pct * craft.real_max_thrust,
    )
    theirs = craft.wet_mass - gfold.solve(config).final_mass
    assert craft.wet_mass - flown(Planner().plan(descent))[3][-1] == pytest.approx(
        theirs, rel=0.005
    )


@pytest.mark.parametrize(("descent", "intervals"), [(MARS, 40), (MARS, 8), (DIVERT, 12)])
def test_limits_hold_between_nodes(descent, intervals):
    path = Planner(intervals).plan(descent)
    times, position, velocity, mass = flown(path)
    assert np.abs([position[-1], velocity[-1]]).max() < 0.01
    assert descent.mass - mass[-1] == pytest.approx(path.propellant, rel=1e-3)

    u = path.thrust_acceleration(times)
    size = np.linalg.norm(u, axis=1)
    direction = u / size[:, None]
    turn_rate = np.linalg.norm(np.diff(direction, axis=0), axis=1) / times[1]
    offset = position - position[-1]
    clearance = offset[:, 2] - np.hypot(*offset[:, :2].T) * math.tan(descent.glide_slope)
    assert descent.min_thrust <= (mass * size).min()
    assert (mass * size).max() <= descent.max_thrust
    assert clearance.min() > -1e-3
    if descent is DIVERT:  # where each of these limits is reached
        assert math.degrees(np.arccos(direction[:, 2].min())) == pytest.approx(30, abs=1e-3)
        assert 0.9 * descent.max_rate < turn_rate.max() <= descent.max_rate
        assert direction[[0, -1]] == pytest.approx(np.array([UP, UP]), abs=1e-6)
    else:
        assert (mass * size).max() > 0.99 * descent.max_thrust


@pytest.mark.parametrize(
    ("position", "velocity", "leaning"),
    [
        ((3063, -389, 1611), (7, -1, 1), (0.7, 0.2, 0.7)),
        ((-1285, -1203, 1457), (26, -41, -37), (0.6, -0.6, 0.6)),
        ((220, -529, 1747), (36, -5, -37), (0.9, 0.1, 0.4)),
    ],
)
def test_a_start_that_leans_the_wrong_way_is_turned_round_in_time(position, velocity, leaning):
    descent = replace(
        DIVERT,
        position=np.array(position, float),
        velocity=np.array(velocity, float),
        first_direction=leaning / np.linalg.norm(leaning),
        max_thrust=48_000.0,
        max_tilt=math.radians(70),
        glide_slope=math.radians(5),
        max_rate=math.radians(6),
    )
    path = Planner(12).plan(descent)
    times, position, _, _ = flown(path)
    u = path.thrust_acceleration(times)
    turns = np.diff(u / np.linalg.norm(u, axis=1)[:, None], axis=0)
    assert np.linalg.norm(position[-1]) < 0.1
    assert np.linalg.norm(turns, axis=1).max() <= descent.max_rate * times[1]


def test_a_vertical_descent_matches_the_closed_form():
    # With a constant mass, the optimum is least thrust and then most, switching once.
    descent = replace(
        MARS, position=1000 * UP, velocity=0 * UP, exhaust_speed=1e6, least_mass=1903.0
    )
    down = descent.gravity - descent.min_thrust / descent.mass
    braking = descent.max_thrust / descent.mass - descent.gravity
    speed = math.sqrt(2 * 1000 / (1 / down + 1 / braking))
    upright = replace(descent, max_tilt=0.0)
    assert Planner().plan(upright).duration == pytest.approx(
        speed / down + speed / braking, rel=0.01
    )


def test_an_unreachable_target_gives_the_nearest_site():
    descent = replace(MARS, target=np.array([-9000.0, 3000.0, 0.0]))
    planner = Planner(20)
    path = planner.plan(descent)
    assert path.miss > 3000
    assert path.miss == pytest.approx(np.linalg.norm(path.end - descent.target), abs=0.01)
    assert 0.995 * 500 < descent.mass - flown(path)[3][-1] <= 500
    towards = (descent.target - path.end) / path.miss
    assert planner.plan(replace(descent, target=path.end - 50 * towards)).miss < 0.01
    assert planner.plan(replace(descent, target=path.end + 50 * towards)).miss > 20


def test_there_is_no_path_when_the_vehicle_cannot_stop_or_the_solver_may_not_finish():
    assert Planner(12).plan(replace(MARS, position=np.array([0.0, 0.0, 200.0]))) is None
    assert Planner(12).plan(replace(MARS, least_mass=MARS.mass)) is None
    assert Planner(12, max_iterations=2).plan(MARS) is None


def test_replanning_from_the_path_keeps_to_it_and_repeats_exactly():
    planner = Planner(20)
    path = planner.plan(MARS)
    later = replace(
        MARS, position=path.position(20.0), velocity=path.velocity(20.0), mass=path.mass(20.0)
    )
    again = planner.replan(later, path, 20.0)
    assert again.miss < 0.01
    assert again.propellant == pytest.approx(later.mass - path.mass(path.duration), rel=0.01)
    assert np.array_equal(again.points, planner.replan(later, path, 20.0).points)
