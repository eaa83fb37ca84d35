"""The analytic terminal law: constant thrust acceleration, with pitch and yaw linear in time.

It works in any frame whose z is up. Yaw runs from x towards y, and pitch is positive upwards.
docs/methods/powered-descent.md has the equations, whose letters are kept here.
"""

import math

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths import quaternion
from lander_core.maths.quaternion import Quat
from lander_core.maths.vector import UNIT_X, Vec, add_scaled, cross, dot, norm, scale, sub, unit

UP: Vec = (0.0, 0.0, 1.0)
ARRIVED_M = ARRIVED_M_S = 1e-6


def new_plan() -> Record:
    """`time_to_go` is negative until a solution has been found."""
    return record(
        time_to_go=-1.0, acceleration=0.0, yaw=0.0, pitch=0.0, yaw_rate=0.0, pitch_rate=0.0
    )


@kernel
def coefficients(d: Vec, v: Vec, v_target: Vec, g: float) -> tuple[float, float, float, float]:
    """Of the cubic a1 T³ + a2 T² + a3 T + a4 in the time to go."""
    change = sub(v_target, v)
    return (
        2.0 * g * (v[2] + v_target[2]),
        dot(change, change) - 4.0 * dot(v, v) - 4.0 * g * d[2],
        8.0 * dot(d, v),
        -4.0 * dot(d, d),
    )


@kernel
def falling_root(a1: float, a2: float, a3: float, a4: float) -> float:
    """The positive root at which the cubic decreases, or NaN. It starts negative, at a4.

    With a1 = 0 this is the quadratic's larger root. The smaller one first speeds towards the
    target and is never wanted.
    """
    if a1 == 0.0:
        discriminant = a3 * a3 - 4.0 * a2 * a4
        if a2 >= 0.0 or a3 <= 0.0 or discriminant < 0.0:
            return math.nan
        return (-a3 - math.sqrt(discriminant)) / (2.0 * a2)
    discriminant = a2 * a2 - 3.0 * a1 * a3
    if discriminant <= 0.0:
        return math.nan
    # The root lies beyond the peak, and before the trough if one follows.
    spread = math.sqrt(discriminant)
    low = a3 / (spread - a2) if a2 < 0.0 else -(a2 + spread) / (3.0 * a1)
    if low <= 0.0 or ((a1 * low + a2) * low + a3) * low + a4 < 0.0:
        return math.nan
    high = (spread - a2) / (3.0 * a1) if a1 > 0.0 else math.inf
    if a1 > 0.0 and ((a1 * high + a2) * high + a3) * high + a4 > 0.0:
        return math.nan
    root = min(1.5 * low, 0.5 * (low + high))
    for _ in range(100):  # Newton's method, kept inside the bracket
        value = ((a1 * root + a2) * root + a3) * root + a4
        step = value / ((3.0 * a1 * root + 2.0 * a2) * root + a3)
        if abs(step) <= 1e-12 * root:
            break
        low, high = (root, high) if value > 0.0 else (low, root)
        root = root - step if low < root - step < high else min(2.0 * root, 0.5 * (low + high))
    return root


@kernel
def solve(plan: Record, d: Vec, v: Vec, v_target: Vec, g: float, cubic: bool) -> bool:
    """Plan from velocity `v` to a target `d` away. With no solution the old plan stands."""
    if norm(d) < ARRIVED_M:
        arrived = norm(sub(v_target, v)) < ARRIVED_M_S
        if arrived:
            plan.time_to_go = plan.acceleration = plan.yaw_rate = plan.pitch_rate = 0.0
        return arrived
    a1, a2, a3, a4 = coefficients(d, v, v_target, g)
    T = falling_root(a1 if cubic else 0.0, a2, a3, a4)
    if math.isnan(T):
        return False
    A = add_scaled(sub(v_target, v), UP, g * T)
    B = add_scaled(add_scaled(d, v, -T), UP, 0.5 * g * T * T)
    C = add_scaled(scale(B, 3.0), A, -T)
    D = add_scaled(scale(A, T), B, -2.0)
    H = math.hypot(C[0], C[1])
    plan.time_to_go = T
    plan.acceleration = norm(A) / T
    plan.pitch = math.atan2(C[2], H)
    if 1e-9 * norm(C) >= H:  # vertical thrust has no yaw: keep the last
        plan.yaw_rate = plan.pitch_rate = 0.0
        return True
    plan.yaw = math.atan2(C[1], C[0])
    plan.yaw_rate = -3.0 * (A[0] * B[1] - A[1] * B[0]) / (H * H)
    plan.pitch_rate = (
        3.0 * (D[2] * H * H - C[2] * (C[0] * D[0] + C[1] * D[1])) / (T * dot(C, C) * H)
    )
    return True


@kernel
def hold(plan: Record, step: float) -> None:
    """Follow the plan for `step` seconds without solving again."""
    plan.yaw += plan.yaw_rate * step
    plan.pitch += plan.pitch_rate * step
    plan.time_to_go = max(plan.time_to_go - step, 0.0)


@kernel
def attitude(plan: Record, ahead: float) -> Quat:
    """From body axes into the planning frame, `ahead` seconds from now."""
    return quaternion.from_yaw_pitch(
        plan.yaw + plan.yaw_rate * ahead, plan.pitch + plan.pitch_rate * ahead
    )


@kernel
def body_rate(plan: Record) -> Vec:
    return (
        plan.yaw_rate * math.sin(plan.pitch),
        -plan.pitch_rate,
        plan.yaw_rate * math.cos(plan.pitch),
    )


@kernel
def thrust_acceleration(plan: Record, ahead: float) -> Vec:
    return scale(quaternion.rotate(attitude(plan, ahead), UNIT_X), plan.acceleration)


@kernel
def final_thrust(
    acceleration: float, time_to_go: float, mass: float, exhaust_speed: float
) -> float:
    """What constant acceleration leaves of the thrust, as the mass falls."""
    return acceleration * mass * math.exp(-acceleration * time_to_go / exhaust_speed)


@kernel
def unroll(position: Vec, velocity: Vec, gm: float, target_radius: float) -> tuple[Vec, Vec, float]:
    """Flatten the planet for planning: position, velocity and the gravity to plan with.

    `position` is from the planet's centre, with z through the target. The flat position is the
    arc at the target's radius, and the height above that radius.
    """
    radius = norm(position)
    level = (position[0], position[1], 0.0)
    arc = scale(unit(level), target_radius * math.atan2(norm(level), position[2]))
    local = quaternion.rotate_back(quaternion.shortest_arc(UP, unit(position)), velocity)
    shrink = target_radius / radius
    return (
        (arc[0], arc[1], radius - target_radius),
        (local[0] * shrink, local[1] * shrink, local[2]),
        gm / radius**2 - (local[0] ** 2 + local[1] ** 2) / (3.0 * radius),
    )


@kernel
def roll_up(planned: Vec, position: Vec, velocity: Vec, target_radius: float) -> Vec:
    """The thrust acceleration over the round planet that acts as `planned` does over the flat."""
    radius, up = norm(position), unit(position)
    climb = dot(velocity, up)
    level = cross(cross(up, velocity), up)
    stretch = radius / target_radius
    # True gravity and the centrifugal term, less the gravity that the plan assumed.
    radial = planned[2] - 2.0 * dot(level, level) / (3.0 * radius)
    local = (planned[0] * stretch, planned[1] * stretch, radial)
    command = quaternion.rotate(quaternion.shortest_arc(UP, up), local)
    return add_scaled(command, level, 2.0 * climb / radius)
