"""From the numbers in an elevation map to heights: their unit, datum and fill values."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lander_core.errors import InputError
from lander_core.maths.vector import Array

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e-2),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e-3),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
_NO_UNIT = ("", "n/a", "none", "null", "unk", "unknown", "unspecified")
# The ends of the 16-bit types, with the special values that ISIS keeps there. They survive when a
# map is converted to a wider type and loses its no-data tag.
_END_VALUES = (-32768, -32767, -32766, -32765, -32764, 32767, 65535)
_CUSTOMARY_VALUES = (-9999, -99999, -999999, 99999)
_LONELY_COUNTS = 500  # a customary value with nothing else this near is no part of the ground
SAME_BODY = 0.02  # the share by which two radii of one body may differ


@dataclass(frozen=True)
class Stated:
    """What the scenario says of a map. It wins over what the file says."""

    unit: str | None = None
    no_data: float | None = None
    datum_radius_m: float | None = None
    prefix: str = ""  # of these keys in the scenario


@dataclass(frozen=True)
class Declared:
    """What the file says of its values."""

    radius_m: float  # of its projection's sphere
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    no_data: Sequence[float] = ()


def metres_in(unit: str, path: Path) -> float | None:
    """None if no unit is named."""
    word = unit.strip().lower()
    if word in _NO_UNIT:
        return None
    if word.removesuffix("s") not in _METRES:
        raise InputError(f"{path}: expected heights in m, km, cm, mm or ft, not '{unit}'")
    return _METRES[word.removesuffix("s")]


class Heights:
    """Turns a window of a map into metres above the planet's sphere, with NaN for no data."""

    def __init__(self, path: Path, file: Declared, stated: Stated, planet_radius_m: float) -> None:
        self._path, self._file, self._stated, self._radius = path, file, stated, planet_radius_m
        self._fills = [*file.no_data, *([] if stated.no_data is None else [stated.no_data])]
        self._said: set[str] = set()
        named = metres_in(stated.unit or file.unit, path)
        # GDAL drops the unit when it converts a PDS map, but an offset of one radius shows it.
        offset_in_km = abs(file.offset * 1e3 / file.radius_m - 1.0) < SAME_BODY
        self._metres = named or (1e3 if offset_in_km else 1.0)
        self._unit_known = bool(named) or abs(file.offset) * self._metres > 0.5 * file.radius_m
        if offset_in_km and named == 1.0 and not stated.unit:
            self._say("unit", f"its offset, {file.offset:g} m, is the body's radius in kilometres")
        # Reference spheres are round numbers. Any other radius is the ellipsoid's at the map's
        # latitude, which only scales the projection.
        local = abs(file.radius_m - round(file.radius_m, -1)) > 1e-3
        self._datum = stated.datum_radius_m or (planet_radius_m if local else file.radius_m)

    def __call__(self, counts: NDArray[Any]) -> Array:
        metres = self._in_metres(counts)
        # Maps hold either radii or heights above a sphere.
        above = metres < 0.5 * self._radius
        heights = np.where(above, metres + (self._datum - self._radius), metres - self._radius)
        if above.any() and abs(self._file.radius_m - self._radius) > 1.0:
            self._say(
                "datum_radius_m",
                f"its projection has a radius of {self._file.radius_m:,.1f} m and `planet` one of "
                f"{self._radius:,.1f} m; its heights are taken to count from {self._datum:,.1f} m",
            )
        self._check_relief(heights)
        return heights

    def doubt_unit(self, counts: NDArray[Any], width_m: float) -> None:
        """`counts` are samples from all over a map of this width."""
        metres = self._in_metres(counts)
        metres = metres[np.isfinite(metres)]
        if self._unit_known or not metres.size:
            return
        low, high = metres.min(), metres.max()
        radii = np.abs(metres * 1e3 / self._radius - 1.0).max() < SAME_BODY / 2.0
        # No real ground is this level, nor this near the reference sphere for so far.
        level = 0.0 < high - low < 1e-4 * width_m and np.abs(metres).max() < 25.0
        if level or (radii and high - low < 1e-4 * width_m):
            self._say(
                "unit",
                f"it names no unit, so its values of {low:g} to {high:g} are read as metres, but "
                "they look like kilometres (km)",
            )

    def _in_metres(self, counts: NDArray[Any]) -> Array:
        with np.errstate(all="ignore"):
            values = counts.astype(float)
            # A fill value is often written with fewer digits than float32 has.
            fills = np.array(self._fills, np.float32 if counts.dtype == np.float32 else float)
            values[np.isin(values, [*fills.tolist(), *_END_VALUES])] = np.nan
            for fill in _CUSTOMARY_VALUES:
                distance = np.abs(values - fill)
                if not ((distance > 0.0) & (distance < _LONELY_COUNTS)).any():
                    values[distance == 0.0] = np.nan
            metres = (values * self._file.scale + self._file.offset) * self._metres
            if counts.dtype.kind in "iu" and counts.itemsize > 2:
                ends = np.iinfo(counts.dtype)
                metres[(counts == ends.max) | ((counts <= ends.min + 1) & (counts < 0))] = np.nan
            metres[~(np.abs(values) < 1e15) | ~np.isfinite(metres)] = np.nan
        return np.asarray(metres)

    def _check_relief(self, heights: Array) -> None:
        # Gravity rounds a body of over 1,000 km to within 1%, and within 30 km.
        limit = min(0.01 * self._radius, 3e4) if self._radius > 1e6 else 0.4 * self._radius
        known = heights[np.isfinite(heights)]
        absurd = np.abs(known) > min(10.0 * limit, 0.9 * self._radius)
        if absurd.any() and not absurd.all():
            heights[np.isin(heights, known[absurd])] = np.nan  # a fill value of the file's own
            known = known[~absurd]
        if known.size and abs(furthest := known[np.abs(known).argmax()]) > limit:
            finding = f"it puts ground {furthest:+,.0f} m from the reference sphere"
            keys = ", ".join(self._stated.prefix + key for key in ("unit", "datum_radius_m"))
            advice = f"The keys {keys} and {self._stated.prefix}no_data say how to read it."
            if absurd.all():
                raise InputError(f"{self._path}: {finding}, which cannot be. {advice}")
            self._say("relief", f"{finding}, which is implausibly far", advice)

    def _say(self, key: str, finding: str, advice: str = "") -> None:
        """Once, and not if the scenario has settled it."""
        if key not in self._said and getattr(self._stated, key, None) is None:
            self._said.add(key)
            advice = advice or f"Set the terrain's {self._stated.prefix}{key} to settle it."
            warnings.warn(f"{self._path}: {finding}. {advice}", stacklevel=2)
