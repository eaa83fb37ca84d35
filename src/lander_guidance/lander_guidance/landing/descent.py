"""The vertical descent: a cubic in height, or one timed burn for a vehicle that cannot hover."""

import math
from typing import Annotated

import numpy as np

from lander_core.interfaces import Onboard, Progress
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate
from lander_core.stages import ATTEND, NEXT, ZERO, Record, kernel, norm, vec
from lander_guidance.engine import acceleration_range, gravity_m_s2, main_engine
from lander_guidance.landing.low_flight import (
    Feedback,
    cannot_hover,
    follow,
    new_follower,
    pursue,
    sense_height,
    set_path,
)
from lander_guidance.law import Law, unplanned

_RANGE_KEPT = 0.2  # of the decelerations that the engine can give, at each end, for feedback
_STOPPED_SHARE = 0.3  # of the final speed, below which a vehicle is about to climb


class Descend(Law):
    """Sinks over the site, with height a cubic in time or at a steady deceleration."""

    class Params(Feedback):
        altitude_m: NonNegative = 0.5
        """Height above the ground at which it is done. At 0 it stays powered until contact."""
        final_speed_m_s: NonNegative = 0.7
        """Downwards at that height. It goes on at this speed if the ground is lower."""
        duration_s: Annotated[Positive, AUTO] = 30.0
        """Planned time to that height. It is stretched if the engine cannot throttle so low."""
        deceleration_m_s2: NonNegative = 0.0
        """Above 0, fly one timed burn at about this deceleration, in place of the cubic. A vehicle
        that comes in too slowly for it falls with its engine off until the burn is due."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(
            _timed_burn if settings.deceleration_m_s2 else _cubic,
            onboard,
            follower=new_follower(settings, onboard),
            end_s=0.0,
            altitude_m=settings.altitude_m,
            final_speed_m_s=settings.final_speed_m_s,
            deceleration=0.0,
            least_deceleration=0.0,
            lead_s=main_engine(onboard).lag_s + onboard.vehicle.cycle_s,
            burning=True,
        )
        self._settings = settings

    def plan(self, estimate: Estimate, progress: Progress) -> None:
        settings, state, gravity = self._settings, self.state, gravity_m_s2(self.onboard, estimate)
        least, most = (push - gravity for push in acceleration_range(self.onboard, estimate))
        drop = settings.altitude_m - estimate.altitude_m
        first, last = progress.site_frame.state(estimate)[1][2], -settings.final_speed_m_s
        if planned := settings.deceleration_m_s2:
            needed = (min(first, 0.0) ** 2 - last**2) / max(-2.0 * drop, 1e-3)
            kept = _RANGE_KEPT * min(most - least, planned)
            state.deceleration = max(min(needed, most - kept), least + kept, 0.5 * planned)
            state.least_deceleration = least
            return
        # From rest the cubic starts down at 6 drop / T². Leave a fifth of the room for feedback.
        room = -0.8 * least
        time = max(settings.duration_s, math.sqrt(6.0 * abs(drop) / room) if room > 0.0 else 0.0)
        coefficients = np.zeros((4, 3))
        coefficients[:, 2] = [
            estimate.altitude_m,
            first,
            (3.0 * drop / time - 2.0 * first - last) / time,
            (first + last - 2.0 * drop / time) / time**2,
        ]
        self._path = set_path(state.follower, coefficients[None], estimate.time_s, time)
        state.end_s = estimate.time_s + time


@kernel
def _cubic(state: Record, bus: Record) -> int:
    if unplanned(state):
        return ATTEND
    demand, altitude = bus.demand, bus.estimate.altitude_m
    follow(state.follower, bus, bus.progress.site_frame, altitude)
    demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    if state.final_speed_m_s == 0.0:
        demand.done = demand.time_to_go_s < 1.5 * state.cycle_s
    elif state.altitude_m > 0.0:
        demand.done = altitude <= state.altitude_m + state.final_speed_m_s * state.cycle_s
    return NEXT


@kernel
def _timed_burn(state: Record, bus: Record) -> int:
    """Hold the speed from which a steady deceleration ends at the final height and speed."""
    if unplanned(state):
        return ATTEND
    follower, demand, frame = state.follower, bus.demand, bus.progress.site_frame
    sense_height(follower, bus, frame, bus.estimate.altitude_m)
    left, speed, last = follower.height - state.altitude_m, -follower.climb, state.final_speed_m_s
    wanted = math.sqrt(last**2 + 2.0 * state.deceleration * max(left, 0.0))
    slowing = state.deceleration * min(max(speed, 0.0) / wanted, 1.5) if left > 0.0 else 0.0
    goal = (0.0, 0.0, follower.height)
    pursue(follower, bus, frame, goal, (0.0, 0.0, -wanted), (0.0, 0.0, slowing), ZERO)

    if not cannot_hover(follower, bus, frame):
        state.burning = True
    elif state.burning:
        # Shut down if it is about to climb, or if even the least thrust would stop it too high.
        stopping = speed * speed / (2.0 * max(state.least_deceleration, 1e-3))
        too_high = speed < 0.7 * wanted and stopping < 0.7 * left - 1.0
        state.burning = speed - state.least_deceleration * state.lead_s > _STOPPED_SHARE * last
        state.burning = state.burning and not too_high
    else:
        gravity = frame.gm / norm(vec(frame.origin)) ** 2
        coming = speed + (gravity + state.deceleration) * state.lead_s
        state.burning = coming > max(wanted, 2.0 * last)
    if not state.burning:
        demand.thrust_n = 0.0
    demand.time_to_go_s = (wanted - last) / state.deceleration
    if state.altitude_m > 0.0:
        demand.done = left <= speed * state.cycle_s or (
            not state.burning and left < state.altitude_m
        )
    return NEXT
