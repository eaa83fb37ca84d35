"""The main engine, for laws that cannot do without one."""

from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.propulsion import Engine


def main_engine(onboard: Onboard) -> Engine:
    if onboard.vehicle.engine is None:
        raise InputError("vehicle.engine: expected a main engine")
    return onboard.vehicle.engine
