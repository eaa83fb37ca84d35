"""Hamilton quaternions, scalar first, as tuples for kernels.

`q_a_b` rotates vectors from frame b into frame a. Outside kernels, transforms3d uses the same
convention.
"""

import math
from typing import TypeAlias

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Array, Mat, Vec, add, add_scaled, cross, dot, norm, scale, unit

Quat: TypeAlias = tuple[float, float, float, float]


@kernel
def quat(a: Array) -> Quat:
    return (a[0], a[1], a[2], a[3])


@kernel
def multiply(p: Quat, q: Quat) -> Quat:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@kernel
def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


@kernel
def normalise(q: Quat) -> Quat:
    factor = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return (q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor)


@kernel
def rotate(q: Quat, a: Vec) -> Vec:
    axis = (q[1], q[2], q[3])
    twice = scale(cross(axis, a), 2.0)
    return add(add_scaled(a, twice, q[0]), cross(axis, twice))


@kernel
def rotate_back(q: Quat, a: Vec) -> Vec:
    return rotate(conjugate(q), a)


@kernel
def from_rotation_vector(rotation: Vec) -> Quat:
    angle = norm(rotation)
    factor = math.sin(0.5 * angle) / angle if angle > 1e-8 else 0.5
    return (math.cos(0.5 * angle), rotation[0] * factor, rotation[1] * factor, rotation[2] * factor)


@kernel
def to_rotation_vector(q: Quat) -> Vec:
    """Axis times angle, the short way round."""
    axis = (q[1], q[2], q[3])
    sine = norm(axis)
    factor = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine > 1e-12 else 2.0
    return scale(axis, factor if q[0] >= 0.0 else -factor)


@kernel
def to_matrix(q: Quat) -> Mat:
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def shortest_arc(start: Vec, end: Vec) -> Quat:
    """The smallest rotation that takes one unit vector to another."""
    halfway = add(start, end)
    if norm(halfway) < 1e-8:
        # Opposite vectors: any axis at right angles will do.
        other = (1.0, 0.0, 0.0) if abs(start[0]) < 0.9 else (0.0, 1.0, 0.0)
        axis = unit(cross(start, other))
        return (0.0, axis[0], axis[1], axis[2])
    halfway = unit(halfway)
    axis = cross(start, halfway)
    return normalise((dot(start, halfway), axis[0], axis[1], axis[2]))


@kernel
def from_yaw_pitch(yaw: float, pitch: float) -> Quat:
    """Point body X at this yaw (from x towards y) and pitch (positive towards +z)."""
    return multiply(
        (math.cos(0.5 * yaw), 0.0, 0.0, math.sin(0.5 * yaw)),
        (math.cos(0.5 * pitch), 0.0, -math.sin(0.5 * pitch), 0.0),
    )
