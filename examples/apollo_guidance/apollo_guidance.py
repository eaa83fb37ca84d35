"""Apollo-style guidance: acceleration quadratic in time, solved again in each cycle."""

import numpy as np

from lander_core import params
from lander_core.interfaces import Onboard, Progress
from lander_core.signals import Demand, Estimate
from lander_guidance.steering import steer


class Apollo:
    class Params(params.Params):
        altitude_m: params.Positive = 40.0
        """Height above the site at which to come to rest."""
        duration_s: params.Positive = 62.0
        """Time allowed for getting there."""
        handover_s: params.Positive = 8.0
        """The gains grow without bound at the end, so stop this much early."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self.settings = settings
        self.gm = onboard.planet.gm_m3_s2

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        position, velocity = progress.site_frame.state(estimate)  # east, north, up
        target = np.array([0.0, 0.0, self.settings.altitude_m])
        t = self.settings.duration_s - progress.phase_time_s

        # The start of the path that ends at the target with no velocity and no acceleration.
        acceleration = 12 * (target - position) / t**2 - 6 * velocity / t
        jerk = 18 * velocity / t**2 - 48 * (target - position) / t**3

        r = estimate.position_inertial
        gravity = -self.gm * r / np.linalg.norm(r) ** 3
        demand = steer(
            progress.site_frame.to_inertial(acceleration, estimate.time_s) - gravity,
            estimate,
            progress.previous,
            progress.site_frame.to_inertial(jerk, estimate.time_s),
        )
        demand.time_to_go_s = t
        demand.done = t <= self.settings.handover_s
        return demand
