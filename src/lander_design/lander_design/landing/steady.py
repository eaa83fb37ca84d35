"""Braking at a steady thrust, for an engine too weak for the analytic law's steady acceleration.

Height and cross-range are cubics in time that end at the gate. What they leave of the thrust slows
the vehicle. The gate's speed then fixes the time to go, and its distance fixes the thrust.
Horizontal lengths and speeds are those of the unrolled planet, at the gate's radius.
"""

import math
from typing import NamedTuple

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Vec

_STEPS = 12
_NUDGE = 1e-4  # relative, for the derivatives
_LEAST_LEVEL_SHARE = 0.2  # of the thrust, which keeps a hopeless burn's equations smooth


class Burn(NamedTuple):
    gm: float
    gate_radius: float
    ground_speed: float  # inertial, of the ground along the approach
    exhaust_speed: float  # infinite for a steady acceleration
    to_gate: Vec  # forward, left and up
    velocity: Vec
    gate_velocity: Vec


@kernel
def _cubic(burn: Burn, axis: int, T: float, t: float) -> tuple[float, float, float]:
    """The distance left to the gate on this axis at time t, the speed and the acceleration."""
    gap, first, last = burn.to_gate[axis], burn.velocity[axis], burn.gate_velocity[axis]
    a = (6.0 * gap / T - 4.0 * first - 2.0 * last) / T
    jerk = (6.0 * (first + last) - 12.0 * gap / T) / (T * T)
    moved = t * (first + t * (a / 2.0 + t * jerk / 6.0))
    return gap - moved, first + t * (a + t * jerk / 2.0), a + t * jerk


@kernel
def motion(burn: Burn, W: float, T: float, t: float, forward: float) -> tuple[Vec, float]:
    """The acceleration at time t, and the share of the thrust that points up.

    W is the thrust acceleration at time 0, and `forward` the speed at time t.
    """
    below_gate, climb, upwards = _cubic(burn, 2, T, t)
    sideways = _cubic(burn, 1, T, t)[2]
    radius = burn.gate_radius - below_gate
    stretch = radius / burn.gate_radius
    speed = forward * stretch + burn.ground_speed
    thrust = W / (1.0 - W * t / burn.exhaust_speed)
    lift = upwards + burn.gm / (radius * radius) - speed * speed / radius
    left = thrust * thrust - lift * lift - sideways * sideways
    level = max(math.sqrt(max(left, 0.0)), _LEAST_LEVEL_SHARE * thrust)
    return (-(level + 2.0 * speed * climb / radius) / stretch, sideways, upwards), lift / thrust


@kernel
def predict(burn: Burn, W: float, T: float) -> tuple[float, float, float]:
    """How much too fast and too far the burn ends, and the most of its thrust that lift takes."""
    step, forward, flown, most = T / _STEPS, burn.velocity[0], 0.0, 0.0
    slowing = motion(burn, W, T, 0.0, forward)[0][0]
    for index in range(_STEPS):
        acceleration, share = motion(burn, W, T, (index + 0.5) * step, forward + slowing * step / 2)
        slowing, most = acceleration[0], max(most, abs(share))
        flown += (forward + slowing * step / 2.0) * step
        forward += slowing * step
    return forward - burn.gate_velocity[0], flown - burn.to_gate[0], most


@kernel
def solve(burn: Burn, W: float, T: float, least: float, most: float) -> tuple[float, float, float]:
    """W between these limits, the time to go, and the overshoot that the limits leave.

    Newton's method starts from the W and T given, or from the rocket equation if T is not positive.
    The time to go is NaN if there is no solution.
    """
    W, change = min(max(W, least), most), burn.velocity[0] - burn.gate_velocity[0]
    if change <= 0.0:
        return W, math.nan, 0.0
    if not T > 0.0:
        T = change / W / (1.0 + 0.5 * change / burn.exhaust_speed)
    for _ in range(30):
        T = min(T, 0.9 * burn.exhaust_speed / W)
        fast, far, _ = predict(burn, W, T)
        fast_T, far_T, _ = predict(burn, W, T * (1.0 + _NUDGE))
        fast_T, far_T = (fast_T - fast) / _NUDGE, (far_T - far) / _NUDGE
        if fast_T >= 0.0:
            break
        stronger = fast_W = far_W = 0.0
        if least < most:
            fast_W, far_W, _ = predict(burn, W * (1.0 + _NUDGE), T)
            fast_W, far_W = (fast_W - fast) / _NUDGE, (far_W - far) / _NUDGE
            slope = min(far_W - far_T * fast_W / fast_T, -1e-9)
            stronger = min(max((far_T * fast / fast_T - far) / slope, -0.2), 0.2)
            stronger = min(max(stronger, least / W - 1.0), most / W - 1.0)
        longer = min(max(-(fast + fast_W * stronger) / fast_T, -0.3), 0.3)
        W, T = W * (1.0 + stronger), T * (1.0 + longer)
        if abs(stronger) + abs(longer) < 2e-3:
            return W, T, far + far_W * stronger + far_T * longer
    return W, math.nan, 0.0
