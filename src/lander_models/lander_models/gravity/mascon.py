"""A buried point mass on top of the planet's own."""

import numpy as np

from lander_core import params as base
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.errors import InputError
from lander_core.interfaces import Setting
from lander_core.maths.vector import Array, add, arr, sub, vec
from lander_core.planet import point_mass_gravity


class Mascon:
    """Point-mass gravity plus one mass concentration, placed from the scenario's site."""

    class Params(base.Params):
        gm_m3_s2: float = 3e7
        """Gravitational parameter of the excess mass; negative for a deficit."""
        depth_m: base.Positive = 100_000.0
        """Below the reference sphere."""
        east_m: float = -170_000.0
        """From the site, along the sphere. The default lies under an eastward braking burn."""
        north_m: float = 0.0
        """From the site, along the sphere."""

    def __init__(self, params: Params, setting: Setting) -> None:
        radius = setting.planet.radius_m
        if params.depth_m > radius:
            raise InputError(f"expected depth_m to be at most the planet's radius, {radius:g} m")
        east, north, up = setting.site_frame.axes_fixed
        arc = (east * params.east_m + north * params.north_m) / radius
        angle = float(np.linalg.norm(arc))
        direction = up * np.cos(angle) + arc * np.sinc(angle / np.pi)
        self._model = record(
            planet_gm=setting.planet.gm_m3_s2,
            gm=params.gm_m3_s2,
            centre=direction * (radius - params.depth_m),
        )

    def acceleration(self, position_fixed: Array) -> Array:
        return _acceleration(self._model, position_fixed)


@kernel
def _acceleration(model: Record, position_fixed: Array) -> Array:
    position = vec(position_fixed)
    anomaly = point_mass_gravity(model.gm, sub(position, vec(model.centre)))
    return arr(add(point_mass_gravity(model.planet_gm, position), anomaly))
