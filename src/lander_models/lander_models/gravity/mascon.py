"""A buried point mass on top of the planet's own."""

import numpy as np

from lander_core import params as base
from lander_core.compiled.address import NEXT
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.errors import InputError
from lander_core.interfaces import Setting
from lander_core.maths.vector import add, put, sub, vec
from lander_core.planet import point_mass_gravity


class Mascon(Model):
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
        state = record(
            planet_gm=setting.planet.gm_m3_s2,
            gm=params.gm_m3_s2,
            centre=direction * (radius - params.depth_m),
        )
        super().__init__(Stage(_pull, state, on=QUERY))


@kernel
def _pull(state: Record, query: Record) -> int:
    position = vec(query.position_fixed)
    anomaly = point_mass_gravity(state.gm, sub(position, vec(state.centre)))
    put(query.acceleration, add(point_mass_gravity(state.planet_gm, position), anomaly))
    return NEXT
