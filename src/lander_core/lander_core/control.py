"""Plugin protocols for attitude laws and allocators, and what each is given.

Both are built as `Plugin(params, onboard)`. Everything is in body axes, SI units and radians, and
is predicted for the moment at which this cycle's command reaches the valves. The controller
refills the same arrays each cycle: read them, never write to them, and copy what you keep. A
plugin may likewise return the same array each cycle.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lander_core.maths.vector import Array

__all__ = ["Allocator", "AttitudeError", "AttitudeLaw", "PulseRequest"]


@dataclass(slots=True)
class AttitudeError:
    q_target_body: Array  # the short way round: its scalar is never negative
    rate_body: Array  # the body's rate less the target's


class AttitudeLaw(Protocol):
    def rate_bounds(self, error: AttitudeError) -> Array:
        """The least and the greatest change of the rate error in this cycle, as (2, 3) rad/s.

        The controller adds what it takes to cancel disturbances and to accelerate with the target.
        """


@dataclass(slots=True)
class PulseRequest:
    """Rows are thrusters, in layout order."""

    lower_rad_s: Array  # the thrusters should change the rate by at least this
    upper_rad_s: Array  # and by at most this
    linear_m_s2: Array  # (n, 3) acceleration from each open thruster
    angular_rad_s2: Array  # (n, 3)
    available: NDArray[np.bool_]  # (n,) False for an isolated thruster
    delta_v_body: Array | None = None  # the whole velocity change that is still owed
    axial_only: bool = False  # make that change along X alone


class Allocator(Protocol):
    def on_times(self, request: PulseRequest) -> Array:
        """Each thruster's on-time in this cycle, as (n,) s.

        The controller rounds them to what the valves allow, and keeps isolated thrusters shut.
        """
