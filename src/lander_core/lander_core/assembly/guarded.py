"""Environment plugins wrapped so that one that raises or returns NaN is named at once."""

import math
from typing import Any

import numpy as np

from lander_core.assembly.plugins import Choice
from lander_core.maths.vector import Array, all_finite


class Guarded:
    """Stands for a gravity, terrain or atmosphere plugin."""

    def __init__(self, choice: Choice, plugin: Any) -> None:
        self._choice = choice
        self._plugin = plugin

    def acceleration(self, position_fixed: Array) -> Array:
        return self._numbers("acceleration", position_fixed, 3)

    def heights(self, points_fixed: Array) -> Array:
        return self._numbers("heights", points_fixed, len(points_fixed))

    def density(self, altitude_m: float) -> float:
        try:
            value = float(self._plugin.density(altitude_m))
        except Exception as error:
            raise self._choice.failure(error) from error
        if not 0.0 <= value < math.inf:
            raise self._choice.failure(f"returned a density of {value}")
        return value

    def _numbers(self, method: str, argument: Array, count: int) -> Array:
        try:
            values = np.asarray(getattr(self._plugin, method)(argument), dtype=float)
        except Exception as error:
            raise self._choice.failure(error) from error
        if values.shape != (count,) or not all_finite(values):
            raise self._choice.failure(f"returned NaN or a wrong shape from {method}()")
        return values
