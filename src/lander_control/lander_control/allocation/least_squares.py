"""Clipped least squares: the usual baseline, and an example of a plugin in plain NumPy."""

import numpy as np

from lander_control.allocation.thresholds import Thresholds
from lander_control.allocation.timing import pulse_window_s
from lander_core.control import PulseRequest
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array


class LeastSquares:
    """Takes the pseudo-inverse's on-times and drops the negative ones. A baseline only."""

    class Params(Thresholds):
        pass

    def __init__(self, params: Params, onboard: Onboard) -> None:
        self._params = params
        self._window_s = pulse_window_s(onboard.vehicle)
        self._burning = False

    def on_times(self, request: PulseRequest) -> Array:
        owed = np.zeros(3) if request.delta_v_body is None else request.delta_v_body
        if request.axial_only:
            owed = owed * (1.0, 0.0, 0.0)
        threshold = self._params.stop_m_s if self._burning else self._params.start_m_s
        self._burning = bool(np.linalg.norm(owed) > threshold)

        effects = np.hstack([request.linear_m_s2, request.angular_rad_s2])
        inverse = np.linalg.pinv(effects.T * request.available)
        # Thrusters come in opposed pairs, so dropping the negative times drops half the effect.
        turning = 2.0 * inverse[:, 3:] @ np.clip(0.0, request.lower_rad_s, request.upper_rad_s)
        pushing = 2.0 * inverse[:, :3] @ (owed * self._burning)
        # Without this, a large velocity change would saturate every valve and drown the turning.
        pushing *= self._window_s / max(pushing.max(), self._window_s)
        times: Array = np.clip(turning + pushing, 0.0, self._window_s)
        return times
