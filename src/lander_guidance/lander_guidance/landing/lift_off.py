"""Rising straight up from the ground into a hover."""

import numpy as np

from lander_core.interfaces import Onboard, Progress
from lander_core.params import Positive
from lander_core.signals import Estimate
from lander_core.stages import ATTEND, NEXT, Record, kernel
from lander_design.landing.climb import plan_climb
from lander_guidance.engine import gravity_m_s2, main_engine
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.law import Advice, Law, unplanned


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
        gravity = gravity_m_s2(self.onboard, estimate)
        height, engine = self._settings.altitude_m - estimate.altitude_m, self._engine
        climb = plan_climb(
            height, gravity, estimate.mass_kg, engine.least_thrust_n, engine.thrust_n
        )
        if problem := climb.too_weak or climb.too_strong:
            return Advice(abort=problem)
        push, half_s = climb.acceleration_m_s2, max(climb.half_s, self.onboard.vehicle.cycle_s)
        pieces = np.zeros((2, 3, 3))
        pieces[:, 0, :2] = progress.site_frame.state(estimate)[0][:2]
        pieces[:, :, 2] = [
            [estimate.altitude_m, 0.0, 0.5 * push],
            [estimate.altitude_m + 0.5 * height, push * half_s, -0.5 * push],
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
