"""The figures that every flight's result has, whatever its goal."""

from lander_core.compiled.plain import plain
from lander_core.planet import Planet
from lander_core.truth import Truth
from lander_models.free_flight import periapsis_radius


def final_figures(planet: Planet, truth: Truth, aloft: bool, lands: bool) -> dict[str, float]:
    """A lander that is stopped on its way down is in no orbit, unless that clears the ground."""
    figures = {"propellant_left_kg": max(truth.propellant_kg, 0.0)}
    if aloft and ((height_m := periapsis_m(planet, truth)) > 0.0 or not lands):
        figures["periapsis_m"] = height_m
    return figures


def periapsis_m(planet: Planet, truth: Truth) -> float:
    """Of the two-body orbit through this state, above the reference sphere."""
    position, velocity = truth.position_inertial.tolist(), truth.velocity_inertial.tolist()
    return plain(periapsis_radius)(planet.gm_m3_s2, position, velocity) - planet.radius_m
