"""Bilinear heights from an elevation map, which is read a block at a time as points need it."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import Array, Vec, apply, mat, unit
from lander_models.terrain.raster_files import RasterFile

_BLOCK = 128  # pixels a side
_SLOTS = 128  # blocks kept: 17 MB at most


class Grid:
    """A map with a rim of one made-up pixel, so that every point on it has four neighbours."""

    def __init__(self, file: RasterFile, radius_m: float, blend_m: float) -> None:
        self._file = file
        projection = file.projection
        latitude, longitude = projection.centre_latitude, projection.centre_longitude
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        up = math.cos(latitude) * np.cross(east, [0.0, 0.0, 1.0]) + [0.0, 0.0, math.sin(latitude)]
        self._axes = np.array([east, np.cross(up, east), up])

        per_radian = np.linalg.norm(projection.to_pixel[:, :2], axis=1)
        cylinder = not projection.stereographic
        # A map that goes right round has no east or west edge, and none at a pole that it reaches.
        self._round = cylinder and file.columns > 2.0 * math.pi * per_radian[0] - 0.01
        self._wraps = self._round and file.columns < 2.0 * math.pi * per_radian[0] + 0.01
        poles = projection.to_pixel[1] @ [[0.0, 0.0], [math.pi / 2, -math.pi / 2], [1.0, 1.0]]
        self._polar = (
            self._round and poles.min() > -0.01,
            self._round and poles.max() < file.rows + 0.01,
        )
        self._geometry = record(
            stereographic=projection.stereographic,
            axes=self._axes,
            to_pixel=projection.to_pixel,
            size=np.array([file.columns, file.rows], float),
            low_edge=np.where([self._round, self._polar[0]], -np.inf, 0.0),
            high_edge=np.where([self._round, self._polar[1]], np.inf, [file.columns, file.rows]),
            blend_pixels=np.maximum(blend_m / radius_m * per_radian, 1e-9),
        )
        self._slots = np.full((_SLOTS, 2), -1, np.int32)  # the row and column of each one's block
        self._blocks = np.empty((_SLOTS, _BLOCK + 1, _BLOCK + 1))
        self._loaded = 0

    def lay_over(self, points_fixed: Array, heights: Array) -> None:
        """Replace `heights` by this map's, wholly where it has data and partly near its edge."""
        done = 0
        while True:
            done, row, column = _lay_over(
                self._geometry, self._slots, self._blocks, points_fixed, heights, done
            )
            if done == len(heights):
                return
            self._load(row, column)

    def middle_deg(self) -> tuple[float, float]:
        """Latitude and longitude."""
        to_pixel = self._file.projection.to_pixel
        x, y = np.linalg.solve(to_pixel[:, :2], self._geometry["size"] / 2.0 - to_pixel[:, 2])
        if not self._file.projection.stereographic:
            return math.degrees(y), math.degrees(self._file.projection.centre_longitude + x) % 360
        x, y, z = np.array([x, y, 1.0 - (x * x + y * y) / 4.0]) @ self._axes
        return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)) % 360

    def _load(self, block_row: int, block_column: int) -> None:
        file = self._file
        rows = block_row * _BLOCK - 1 + np.arange(_BLOCK + 1)
        columns = block_column * _BLOCK - 1 + np.arange(_BLOCK + 1)
        inner_rows, inner_columns = rows.clip(0, file.rows - 1), columns.clip(0, file.columns - 1)
        down, across = (slice(int(i[0]), int(i[-1]) + 1) for i in (inner_rows, inner_columns))
        block = file.read(down, across)[
            np.ix_(inner_rows - down.start, inner_columns - across.start)
        ]
        for rim, source in ((-1, file.columns - 1), (file.columns, 0)):
            if self._wraps and rim in columns:
                far_side = file.read(down, slice(source, source + 1))
                block[:, columns == rim] = far_side[inner_rows - down.start]
        for polar, rim, source in zip(
            self._polar, (-1, file.rows), (0, file.rows - 1), strict=True
        ):
            if polar and rim in rows:
                # Every meridian then meets the pole at one height: the mean of the nearest row.
                ring = file.read(slice(source, source + 1), slice(0, file.columns))
                if np.isfinite(ring).any():
                    block[rows == rim] = 2.0 * np.nanmean(ring) - block[rows == rim]
        slot = self._loaded % _SLOTS
        self._loaded += 1
        self._slots[slot] = block_row, block_column
        self._blocks[slot] = block


@kernel
def _pixel(geometry: Record, point: Vec) -> tuple[float, float]:
    east, north, up = apply(mat(geometry.axes), unit(point))
    if geometry.stereographic:
        stretch = 2.0 / max(1.0 + up, 1e-12)
        x, y = (east * stretch, north * stretch) if up > -0.999 else (1e9, 1e9)
    else:
        x, y = math.atan2(east, up), math.atan2(north, math.hypot(east, up))
    t = geometry.to_pixel
    return t[0, 0] * x + t[0, 1] * y + t[0, 2], t[1, 0] * x + t[1, 1] * y + t[1, 2]


@kernel
def _fade(geometry: Record, axis: int, pixel: float) -> float:
    """0 outside the map, rising smoothly to 1 inside its edge."""
    inside = min(pixel - geometry.low_edge[axis], geometry.high_edge[axis] - pixel)
    share = min(inside / float(geometry.blend_pixels[axis]), 1.0)
    return share * share * (3.0 - 2.0 * share) if share > 0.0 else 0.0


@kernel
def _find(slots: NDArray[np.int32], row: int, column: int, likely: int) -> int:
    """The slot that holds a block, or -1."""
    for step in range(_SLOTS):
        slot = (likely + step) % _SLOTS
        if slots[slot, 0] == row and slots[slot, 1] == column:
            return slot
    return -1


@kernel
def _lay_over(
    geometry: Record,
    slots: NDArray[np.int32],
    blocks: Array,
    points: Array,
    heights: Array,
    first: int,
) -> tuple[int, int, int]:
    """Stops at a point whose block is not loaded, and returns its index and that block's."""
    slot = 0
    for k in range(first, len(points)):
        column, row = _pixel(geometry, (points[k, 0], points[k, 1], points[k, 2]))
        weight = _fade(geometry, 0, column) * _fade(geometry, 1, row)
        if weight == 0.0 or not math.isfinite(column + row):
            continue
        # A height belongs to its pixel's centre, and the rim moves every index up by one.
        x = min(max(column, 0.0), geometry.size[0]) + 0.5
        y = min(max(row, 0.0), geometry.size[1]) + 0.5
        i, j = int(y), int(x)
        slot = _find(slots, i // _BLOCK, j // _BLOCK, slot)
        if slot < 0:
            return k, i // _BLOCK, j // _BLOCK
        change = 0.0
        for down in range(2):
            for across in range(2):
                height = blocks[slot, i % _BLOCK + down, j % _BLOCK + across]
                if not math.isnan(height):
                    share = (1.0 - abs(y - i - down)) * (1.0 - abs(x - j - across))
                    change += share * (height - heights[k])
        heights[k] += weight * change
    return len(points), 0, 0
