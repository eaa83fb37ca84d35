"""An atmosphere whose density falls exponentially with height."""

import math

from lander_core.compiled.address import NEXT
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Setting
from lander_core.params import NonNegative, Params, Positive


class ExponentialParams(Params):
    """The defaults reproduce the published burn at 67 to 100 km; they are no general model."""

    surface_density_kg_m3: NonNegative = 1.35
    """At the reference sphere, and below it."""
    scale_height_m: Positive = 6000.0
    """Height over which the density falls by a factor of e."""


class Exponential(Model):
    """Isothermal air that turns with the planet."""

    Params = ExponentialParams

    def __init__(self, params: ExponentialParams, setting: Setting) -> None:
        state = record(
            surface_density=params.surface_density_kg_m3, scale_height=params.scale_height_m
        )
        super().__init__(Stage(_density, state, on=QUERY))


@kernel
def _density(state: Record, query: Record) -> int:
    height = max(query.altitude_m, 0.0)
    query.density = state.surface_density * math.exp(-height / state.scale_height)
    return NEXT
