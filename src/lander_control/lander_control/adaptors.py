"""Stages for attitude laws and allocators that are written in plain NumPy."""

import numpy as np

from lander_core.assembly.plugins import Unsound
from lander_core.compiled.bus import Bus
from lander_core.compiled.stage import Stage
from lander_core.control import Allocator, AttitudeError, AttitudeLaw, PulseRequest
from lander_core.maths.vector import Array


def law_adaptor(law: AttitudeLaw, bus: Bus) -> Stage:
    given, bounds = bus.record["attitude_error"], bus.record["rate_bounds"]
    error = AttitudeError(given["q_target_body"], given["rate_body"])
    return Stage(attend=lambda _: _put(bounds, law.rate_bounds(error)))


def allocator_adaptor(allocator: Allocator, bus: Bus) -> Stage:
    given, count = bus.record["request"], bus.record["thruster_count"]
    times, delta_v = bus.record["on_times_s"][:count], given["delta_v_body"]
    request = PulseRequest(
        given["lower_rad_s"],
        given["upper_rad_s"],
        given["linear_m_s2"][:count],
        given["angular_rad_s2"][:count],
        given["available"][:count].view(bool),
    )

    def attend(_: Bus) -> None:
        request.delta_v_body = delta_v if given["has_delta_v"] else None
        request.axial_only = bool(given["axial_only"])
        _put(times, allocator.on_times(request))

    return Stage(attend=attend)


def _put(target: Array, answer: object) -> None:
    """Accept any sequence of real numbers that has the right shape."""
    try:
        array = np.asarray(answer)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        found = type(answer).__name__
        raise Unsound(f"returned a {found}; expected numbers of shape {target.shape}")
    if array.shape != target.shape:
        raise Unsound(f"returned shape {array.shape}; expected {target.shape}")
    target[...] = array
