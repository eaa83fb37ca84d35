"""Environment plugins as models, so that one that raises or returns NaN is named at once."""

from typing import Any

import numpy as np

from lander_core.assembly.plugins import Choice, Unsound
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.stage import Stage, stage_of
from lander_core.maths.vector import Array, all_finite


class Guarded(Model):
    """Stands for a gravity, terrain or atmosphere plugin, whether a stage or plain NumPy."""

    def __init__(self, choice: Choice, plugin: Any) -> None:
        self._choice, self.plugin = choice, plugin
        super().__init__(stage_of(plugin, choice.failure, self._adaptor, QUERY))

    def heights(self, points_fixed: Array) -> Array:
        if self.stage.step is not None:
            return super().heights(points_fixed)
        try:
            return _numbers(self.plugin.heights(points_fixed), len(points_fixed), "heights")
        except Exception as error:
            raise self._choice.failure(error) from error

    def _adaptor(self, plugin: Any) -> Stage:
        def attend(_: object) -> None:
            query, point = self._query, self._query["position_fixed"].copy()
            if self._choice.kind == "gravity":
                query["acceleration"] = _numbers(plugin.acceleration(point[0]), 3, "acceleration")
            elif self._choice.kind == "terrain":
                query["height_m"] = _numbers(plugin.heights(point), 1, "heights")
            else:
                query["density"] = float(plugin.density(query["altitude_m"].item()))

        return Stage(attend=attend, on=QUERY)


def _numbers(answer: object, count: int, method: str) -> Array:
    values = np.asarray(answer, dtype=float)
    if values.shape != (count,) or not all_finite(values):
        raise Unsound(f"returned NaN or a wrong shape from {method}()")
    return values
