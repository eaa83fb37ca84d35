"""Elevation maps on disk: where their pixels lie, and the heights in a window of them."""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lander_core.errors import InputError, import_extra
from lander_core.maths.vector import Array

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".lbl": "PDS", ".img": "PDS"}
_METRES = {
    "": 1.0,
    "m": 1.0,
    "meter": 1.0,
    "metre": 1.0,
    "km": 1e3,
    "kilometer": 1e3,
    "kilometre": 1e3,
}
_LOLA_RADIUS_M = 1_737_400.0
_LOLA_METRES_A_COUNT = 0.5
_LABEL_BYTES = 65_536


@dataclass(frozen=True)
class Projection:
    """From a direction to (column, row), counted from the outer corner of the first pixel.

    The plane is stereographic about the centre, in sphere radii, or else holds longitude from
    the centre and latitude, in radians.
    """

    stereographic: bool
    centre_latitude: float
    centre_longitude: float
    to_pixel: Array  # (2, 3), applied to (x, y, 1) of that plane


@dataclass(frozen=True)
class RasterFile:
    rows: int
    columns: int
    projection: Projection
    read: Callable[[slice, slice], Array]  # metres above the planet's sphere; NaN for no data


def open_raster(path: Path, planet_radius_m: float) -> RasterFile:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    suffix = path.suffix.lower()
    if suffix not in _DRIVERS:
        raise InputError(f"{path}: expected a GeoTIFF (.tif) or a PDS image (.img or .lbl)")
    if suffix == ".img" and not _label(path):
        labels = (path.with_suffix(ending) for ending in (".lbl", ".LBL"))
        label = next((label for label in labels if label.is_file()), None)
        if label is None:
            return _open_bare_lola(path, planet_radius_m)
        path = label
    return _open_described(path, planet_radius_m)


def _open_bare_lola(path: Path, planet_radius_m: float) -> RasterFile:
    """LOLA's global maps all have one layout, and their names give the pixels a degree."""
    named = re.fullmatch(r"ldem_([1-9]\d*)", path.stem.lower())
    rows = 180 * int(named[1]) if named else 0
    if not rows or path.stat().st_size != 4 * rows * rows:
        raise InputError(
            f"{path}: its label ({path.stem}.lbl) is missing. Only a whole global LOLA map, "
            "named ldem_N.img for N pixels a degree, can be read without one"
        )
    _require_same_body(path, _LOLA_RADIUS_M, planet_radius_m)
    counts = np.memmap(path, "<i2", "r", shape=(rows, 2 * rows))

    def read(window_rows: slice, window_columns: slice) -> Array:
        heights = np.array(counts[window_rows, window_columns], float) * _LOLA_METRES_A_COUNT
        return np.asarray(heights + (_LOLA_RADIUS_M - planet_radius_m))

    return RasterFile(rows, 2 * rows, _cylinder(0.0, 90.0, rows / 180.0, 2 * rows), read)


def _open_described(path: Path, planet_radius_m: float) -> RasterFile:
    rasterio = import_extra("rasterio", "terrain")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(path, driver=_DRIVERS[path.suffix.lower()])
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as an elevation map: {error}") from error
    if dataset.crs is None or dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path} does not say where it lies: expected a projection and a corner")
    if dataset.count != 1:
        raise InputError(f"{path}: expected one band of heights, not {dataset.count}")
    projection, radius = _projection(path, dataset)
    _require_same_body(path, radius, planet_radius_m)
    label, datum = _label(path), radius - planet_radius_m
    projection = _labelled_extent(label, dataset.height, dataset.width) or projection
    unit = (label.get("UNIT") or dataset.units[0] or "").lower().removesuffix("s")
    if unit not in _METRES:
        raise InputError(f"{path}: expected heights in metres or kilometres, not '{unit}'")

    def read(rows: slice, columns: slice) -> Array:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        try:
            counts = dataset.read(1, window=window, masked=True).astype(float).filled(np.nan)
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from error
        metres = (counts * dataset.scales[0] + dataset.offsets[0]) * _METRES[unit]
        metres[~(np.abs(metres) < 2.0 * radius)] = np.nan  # a fill value that the file left unnamed
        # Maps hold either radii or heights above their own sphere.
        return np.asarray(np.where(metres > 0.5 * radius, metres - planet_radius_m, metres + datum))

    return RasterFile(dataset.height, dataset.width, projection, read)


