"""The dual simplex against HiGHS."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

from lander_control.allocation import simplex
from lander_core.loading import load_scenario
from lander_models.authority import wrenches


def ours(cost, matrix, low, high, limit):
    lp = simplex.programme()
    simplex.begin(lp, len(matrix))
    for price, most in zip(cost, limit, strict=True):
        simplex.add_column(lp, float(price), float(most))
    lp["tableau"][: len(matrix), : len(cost)] = matrix
    for row in range(len(matrix)):
        simplex.bound_row(lp, row, float(low[row]), float(high[row]))
    return simplex.solve(lp), lp["x"][: len(cost)], int(lp["pivots"])


def highs(cost, matrix, low, high, limit):
    # Its tolerances are absolute, so it gets rows of order one.
    size = np.maximum(np.abs(matrix).max(axis=1), 1e-12)
    rows = np.vstack([matrix, -matrix]) / np.tile(size, 2)[:, None]
    sides = np.concatenate([high, -low]) / np.tile(size, 2)
    finite = np.isfinite(sides)
    return linprog(cost, rows[finite], sides[finite], bounds=[(0, most) for most in limit])


def thruster_problem(random, effects):
    """Symmetric layouts tie many solutions, and failures make some problems infeasible."""
    matrix = effects[:, random.choice([0, 3]) :].T / 50_000
    middle = random.normal(0, 0.002, len(matrix))
    width = random.choice([0, 0.001, 0.002], len(matrix))
    limit = random.choice([0.2, np.inf]) * np.ones(len(effects))
    limit[random.random(len(effects)) < random.choice([0, 0.2, 0.7])] = 0
    return np.ones(len(effects)), matrix, middle - width, middle + width, limit


def degenerate_problem(random):
    """Small integers, repeated rows and columns, free columns and equalities."""
    rows, columns = random.integers(2, 7), random.integers(2, 40)
    matrix = random.integers(-2, 3, (rows, columns)).astype(float)
    matrix[:, -1] = matrix[:, 0]
    matrix[-1] = matrix[0] if random.random() < 0.3 else matrix[-1]
    cost = random.integers(-1, 2, columns) * random.integers(0, 2, columns)
    low = random.integers(-3, 4, rows) * random.integers(0, 2, rows)
    return cost, matrix, low, low + random.choice([0, 0, 1], rows), random.integers(0, 3, columns)


def general_problem(random):
    rows, columns = random.integers(1, 7), random.integers(1, simplex.MAX_COLUMNS + 1)
    size = 10.0 ** random.uniform(-4, 3, rows)
    matrix = random.normal(size=(rows, columns)) * size[:, None]
    cost, low = random.normal(size=columns), random.normal(0, 4, rows) * size
    limit = np.where((cost > 0) & (random.random(columns) < 0.3), np.inf, random.random(columns))
    return cost, matrix, low, low + random.choice([0, 1, np.inf], rows) * size, limit


def test_matches_highs_on_1000_problems():
    vehicles = [load_scenario(name).vehicle for name in ("orel-forward", "powered-descent")]
    layouts = [wrenches(vehicle, vehicle.mass_kg) for vehicle in vehicles]
    seen = Counter()
    for seed in range(1000):
        random, kind = np.random.default_rng(seed), seed % 4
        if kind < 2:
            problem = thruster_problem(random, layouts[kind])
        else:
            problem = (degenerate_problem if kind == 2 else general_problem)(random)
        cost, matrix, low, high, limit = problem
        (status, x, pivots), reference = ours(*problem), highs(*problem)
        assert status == {0: simplex.OPTIMAL, 2: simplex.INFEASIBLE}[reference.status], seed
        assert pivots < 200, seed
        seen[kind, status] += 1
        if status == simplex.OPTIMAL:
            margin = 1e-7 * np.abs(matrix).max(axis=1)
            assert cost @ x == pytest.approx(reference.fun, abs=1e-6), seed
            assert np.all((x >= 0) & (x <= limit)), seed
            assert np.all((matrix @ x >= low - margin) & (matrix @ x <= high + margin)), seed
    assert len(seen) == 8 and min(seen.values()) >= 10


def test_solves_the_dual_of_beales_cycling_example():
    rows = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    gains = np.array([0.75, -150, 0.02, -6])
    status, x, _ = ours([0, 0, 1], rows.T, gains, np.full(4, np.inf), np.full(3, np.inf))
    assert status == simplex.OPTIMAL
    assert x[2] == pytest.approx(0.05)


def test_a_layout_that_is_symmetric_up_to_rounding_does_not_spoil_the_answer():
    vehicle = load_scenario("orel-forward").vehicle
    matrix = wrenches(vehicle, vehicle.mass_kg).T / 248
    limit = np.where(np.isin(vehicle.thrusters.ids, [2, 4, 6, 8]), 0, np.inf)
    for force in itertools.product([-1, 0, 1, 3], repeat=3):
        wanted = np.array([*force, 0, 0, 0.0])
        problem = np.ones(30), matrix, wanted, wanted, limit
        _, x, _ = ours(*problem)
        assert matrix @ x == pytest.approx(wanted, abs=1e-6)
        assert x.sum() == pytest.approx(highs(*problem).fun, abs=1e-6)
