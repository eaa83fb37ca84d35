"""The law of examples/apollo_guidance as a stage, which runs inside the compiled loop."""

from lander_core import params
from lander_core.interfaces import Onboard
from lander_core.stages import NEXT, Record, Stage, kernel, record, scale, site_to_inertial, sub
from lander_guidance.steering import over_site, point_thrust, thrust_needed


class ApolloStage:
    kind = "guidance"

    class Params(params.Params):
        altitude_m: params.Positive = 40.0
        """Height above the site at which to come to rest."""
        duration_s: params.Positive = 62.0
        """Time allowed for getting there."""
        handover_s: params.Positive = 8.0
        """The gains grow without bound at the end, so stop this much early."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self.stage = Stage(step, record(**settings.model_dump()))


@kernel
def step(state: Record, bus: Record) -> int:
    frame = bus.progress.site_frame
    position, velocity = over_site(bus, frame)  # east, north, up
    to_go = sub((0.0, 0.0, state.altitude_m), position)
    t = state.duration_s - bus.progress.phase_time_s

    # The start of the path that ends at the target with no velocity and no acceleration.
    acceleration = sub(scale(to_go, 12 / t**2), scale(velocity, 6 / t))
    jerk = sub(scale(velocity, 18 / t**2), scale(to_go, 48 / t**3))

    jerk_inertial = site_to_inertial(frame, bus.estimate.time_s, jerk)
    point_thrust(bus, thrust_needed(bus, frame, acceleration), jerk_inertial)
    bus.demand.time_to_go_s = t
    bus.demand.done = t <= state.handover_s
    return NEXT
