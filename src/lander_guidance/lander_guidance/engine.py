"""All the main engines as one, and what they and the propellant can still give."""

import math

import numpy as np

from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.propulsion import Propulsion
from lander_core.signals import Estimate


def main_engine(onboard: Onboard) -> Propulsion:
    if onboard.vehicle.propulsion is None:
        raise InputError("vehicle.engine: expected a main engine")
    return onboard.vehicle.propulsion


def thrust_range_n(onboard: Onboard) -> tuple[float, float]:
    """The least and the greatest that a law can ask for; both 0 without an engine."""
    engine = onboard.vehicle.propulsion
    return (engine.least_thrust_n, engine.thrust_n) if engine else (0.0, 0.0)


def acceleration_range(onboard: Onboard, estimate: Estimate) -> tuple[float, float]:
    """The least and the greatest from the engines, at their measured strength."""
    per_newton = float(np.linalg.norm(estimate.thrust_gain_body)) / estimate.mass_kg
    least_n, greatest_n = thrust_range_n(onboard)
    return least_n * per_newton, greatest_n * per_newton


def empty_kg(onboard: Onboard, released: int) -> float:
    """With no propellant, once this many payloads have left."""
    vehicle = onboard.vehicle
    return vehicle.mass_kg - vehicle.propellant_kg - released * vehicle.payloads.mass_kg


def velocity_left_m_s(onboard: Onboard, estimate: Estimate) -> float:
    """What the rest of the propellant would give at full thrust."""
    ratio = estimate.mass_kg / empty_kg(onboard, estimate.released)
    return main_engine(onboard).exhaust_speed_m_s * math.log(ratio)


def gravity_m_s2(onboard: Onboard, estimate: Estimate) -> float:
    """Which the engines must carry where the vehicle is."""
    return onboard.planet.gm_m3_s2 / float(estimate.position_inertial @ estimate.position_inertial)
