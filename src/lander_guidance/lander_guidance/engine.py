"""All the main engines as one, for laws that cannot do without them."""

from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.propulsion import Propulsion


def main_engine(onboard: Onboard) -> Propulsion:
    if onboard.vehicle.propulsion is None:
        raise InputError("vehicle.engine: expected a main engine")
    return onboard.vehicle.propulsion


def thrust_range_n(onboard: Onboard) -> tuple[float, float]:
    """The least and the greatest that a law can ask for; both 0 without an engine."""
    engine = onboard.vehicle.propulsion
    return (engine.least_thrust_n, engine.thrust_n) if engine else (0.0, 0.0)
