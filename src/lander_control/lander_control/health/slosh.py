"""How far the liquid's swing may spoil a window's residuals.

A pendulum of weight W that swings by θ pushes sideways with about W θ, and along the axis with up
to 3 W θ², though at most three times as hard as sideways. That matters only in a wide swing. Even a
gentle one gives a torque, which could pass for that of a dead thruster. Any sideways force may be
the liquid's, so a thruster must show in the other four channels. Until the first burn, nothing has
set the liquid swinging.
"""

import math

import numpy as np

from lander_control.memory import link_to, linked
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import put
from lander_core.vehicle import Vehicle

_GENTLE_RAD = 0.2
_TYPICAL = 0.6  # share of the most that ever swings
_LEAST_THRUST_SHARE = 0.3  # so that the tail of a burn does not make every swing seem wide
_TORQUE_SHARE = 0.2  # of the sideways force on the longest arm, one sigma
_MEMORY_S = 30.0


def slosh_allowance(vehicle: Vehicle, window: Record) -> Stage:
    """It keeps the window's `slosh_force` and `slosh_torque`."""
    loads = np.linspace(0.0, vehicle.full_load_kg, 21)
    swinging = sum(tank.pendulum(loads, vehicle.full_load_kg)[0] for tank in vehicle.tanks)
    centre = vehicle.properties_at(vehicle.mass_kg)[1]
    state = record(
        window=link_to(window),
        swinging_share=_TYPICAL * np.max(swinging / (vehicle.dry_mass_kg + loads)),
        least_thrust=_LEAST_THRUST_SHARE
        * (vehicle.engine.thrust_n if vehicle.engine else math.inf),
        arm=max(math.dist(tank.position_m, centre) + tank.radius_m for tank in vehicle.tanks),
        stirred=False,
        heave=0.0,  # the greatest of late
    )
    return Stage(_allow_for_slosh, state)


@kernel
def _allow_for_slosh(state: Record, bus: Record) -> int:
    window = linked(state.window)
    state.stirred |= window.thrust > 0.0 or bus.demand.has_delta_v
    if not state.stirred:
        return NEXT
    weight = state.swinging_share * max(window.thrust, state.least_thrust)
    sideways = math.hypot(window.force[1], window.force[2])
    heave = min(3.0 * weight * ((sideways / weight) ** 2 - _GENTLE_RAD**2), 3.0 * sideways)
    state.heave *= math.exp(-window.length / _MEMORY_S)
    if heave > state.heave:  # never for a NaN
        state.heave = heave
    tipping = (state.heave + _TORQUE_SHARE * sideways) * state.arm
    put(window.slosh_force, (state.heave, sideways, sideways))
    put(window.slosh_torque, (state.heave * state.arm, tipping, tipping))
    return NEXT
