"""Seeded terrain over the whole planet: hills that a map knows, and detail that it does not."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core import params as base
from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Setting
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array, apply, mat, vec
from lander_models.terrain.landforms import (
    BOULDER_CELL_M,
    MAX_CRATER_DENSITY,
    boulder_height,
    crater_height,
)

_HECTARE_M2 = 10_000.0
_HILL_WAVELENGTHS_M = np.geomspace(8_000.0, 60_000.0, 8)
_SLOPE_WAVELENGTHS_M = np.geomspace(50.0, 250.0, 10)
_MAP_ERROR_WAVES = 30
_WAVES = len(_HILL_WAVELENGTHS_M) + len(_SLOPE_WAVELENGTHS_M) + _MAP_ERROR_WAVES
_SINE_SERIES = tuple((-1.0) ** k / math.factorial(2 * k + 1) for k in reversed(range(9)))
_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))
_WAVE = layout(amplitude=float, east_wavenumber=float, north_wavenumber=float, phase=float)
_BASIN = layout(east_m=float, north_m=float, radius_m=float, depth_m=float, wall_m=float)


class Basin(base.Params):
    east_m: float = 0.0
    """Of its centre, from the site."""
    north_m: float = 0.0
    """Of its centre, from the site."""
    radius_m: base.Positive
    """To its rim."""
    depth_m: float
    """Of its level floor. A negative depth makes a plateau."""
    wall_m: base.Positive = 1_000.0
    """Width of the slope from the rim to the floor."""


class GeneratedTerrain(Model):
    """Hills, a correlated map error, slopes, craters and boulders.

    The hills depend on `seed` alone. All the rest changes with the flight's seed.
    """

    class Params(base.Params):
        known_only: bool = False
        """Keep the hills alone. This makes the on-board map of the same terrain."""
        seed: Annotated[int, Field(ge=0)] = 0
        """Of the hills, which are the same in every flight."""
        hills_m: base.NonNegative = 0.0
        """Root-mean-square height of the hills, 8 to 60 km long. They are zero at the site."""
        map_error_m: base.NonNegative = 20.0
        """Root-mean-square height of the broad relief that the map lacks."""
        map_error_length_m: Annotated[float, Field(ge=250)] = 5_000.0
        """Distance over which the correlation of that relief falls to 1/e."""
        slope_deg: Annotated[float, Field(ge=0, le=30)] = 4.0
        """Root-mean-square slope of undulations 50 to 250 m long."""
        crater_density: Annotated[float, Field(ge=0, le=MAX_CRATER_DENSITY)] = 0.06
        """Times 1/D², the craters wider than D on each square metre. They are 3 to 96 m wide."""
        boulders_per_hectare: Annotated[float, Field(ge=0, le=_HECTARE_M2 / BOULDER_CELL_M**2)] = 40
        """Boulders are 1 to 3 m wide and half as high."""
        basins: tuple[Basin, ...] = ()
        """Large hollows at set places, which the map lacks."""

    def __init__(self, params: Params, setting: Setting) -> None:
        hills = _waves(
            stream(params.seed, "hills"),
            2.0 * math.pi / _HILL_WAVELENGTHS_M,
            params.hills_m * _HILL_WAVELENGTHS_M / np.linalg.norm(_HILL_WAVELENGTHS_M),
        )
        waves, detail = [hills], float(not params.known_only)
        if detail:
            wavenumbers = 2.0 * math.pi / _SLOPE_WAVELENGTHS_M
            slope_each = math.tan(math.radians(params.slope_deg)) / math.sqrt(len(wavenumbers))
            waves.append(_waves(setting.random("slopes"), wavenumbers, slope_each / wavenumbers))
            waves.append(_map_error_waves(setting.random("map error"), params))
        table = np.concatenate(waves)
        self._waves = table[table["amplitude"] > 0.0]
        basins = [tuple(basin.model_dump().values()) for basin in params.basins if detail]
        self._basins = np.array(basins, _BASIN)
        crater_key, boulder_key = setting.random("landforms").integers(2**31, size=2)
        state = record(
            waves=reference(self._waves),
            rises=np.zeros(_WAVES),
            basins=reference(self._basins),
            axes=setting.site_frame.axes_fixed,
            radius=setting.planet.radius_m,
            datum=setting.elevation_m - float(hills["amplitude"] @ np.cos(hills["phase"])),
            crater_key=crater_key,
            crater_density=detail * params.crater_density,
            boulder_key=boulder_key,
            boulders_per_m2=detail * params.boulders_per_hectare / _HECTARE_M2,
        )
        super().__init__(Stage(_height, state, on=QUERY))


def _waves(random: np.random.Generator, wavenumbers: Array, rms_heights: Array) -> Record:
    """Plane waves with these heights, in all directions."""
    count = len(wavenumbers)
    # Golden-angle steps spread even a few waves evenly round the compass.
    bearings = random.uniform(0.0, 2.0 * math.pi) + _GOLDEN_ANGLE * np.arange(count)
    waves = np.zeros(count, _WAVE)
    waves["amplitude"] = math.sqrt(2.0) * rms_heights
    waves["east_wavenumber"] = wavenumbers * np.cos(bearings)
    waves["north_wavenumber"] = wavenumbers * np.sin(bearings)
    waves["phase"] = random.uniform(0.0, 2.0 * math.pi, count)
    return waves


def _map_error_waves(random: np.random.Generator, params: GeneratedTerrain.Params) -> Record:
    """A field whose correlation is exp(−distance/ℓ), so a first-order Markov process on any line.

    The share of its variance above wavenumber k is 1/sqrt(1 + k²ℓ²). Its slope would be infinite,
    so it stops where the undulations take over.
    """
    length = params.map_error_length_m
    edges = np.geomspace(0.2 / length, 2.0 * math.pi / _SLOPE_WAVELENGTHS_M[-1], _MAP_ERROR_WAVES)
    edges = np.concatenate([[0.0], edges])
    shares = -np.diff(1.0 / np.hypot(1.0, edges * length))
    rms_heights = params.map_error_m * np.sqrt(shares / shares.sum())
    return _waves(random, random.uniform(edges[:-1], edges[1:]), rms_heights)


@kernel
def _cosine(angle: float) -> float:
    """Within 1e-13, and the rounding of the angle. The C library's is several times slower."""
    turns = angle * (0.5 / math.pi)
    x, series = 2.0 * math.pi * (0.25 - abs(turns - np.rint(turns))), 0.0
    for k in range(len(_SINE_SERIES)):
        series = series * (x * x) + _SINE_SERIES[k]
    return float(x * series)


