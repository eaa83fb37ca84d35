"""Terrain from elevation maps: a local tile laid over a global map."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lander_core.errors import InputError
from lander_core.interfaces import Setting
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Params, Positive
from lander_models.terrain.generated import GeneratedTerrain
from lander_models.terrain.raster_files import open_raster
from lander_models.terrain.raster_grid import Grid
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


class RasterTerrain:
    """Heights from GeoTIFF and PDS elevation maps."""

    Params = RasterParams

    def __init__(self, params: RasterParams, setting: Setting) -> None:
        radius = setting.planet.radius_m
        stated = Stated(params.unit, params.no_data, params.datum_radius_m)
        tile = open_raster(Path(params.file), radius, stated)
        self._beyond_m = _site_height(Grid(tile, radius, 0.0), setting, params.file)
        stated = Stated(
            params.global_unit, params.global_no_data, params.global_datum_radius_m, "global_"
        )
        files = (
            [open_raster(Path(params.global_file), radius, stated)] if params.global_file else []
        )
        self._grids = [Grid(file, radius, params.blend_m) for file in (*files, tile)]
        self._unmapped = None
        if not params.known_only and (params.map_error_m or params.slope_deg):
            relief = GeneratedTerrain.Params(
                map_error_m=params.map_error_m,
                slope_deg=params.slope_deg,
                crater_density=0.0,
                boulders_per_hectare=0.0,
            )
            self._unmapped = GeneratedTerrain(relief, replace(setting, elevation_m=0.0))

    def heights(self, points_fixed: Array) -> Array:
        heights = np.full(len(points_fixed), self._beyond_m)
        for grid in self._grids:
            grid.lay_over(points_fixed, heights)
        return heights + self._unmapped.heights(points_fixed) if self._unmapped else heights


def _site_height(grid: Grid, setting: Setting, file: str) -> float:
    # Where the map has data, what lies beneath it makes no difference.
    heights = np.array([0.0, 1.0])
    grid.lay_over(np.array([setting.site_frame.origin_fixed] * 2), heights)
    if abs(heights[1] - heights[0]) > 1e-6:
        latitude, longitude = grid.middle_deg()
        raise InputError(
            f"{file} has no data at the site; its middle is at "
            f"site: {{latitude_deg: {latitude:.4f}, longitude_deg: {longitude:.4f}}}"
        )
    return float(heights[0])
