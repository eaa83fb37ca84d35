"""Smooth ground that is level, or has one slope."""

import math
from typing import Annotated

from pydantic import Field

from lander_core import params as base
from lander_core.compiled.address import NEXT
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Setting
from lander_core.maths.vector import dot, norm, vec


class Plane(Model):
    """Passes through the site at `site.elevation_m`."""

    class Params(base.Params):
        slope_deg: Annotated[float, Field(ge=0, le=60)] = 0.0
        """From the level."""
        downhill_deg: float = 90.0
        """The direction in which it falls, from north towards east."""
        reach_m: base.Positive = 500.0
        """This far uphill and downhill of the site, the ground levels out."""

    def __init__(self, params: Params, setting: Setting) -> None:
        east, north, _ = setting.site_frame.axes_fixed
        heading = math.radians(params.downhill_deg)
        state = record(
            downhill=east * math.sin(heading) + north * math.cos(heading),
            gradient=math.tan(math.radians(params.slope_deg)),
            reach=params.reach_m,
            elevation=setting.elevation_m,
            radius=setting.planet.radius_m + setting.elevation_m,
        )
        super().__init__(Stage(_height, state, on=QUERY))


@kernel
def _height(state: Record, query: Record) -> int:
    point = vec(query.position_fixed)
    along = state.radius * dot(vec(state.downhill), point) / norm(point)
    query.height_m = state.elevation - state.gradient * min(max(along, -state.reach), state.reach)
    return NEXT