@kernel
def _height(state: Record, query: Record) -> int:
    east, north, up = apply(mat(state.axes), vec(query.position_fixed))
    # Azimuthal equidistant about the site: true to 1% within 400 km, torn at the antipode.
    across = math.sqrt(east * east + north * north)
    stretch = state.radius * math.atan2(across, up) / across if across > 0.0 else 0.0
    x, y = east * stretch, north * stretch
    height = state.datum
    waves = referred(state.waves)
    for n in range(len(waves)):
        phase = waves[n].east_wavenumber * x + waves[n].north_wavenumber * y + waves[n].phase
        state.rises[n] = waves[n].amplitude * _cosine(phase)
    for n in range(len(waves)):  # apart, so that the processor takes several waves at once above
        height += state.rises[n]
    for basin in referred(state.basins):
        inside = (basin.radius_m - math.hypot(x - basin.east_m, y - basin.north_m)) / basin.wall_m
        height -= basin.depth_m * 0.5 * (1.0 - math.cos(math.pi * min(max(inside, 0.0), 1.0)))
    if state.crater_density > 0.0 and math.isfinite(stretch):
        height += crater_height(state.crater_key, state.crater_density, x, y)
    if state.boulders_per_m2 > 0.0 and math.isfinite(stretch):
        height += boulder_height(state.boulder_key, state.boulders_per_m2, x, y)
    query.height_m = height
    return NEXT
