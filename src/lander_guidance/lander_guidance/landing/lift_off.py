"""Rising straight up from the ground into a hover."""

import math

import numpy as np

from lander_core.interfaces import Onboard, Progress
from lander_core.params import Positive
from lander_core.signals import Estimate
from lander_core.stages import ATTEND, NEXT, Record, kernel
from lander_guidance.engine import main_engine
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.law import Advice, Law, unplanned

_LEAST_THRUST_TO_WEIGHT = 1.04
_ROOM_USED = 0.5  # of the engine's range to either side of the weight; the rest is for feedback
_GREATEST_SHARE_OF_GRAVITY = 0.25
_LEAST_SHARE_OF_GRAVITY = 0.02


class LiftOff(Law):
    """Speeds up evenly for half of the climb, and slows down evenly for the other."""

    class Params(Feedback):
        altitude_m: Positive = 20.0
        """Height above the ground at which it comes to rest."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(_lift_off, onboard, follower=new_follower(settings, onboard), end_s=0.0)
        self._settings = settings
        self._engine = main_engine(onboard)

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        position = estimate.position_inertial
        gravity = self.onboard.planet.gm_m3_s2 / float(position @ position)
        weight_n, engine = gravity * estimate.mass_kg, self._engine
        if engine.thrust_n < _LEAST_THRUST_TO_WEIGHT * weight_n:
            return Advice(
                abort=f"{engine.thrust_n:,.0f} N cannot lift a weight of {weight_n:,.0f} N."
            )
        room = _ROOM_USED * min(engine.thrust_n - weight_n, weight_n - engine.least_thrust_n)
        if room < _LEAST_SHARE_OF_GRAVITY * weight_n:
            least = f"The least thrust, {engine.least_thrust_n:,.0f} N,"
            return Advice(abort=f"{least} would not let a weight of {weight_n:,.0f} N come down.")
        climb = self._settings.altitude_m - estimate.altitude_m
        push = math.copysign(min(room / weight_n, _GREATEST_SHARE_OF_GRAVITY) * gravity, climb)
        half_s = max(math.sqrt(climb / push), self.onboard.vehicle.cycle_s)
        pieces = np.zeros((2, 3, 3))
        pieces[:, 0, :2] = progress.site_frame.state(estimate)[0][:2]
        pieces[:, :, 2] = [
            [estimate.altitude_m, 0.0, 0.5 * push],
            [estimate.altitude_m + 0.5 * climb, push * half_s, -0.5 * push],
        ]
        self._path = set_path(self.state.follower, pieces, estimate.time_s, 2.0 * half_s)
        self.state.end_s = estimate.time_s + 2.0 * half_s
        return None


@kernel
def _lift_off(state: Record, bus: Record) -> int:
    if unplanned(state):
        return ATTEND
    demand, altitude = bus.demand, bus.estimate.altitude_m
    follow(state.follower, bus, bus.progress.site_frame, altitude)
    demand.hold_attitude = altitude != 0.0  # thrusters would only push against the legs
    demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    demand.done = demand.time_to_go_s < 1.5 * state.cycle_s
    return NEXT