def _projection(path: Path, dataset: Any) -> tuple[Projection, float]:
    """The file's projection, and the radius of its sphere."""
    crs = dataset.crs.to_dict()
    kind = crs.get("proj")
    radius = crs.get("R") or (crs.get("a") if crs.get("a") == crs.get("b") else None)
    if kind not in ("longlat", "eqc", "stere") or not radius or "pm" in crs or "axis" in crs:
        raise InputError(
            f"{path}: expected latitude and longitude, an equirectangular or a stereographic "
            f"projection, on a sphere, not '{dataset.crs.to_proj4()}'; gdalwarp can convert it"
        )
    latitude, longitude = math.radians(crs.get("lat_0", 0)), math.radians(crs.get("lon_0", 0))
    to_map = np.eye(3)
    to_map[:2, 2] = crs.get("x_0", 0.0), crs.get("y_0", 0.0)
    if kind == "eqc":
        to_map[0, 0], to_map[1, 1] = radius * math.cos(math.radians(crs.get("lat_ts", 0))), radius
        to_map[1, 2] -= radius * latitude
    elif kind == "stere":
        scale = crs.get("k", crs.get("k_0", 1.0))
        if "lat_ts" in crs and abs(crs["lat_0"]) == 90:
            scale *= 0.5 * (1.0 + abs(math.sin(math.radians(crs["lat_ts"]))))
        to_map[0, 0] = to_map[1, 1] = radius * scale
    to_map[:2] /= dataset.crs.units_factor[1]
    # GDAL has already moved the corner of a pixel-is-point file by half a pixel.
    to_pixel = (np.reshape(~dataset.transform, (3, 3)) @ to_map)[:2]
    if kind == "stere":
        return Projection(True, latitude, longitude, to_pixel), radius
    # Count longitude from the map's middle, so that 0 to 360° and -180 to 180° both work.
    middle = np.array([dataset.width, dataset.height]) / 2.0
    shift = float(np.linalg.solve(to_pixel[:, :2], middle - to_pixel[:, 2])[0])
    to_pixel[:, 2] += shift * to_pixel[:, 0]
    return Projection(False, 0.0, longitude + shift, to_pixel), radius


def _cylinder(west_deg: float, north_deg: float, per_degree: float, columns: int) -> Projection:
    """Square pixels of latitude and longitude, from this outer corner."""
    scale = math.degrees(per_degree)
    to_pixel = np.array([[scale, 0.0, columns / 2.0], [0.0, -scale, north_deg * per_degree]])
    return Projection(False, 0.0, math.radians(west_deg + columns / 2.0 / per_degree), to_pixel)


def _labelled_extent(label: dict[str, str], rows: int, columns: int) -> Projection | None:
    """A cylindrical PDS image's place by its stated edges, if they fit its size exactly.

    Missions count the projection offsets from 0 or from 1, and round the scale; the edges
    suffer from neither.
    """
    keys = ("WESTERNMOST_LONGITUDE", "MAXIMUM_LATITUDE", "MINIMUM_LATITUDE", "MAP_RESOLUTION")
    try:
        west, north, south, resolution = (float(label[key]) for key in keys)
    except (KeyError, ValueError):
        return None
    plain = "CYLINDRICAL" in label.get("MAP_PROJECTION_TYPE", "")
    eastward = label.get("POSITIVE_LONGITUDE_DIRECTION", "EAST") == "EAST"
    if not (plain and eastward and abs((north - south) * resolution - rows) < 1e-3):
        return None
    return _cylinder(west, north, resolution, columns)


def _label(path: Path) -> dict[str, str]:
    """The plain values of a PDS3 label at the start of a file; empty if there is none."""
    try:
        with path.open("rb") as file:
            text = file.read(_LABEL_BYTES).decode("latin-1")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if "PDS_VERSION_ID" not in text[:1024]:
        return {}
    pairs = re.findall(r"^[ \t]*(\w+)[ \t]*=[ \t]*[\"']?([^\"'<\r\n]*)", text, re.MULTILINE)
    return {key: value.split("/*")[0].strip().upper() for key, value in pairs}


def _require_same_body(path: Path, radius_m: float, planet_radius_m: float) -> None:
    if abs(radius_m / planet_radius_m - 1.0) > 0.02:
        raise InputError(
            f"{path} maps a body of radius {radius_m:.0f} m, but `planet` has {planet_radius_m:.0f}"
        )
