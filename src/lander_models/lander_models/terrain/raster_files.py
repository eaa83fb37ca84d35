"""Elevation maps on disk: where their pixels lie, and the heights in a window of them."""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lander_core.errors import InputError, import_extra
from lander_core.maths.vector import Array
from lander_models.terrain.raster_label import Label, has_label, read_label
from lander_models.terrain.raster_values import SAME_BODY, Declared, Heights, Stated, metres_in

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".lbl": "PDS", ".img": "PDS"}
_LOLA_RADIUS_M = 1_737_400.0
_LOLA_METRES_A_COUNT = 0.5
_FILL_KEYS = ("MISSING_CONSTANT", "MISSING", "NULL", "CORE_NULL", "INVALID_CONSTANT")
_MAX_SIDE = 4_000_000
_MAX_PIECE_BYTES = 500_000_000  # GDAL unpacks a whole tile or strip to read one pixel of it
# GDAL would otherwise keep whole strips, up to 5% of the machine's memory.
_GDAL_OPTIONS = {"GDAL_CACHEMAX": 48_000_000, "GTIFF_DIRECT_IO": True}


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


def open_raster(path: Path, planet_radius_m: float, stated: Stated) -> RasterFile:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    suffix = path.suffix.lower()
    if suffix not in _DRIVERS:
        raise InputError(f"{path}: expected a GeoTIFF (.tif) or a PDS image (.img or .lbl)")
    if suffix == ".img" and not has_label(path):
        labels = (path.with_suffix(ending) for ending in (".lbl", ".LBL"))
        label = next((label for label in labels if label.is_file()), None)
        if label is None:
            return _open_bare_lola(path, planet_radius_m, stated)
        path = label
    return _open_described(path, planet_radius_m, stated)


def _open_bare_lola(path: Path, planet_radius_m: float, stated: Stated) -> RasterFile:
    """LOLA's global maps all have one layout, and their names give the pixels a degree."""
    named = re.fullmatch(r"ldem_([1-9]\d*)", path.stem.lower())
    rows = 180 * int(named[1]) if named else 0
    if not rows or path.stat().st_size != 4 * rows * rows:
        raise InputError(
            f"{path}: its label ({path.stem}.lbl) is missing. Only a whole global LOLA map, "
            "named ldem_N.img for N pixels a degree, can be read without one"
        )
    _require_same_body(path, _LOLA_RADIUS_M, planet_radius_m)
    # A radius as the offset leaves no doubt about the datum.
    declared = Declared(_LOLA_RADIUS_M, "m", _LOLA_METRES_A_COUNT, _LOLA_RADIUS_M)
    heights = Heights(path, declared, stated, planet_radius_m)

    def read(down: slice, across: slice) -> Array:
        # Row by row: mapping the largest of these files would take 34 GB of address space.
        counts = np.empty((down.stop - down.start, across.stop - across.start), "<i2")
        with path.open("rb", buffering=0) as file:
            for number, row in enumerate(counts, down.start):
                file.seek(2 * (2 * rows * number + across.start))
                if file.readinto(row.data) != row.nbytes:
                    raise InputError(f"{path} has been cut short")
        return heights(counts)

    return RasterFile(rows, 2 * rows, _cylinder(0.0, 90.0, rows / 180.0, 2 * rows), read)


