"""The stage that makes the estimated altitude that of the pads, for a vehicle with legs."""

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import CONTACT
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_models.mass import centre_at, mass_model


def footing(onboard: Onboard) -> list[Stage]:
    """It follows the plugin. The altitude is exactly 0 in a cycle in which a pad has touched."""
    vehicle = onboard.vehicle
    if vehicle.legs is None:
        return []
    state = record(
        masses=mass_model(vehicle),
        foot_x=vehicle.legs.foot_x_m,
        # No sample has arrived before this cycle.
        standing_until=vehicle.measurement_delay_cycles if onboard.on_legs else 0,
    )
    return [Stage(_lower_to_pads, state)]


@kernel
def _lower_to_pads(state: Record, bus: Record) -> int:
    estimate, touching = bus.estimate, bus.cycle.index < state.standing_until
    for n in range(bus.sensor_count):
        sample = bus.samples[n]
        touching |= sample.usable and sample.kind == CONTACT and sample.pads != 0
    standing_height = centre_at(state.masses, estimate.mass_kg)[0] - state.foot_x
    estimate.altitude_m = 0.0 if touching else estimate.altitude_m - standing_height
    return NEXT
