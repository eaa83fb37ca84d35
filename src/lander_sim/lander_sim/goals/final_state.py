"""The figures that every flight's result has, whatever its goal."""

import numpy as np

from lander_core.planet import Planet
from lander_core.truth import Truth


def final_figures(planet: Planet, truth: Truth, aloft: bool, lands: bool) -> dict[str, float]:
    """A lander that is stopped on its way down is in no orbit, unless that clears the ground."""
    figures = {"propellant_left_kg": max(truth.propellant_kg, 0.0)}
    if aloft and ((height_m := periapsis_m(planet, truth)) > 0.0 or not lands):
        figures["periapsis_m"] = height_m
    return figures


def periapsis_m(planet: Planet, truth: Truth) -> float:
    """Of the two-body orbit through this state, above the reference sphere."""
    position, velocity, gm = truth.position_inertial, truth.velocity_inertial, planet.gm_m3_s2
    momentum = np.cross(position, velocity)
    eccentricity = np.cross(velocity, momentum) / gm - position / np.linalg.norm(position)
    return float(momentum @ momentum / gm / (1.0 + np.linalg.norm(eccentricity))) - planet.radius_m
