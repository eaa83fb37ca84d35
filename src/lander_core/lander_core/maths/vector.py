"""Three-vectors and 3 x 3 matrices as tuples, which a kernel keeps in registers.

A kernel takes arrays, turns them into tuples with `vec`, and hands results back with `arr`
or `put`.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import kernel

Array: TypeAlias = NDArray[np.float64]
Vec: TypeAlias = tuple[float, float, float]
Mat: TypeAlias = tuple[Vec, Vec, Vec]

FLOAT = np.dtype(np.float64)
ZERO: Vec = (0.0, 0.0, 0.0)
UNIT_X: Vec = (1.0, 0.0, 0.0)


@kernel
def vec(a: Array) -> Vec:
    return (a[0], a[1], a[2])


@kernel
def mat(a: Array) -> Mat:
    return ((a[0, 0], a[0, 1], a[0, 2]), (a[1, 0], a[1, 1], a[1, 2]), (a[2, 0], a[2, 1], a[2, 2]))


@kernel
def put(target: Array, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        target[i] = values[i]


@kernel
def arr(values: tuple[float, ...]) -> Array:
    result = np.empty(len(values))
    put(result, values)
    return result


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


@kernel
def add_scaled(a: Vec, b: Vec, factor: float) -> Vec:
    """a + b * factor."""
    return (a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor)


@kernel
def by_axis(a: Vec, b: Vec) -> Vec:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    """The direction of `a`; zero for a zero vector."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > 0.0 else ZERO


@kernel
def apply(m: Mat, a: Vec) -> Vec:
    """The product m a."""
    return (dot(m[0], a), dot(m[1], a), dot(m[2], a))


@kernel
def apply_transposed(m: Mat, a: Vec) -> Vec:
    return add_scaled(add_scaled(scale(m[0], a[0]), m[1], a[1]), m[2], a[2])


@kernel
def invert_symmetric(m: Mat) -> Mat:
    first = cross(m[1], m[2])
    factor = 1.0 / dot(m[0], first)
    return (
        scale(first, factor),
        scale(cross(m[2], m[0]), factor),
        scale(cross(m[0], m[1]), factor),
    )


@kernel
def turn_about_z(a: Vec, angle: float) -> Vec:
    cosine, sine = math.cos(angle), math.sin(angle)
    return (cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2])


def all_finite(values: Array) -> bool:
    """Whether this one-dimensional array holds only numbers, and none so large as to overflow."""
    return math.isfinite(sum(values.tolist()))
