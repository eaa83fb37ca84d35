"""Terrain from elevation maps: a local tile laid over a global map."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lander_core.compiled.address import ATTEND, NEXT, reference, referred
from lander_core.compiled.environment import QUERY, Model, ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import AGAIN, Stage
from lander_core.errors import InputError
from lander_core.interfaces import Setting
from lander_core.maths.vector import vec
from lander_core.params import NonNegative, Params, Positive
from lander_models.terrain.generated import GeneratedTerrain
from lander_models.terrain.raster_files import RasterFile, open_raster
from lander_models.terrain.raster_grid import GRID, Grid, laid_over
from lander_models.terrain.raster_values import Stated

Unit = Literal["m", "km", "cm", "mm", "ft"]


class RasterParams(Params):
    file: str
    """A GeoTIFF or PDS image that covers the site."""
    global_file: str | None = None
    """A wider map, for wherever `file` has no data. Beyond both, the site's height holds."""
    blend_m: NonNegative = 200.0
    """Width of the strip inside a map's edge over which it fades into what lies beneath."""
    map_error_m: NonNegative = 0.0
    """Root-mean-square height of broad relief that the files lack, drawn from the flight's seed."""
    slope_deg: Annotated[float, Field(ge=0, le=30)] = 0.0
    """Root-mean-square slope of undulations, 50 to 250 m long, that they lack too."""
    known_only: bool = False
    """Leave out those two. This makes the on-board map of the same terrain."""
    unit: Unit | None = None
    """Of the values in `file`, after its scale and offset. If absent, what the file says."""
    no_data: float | None = None
    """A stored value that marks a gap in `file`, besides the declared and the usual ones."""
    datum_radius_m: Positive | None = None
    """Radius of the sphere from which the heights in `file` count. If absent, the file's own."""
    global_unit: Unit | None = None
    """As `unit`, for `global_file`."""
    global_no_data: float | None = None
    """As `no_data`, for `global_file`."""
    global_datum_radius_m: Positive | None = None
    """As `datum_radius_m`, for `global_file`."""


class _Layers(Model):
    """Maps laid one over another, on level ground. Python only reads their blocks."""

    def __init__(
        self,
        files: Sequence[RasterFile],
        radius_m: float,
        blend_m: float,
        level_m: float = 0.0,
        relief: Model | None = None,
    ) -> None:
        self._states, self._relief = np.zeros(len(files), GRID), relief
        self.grids = [
            Grid(file, radius_m, blend_m, state)
            for file, state in zip(files, self._states, strict=True)
        ]
        state = record(grids=reference(self._states), level=level_m, relief=handle_of(relief))
        super().__init__(Stage(_height, state, self._load, on=QUERY))

    def _load(self, _: object) -> int:
        for grid in self.grids:
            grid.load_wanted()
        return AGAIN


class RasterTerrain(_Layers):
    """Heights from GeoTIFF and PDS elevation maps."""

    Params = RasterParams

    def __init__(self, params: RasterParams, setting: Setting) -> None:
        radius = setting.planet.radius_m
        stated = Stated(params.unit, params.no_data, params.datum_radius_m)
        files = [open_raster(Path(params.file), radius, stated)]
        level = _site_height(files[0], setting, params.file)
        if params.global_file:
            stated = Stated(
                params.global_unit, params.global_no_data, params.global_datum_radius_m, "global_"
            )
            files.insert(0, open_raster(Path(params.global_file), radius, stated))
        super().__init__(files, radius, params.blend_m, level, _unmapped_relief(params, setting))


def _unmapped_relief(params: RasterParams, setting: Setting) -> Model | None:
    if params.known_only or not (params.map_error_m or params.slope_deg):
        return None
    relief = GeneratedTerrain.Params(
        map_error_m=params.map_error_m,
        slope_deg=params.slope_deg,
        crater_density=0.0,
        boulders_per_hectare=0.0,
    )
    return GeneratedTerrain(relief, replace(setting, elevation_m=0.0))


def _site_height(file: RasterFile, setting: Setting, name: str) -> float:
    alone = _Layers([file], setting.planet.radius_m, blend_m=0.0)
    site = setting.site_frame.origin_fixed[None]
    height = float(alone.heights(site)[0])
    # Where the map has data, what lies beneath it makes no difference.
    alone.stage.state.level = 1.0
    if abs(alone.heights(site)[0] - height) > 1e-6:
        latitude, longitude = alone.grids[0].middle_deg()
        raise InputError(
            f"{name} has no data at the site, which is outside it or in a gap. Its middle is at "
            f"site: {{latitude_deg: {latitude:.4f}, longitude_deg: {longitude:.4f}}}"
        )
    return height


@kernel
def _height(state: Record, query: Record) -> int:
    point, height = vec(query.position_fixed), state.level
    for grid in referred(state.grids):
        height = laid_over(grid, point, height)
        if grid.wanted_row >= 0:
            return ATTEND
    query.height_m = height + ground_height(state.relief, point)
    return NEXT
