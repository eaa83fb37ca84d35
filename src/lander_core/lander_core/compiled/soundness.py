"""Cheap checks on what a navigation or guidance plugin returns."""

import math

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Array, dot, vec

UNSOUND = "returned NaN, a vector of the wrong length or a quaternion that is not of unit length"


@kernel
def is_sound(attitude: Array, first: Array, second: Array, third: Array) -> bool:
    """Whether these are a unit quaternion and three finite three-vectors."""
    if len(attitude) != 4 or len(first) != 3 or len(second) != 3 or len(third) != 3:
        return False
    length = dot(vec(attitude), vec(attitude)) + attitude[3] ** 2
    squares = (
        dot(vec(first), vec(first)) + dot(vec(second), vec(second)) + dot(vec(third), vec(third))
    )
    return bool(abs(length - 1.0) < 1e-3) and math.isfinite(squares)
