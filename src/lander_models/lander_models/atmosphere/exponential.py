"""An atmosphere whose density falls exponentially with height."""

import math

from lander_core.interfaces import Setting
from lander_core.params import NonNegative, Params, Positive


class ExponentialParams(Params):
    """The defaults reproduce the published burn at 67 to 100 km; they are no general model."""

    surface_density_kg_m3: NonNegative = 1.35
    """At the reference sphere, and below it."""
    scale_height_m: Positive = 6000.0
    """Height over which the density falls by a factor of e."""


class Exponential:
    """Isothermal air that turns with the planet."""

    Params = ExponentialParams

    def __init__(self, params: ExponentialParams, setting: Setting) -> None:
        self._surface_density = params.surface_density_kg_m3
        self._scale_height = params.scale_height_m

    def density(self, altitude_m: float) -> float:
        return self._surface_density * math.exp(-max(altitude_m, 0.0) / self._scale_height)
