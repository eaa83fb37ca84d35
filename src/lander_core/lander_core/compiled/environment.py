"""Gravity, terrain and atmosphere, as stages that a kernel asks by address."""

import math
from typing import Any

import numpy as np

from lander_core.compiled.address import NEXT, Hook, ask, call, reference, reference_to, referred
from lander_core.compiled.fields import from_bytes, keeping
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.layouts import COUNT, FLAG, NUMBER, VECTOR
from lander_core.compiled.stage import Stage
from lander_core.errors import ComponentError
from lander_core.maths.vector import ZERO, Array, Vec, put, vec

QUERY = layout(
    position_fixed=VECTOR,  # asked of gravity and terrain
    altitude_m=NUMBER,  # asked of an atmosphere
    acceleration=VECTOR,  # the answers, as `lander_core.interfaces` defines them
    height_m=NUMBER,
    density=NUMBER,
)
"""What the step of such a model is handed in place of the bus."""

_HANDLE = layout(present=FLAG, cell=COUNT, attend=COUNT, query=reference_to(QUERY))


class Model:
    """A model's stage, with the methods by which Python asks it. Kernels use its `handle`."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self._query = np.zeros(1, (np.record, QUERY))
        self.record = self._query[0]
        self._hook = Hook(self._answer)
        self.handle = record(
            present=True,
            cell=stage.address,
            attend=self._hook.address,
            query=reference(self._query),
        )

    def acceleration(self, position_fixed: Array) -> Array:
        self._query["position_fixed"] = position_fixed
        self._answer()
        return np.array(self._query["acceleration"][0])

    def heights(self, points_fixed: Array) -> Array:
        heights = np.empty(len(points_fixed))
        _heights(self.handle, np.array(points_fixed, float, order="C"), heights)
        return heights

    def density(self, altitude_m: float) -> float:
        self._query["altitude_m"] = altitude_m
        self._answer()
        return float(self._query["density"][0])

    def _answer(self) -> None:
        self.stage.run(self)
        *_, acceleration, height, density = self._query.item(0)
        if not (math.isfinite(sum(acceleration.tolist()) + height + density) and density >= 0.0):
            problem = "returned NaN" if density >= 0.0 else f"returned a density of {density}"
            raise self.stage.blame(problem) if self.stage.blame else ComponentError(problem)


def handle_of(model: Any) -> Record:
    """For a field of a stage's state, from a model of `Onboard` or `World`, which may be None."""
    if model is None:
        return blank(_HANDLE)
    return from_bytes(keeping(model.handle.tobytes(), model), model.handle.dtype)


@kernel
def _answered(model: Record, query: Record) -> bool:
    """Python steps in for a plain plugin, for rare work, and to name a plugin that has failed."""
    if call(model.cell, query) == NEXT:
        x, y, z = vec(query.acceleration)
        if math.isfinite(x + y + z + query.height_m + query.density) and query.density >= 0.0:
            return True
    return ask(model.attend) == NEXT


@kernel
def gravity_at(gravity: Record, position_fixed: Vec) -> Vec:
    """All of gravitation, in planet-fixed axes. The model must be `present`."""
    query = referred(gravity.query)[0]
    put(query.position_fixed, position_fixed)
    return vec(query.acceleration) if _answered(gravity, query) else ZERO


@kernel
def ground_height(terrain: Record, point_fixed: Vec) -> float:
    """Above the reference sphere; 0 without a model."""
    if not terrain.present:
        return 0.0
    query = referred(terrain.query)[0]
    put(query.position_fixed, point_fixed)
    return float(query.height_m) if _answered(terrain, query) else 0.0


@kernel
def air_density(atmosphere: Record, altitude_m: float) -> float:
    """In kg/m³; 0 without a model."""
    if not atmosphere.present:
        return 0.0
    query = referred(atmosphere.query)[0]
    query.altitude_m = altitude_m
    return float(query.density) if _answered(atmosphere, query) else 0.0


@kernel
def _heights(terrain: Record, points_fixed: Array, heights: Array) -> None:
    for n in range(len(heights)):
        heights[n] = ground_height(terrain, vec(points_fixed[n]))
