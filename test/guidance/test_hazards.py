import math

import numpy as np
import pytest

from lander_guidance.landing.hazards import Limits, assess, best_cell

LIMITS = Limits()
EAST, NORTH = np.meshgrid(*2 * [np.arange(-25, 25.1, 0.5)], indexing="ij")
BELOW = np.zeros(2)


def judged(heights):
    return assess(np.stack([EAST, NORTH, heights - 100], axis=-1), LIMITS)


def boulder(east, north):
    return np.maximum(0.6 - (EAST - east) ** 2 - (NORTH - north) ** 2, 0)


def place(cell):
    return np.array([EAST[cell], NORTH[cell]])


def test_slope_and_roughness_are_those_of_a_least_squares_plane():
    heights = 0.1 * EAST - 0.05 * NORTH + np.random.default_rng(1).normal(0, 0.05, EAST.shape)
    hazards, cell = judged(heights), (40, 63)
    near = np.hypot(EAST - EAST[cell], NORTH - NORTH[cell]) <= LIMITS.footprint_m
    basis = np.column_stack([EAST[near], NORTH[near], np.ones(near.sum())])
    plane = np.linalg.lstsq(basis, heights[near], rcond=None)[0]
    assert hazards.slope_deg[cell] == pytest.approx(math.degrees(math.atan(np.hypot(*plane[:2]))))
    assert hazards.roughness_m[cell] == pytest.approx(np.abs(heights[near] - basis @ plane).max())


def test_clear_ground_keeps_the_aim():
    aim = np.array([6.0, -3.0])
    assert place(best_cell(judged(0 * EAST), LIMITS, aim, 30)) == pytest.approx(aim)


def test_a_boulder_is_given_its_footprint_and_clearance_but_no_more():
    cell = best_cell(judged(boulder(0, 0)), LIMITS, BELOW, 30)
    assert np.hypot(*place(cell)) == pytest.approx(LIMITS.footprint_m + LIMITS.clearance_m, abs=1)


def test_reach_is_never_exceeded():
    hazards = judged(0.3 * np.minimum(EAST - 10, 0))  # steep but for the east
    assert place(best_cell(hazards, LIMITS, BELOW, 30))[0] > 12
    near = best_cell(hazards, LIMITS, BELOW, 8)
    assert np.hypot(*place(near)) <= 8
    assert hazards.severity[near] > 1


def test_ground_that_was_not_seen_is_not_trusted():
    hazards = judged(np.where(EAST < 5, np.nan, 0.0))
    assert place(best_cell(hazards, LIMITS, BELOW, 30))[0] >= 5 + LIMITS.footprint_m
    assert best_cell(hazards, LIMITS, BELOW, 5) is None


@pytest.mark.parametrize("points", [np.full((20, 20, 3), np.nan), np.zeros((20, 20, 3))])
def test_an_empty_scan_gives_no_site(points):
    assert best_cell(assess(points, LIMITS), LIMITS, BELOW, 30) is None


def test_a_scan_narrower_than_the_footprint_gives_no_site():
    points = np.stack([EAST, NORTH, 0 * EAST], axis=-1) / 1_000
    assert best_cell(assess(points, LIMITS), LIMITS, BELOW, 30) is None
