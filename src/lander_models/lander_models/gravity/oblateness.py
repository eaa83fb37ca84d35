"""Gravity of an oblate planet: the point mass and the second zonal harmonic."""

import math
from typing import Annotated

from pydantic import Field

from lander_core.compiled.address import NEXT
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.errors import InputError
from lander_core.interfaces import Setting
from lander_core.maths.vector import put, vec
from lander_core.params import Params, Positive


class J2Params(Params):
    """The defaults are the Earth's."""

    j2: Annotated[float, Field(gt=-0.1, lt=0.1)] = 1.08262668e-3
    """The unnormalised coefficient; positive for a planet that bulges at its equator."""
    reference_radius_m: Positive = 6_378_137.0
    """The radius to which the coefficient refers."""


class J2(Model):
    """Point-mass gravity and the pull of the equatorial bulge."""

    Params = J2Params

    def __init__(self, params: J2Params, setting: Setting) -> None:
        planet = setting.planet
        if abs(params.reference_radius_m / planet.radius_m - 1.0) > 0.1:
            raise InputError(
                f"reference_radius_m is {params.reference_radius_m:.0f}, but the planet's radius "
                f"is {planet.radius_m:.0f} m; set j2 and reference_radius_m for this planet."
            )
        state = record(gm=planet.gm_m3_s2, bulge_m2=1.5 * params.j2 * params.reference_radius_m**2)
        super().__init__(Stage(_pull, state, on=QUERY))


@kernel
def _pull(state: Record, query: Record) -> int:
    x, y, z = vec(query.position_fixed)
    squared = x * x + y * y + z * z
    central = -state.gm / (squared * math.sqrt(squared))
    bulge = state.bulge_m2 / squared
    across = central * (1.0 + bulge * (1.0 - 5.0 * z * z / squared))
    put(query.acceleration, (across * x, across * y, (across + 2.0 * central * bulge) * z))
    return NEXT