def _open_described(path: Path, planet_radius_m: float, stated: Stated) -> RasterFile:
    rasterio = import_extra("rasterio", "terrain")
    label = read_label(path)
    try:
        with warnings.catch_warnings(), rasterio.Env(**_GDAL_OPTIONS):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(path, driver=_DRIVERS[path.suffix.lower()])
            _require_usable(path, dataset)
            projection, radius = _projection(path, dataset)
            declared = _declared(path, dataset, label, radius)
            masked = rasterio.enums.MaskFlags.per_dataset in dataset.mask_flag_enums[0]
    except (rasterio.errors.RasterioError, OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as an elevation map: {error}") from error
    _require_same_body(path, radius, planet_radius_m)
    projection = _labelled_extent(label, dataset.height, dataset.width) or projection
    heights = Heights(path, declared, stated, planet_radius_m)

    def counts(rows: slice, columns: slice) -> NDArray[Any]:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        try:
            with rasterio.Env(**_GDAL_OPTIONS):
                values = dataset.read(1, window=window)
                if masked:
                    values = np.where(dataset.read_masks(1, window=window), values, np.nan)
        except (rasterio.errors.RasterioError, OSError) as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from error
        return np.asarray(values)

    spread = [
        counts(*(slice(at, at + 1) for at in (dataset.height * i // 6, dataset.width * j // 6)))
        for i in (1, 3, 5)
        for j in (1, 3, 5)
    ]
    width_m = radius * dataset.width / math.hypot(*projection.to_pixel[0, :2])
    heights.doubt_unit(np.array(spread), width_m)
    return RasterFile(
        dataset.height, dataset.width, projection, lambda *window: heights(counts(*window))
    )


def _require_usable(path: Path, dataset: Any) -> None:
    if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{path} does not say where it lies: expected a projection and a corner")
    if dataset.count != 1 or "complex" in dataset.dtypes[0]:
        raise InputError(f"{path}: expected one band of heights, not {', '.join(dataset.dtypes)}")
    if max(dataset.shape) > _MAX_SIDE:
        raise InputError(f"{path}: expected at most {_MAX_SIDE:,} pixels a side")
    size = np.dtype(dataset.dtypes[0]).itemsize
    if dataset.compression and size * math.prod(dataset.block_shapes[0]) > _MAX_PIECE_BYTES:
        raise InputError(f"{path} is packed in huge pieces; use gdal_translate -co TILED=YES on it")
    # GDAL may fill in what a raw image lacks with zeros.
    held = sum(Path(name).stat().st_size for name in dataset.files if Path(name).is_file())
    if dataset.driver == "PDS" and held < size * math.prod(dataset.shape):
        raise InputError(f"{path}: the image is cut short: it is smaller than its label says")


def _declared(path: Path, dataset: Any, label: Label, radius_m: float) -> Declared:
    tags = {key.lower(): value for key, value in (dataset.tags() | dataset.tags(1)).items()}
    unit = label.text("UNIT") or dataset.units[0] or tags.get("unit") or tags.get("units") or ""
    scale, offset = dataset.scales[0], dataset.offsets[0]
    if not (math.isfinite(scale + offset) and scale):
        raise InputError(f"{path}: expected a finite offset and a scale other than 0")
    # A label may give the offset a unit of its own.
    if own := metres_in(label.unit("OFFSET"), path):
        unit = unit if metres_in(unit, path) else label.unit("OFFSET")
        offset *= own / (metres_in(unit, path) or own)
    fills = (dataset.nodata, *map(label.number, _FILL_KEYS))
    return Declared(radius_m, unit, scale, offset, [fill for fill in fills if fill is not None])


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
    if not 1e-3 < math.sqrt(abs(np.linalg.det(to_pixel[:, :2]))) < 1e12 or (
        not np.abs(to_pixel).max() < 1e13
    ):
        raise InputError(f"{path}: its corner or the size of its pixels cannot be right")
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


def _labelled_extent(label: Label, rows: int, columns: int) -> Projection | None:
    """A cylindrical PDS image's place by its stated edges, if they fit its size exactly.

    Missions count the projection offsets from 0 or from 1, and round the scale; the edges
    suffer from neither.
    """
    keys = ("WESTERNMOST_LONGITUDE", "MAXIMUM_LATITUDE", "MINIMUM_LATITUDE", "MAP_RESOLUTION")
    west, north, south, resolution = map(label.number, keys)
    if west is None or north is None or south is None or resolution is None:
        return None
    plain = "CYLINDRICAL" in label.text("MAP_PROJECTION_TYPE") and math.isfinite(west)
    eastward = label.text("POSITIVE_LONGITUDE_DIRECTION") in ("", "EAST")
    if not (plain and eastward and abs((north - south) * resolution - rows) < 1e-3):
        return None
    return _cylinder(west, north, resolution, columns)


def _require_same_body(path: Path, radius_m: float, planet_radius_m: float) -> None:
    if not abs(radius_m / planet_radius_m - 1.0) <= SAME_BODY:
        raise InputError(
            f"{path} maps a body of radius {radius_m:.0f} m, but `planet` has {planet_radius_m:.0f}"
        )
