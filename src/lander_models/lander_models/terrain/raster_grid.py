"""Bilinear heights from an elevation map, which is read a block at a time as points need it."""

import math

import numpy as np

from lander_core.compiled.address import reference, reference_to, referred
from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import COUNT, FLAG, NUMBER
from lander_core.maths.vector import Array, Vec, apply, mat, unit
from lander_models.terrain.raster_files import RasterFile

_BLOCK = 128  # pixels a side
_SLOTS = 128  # blocks kept: 17 MB at most

GRID = layout(
    stereographic=FLAG,
    axes=(NUMBER, (3, 3)),  # east, north and up at the projection's centre
    to_pixel=(NUMBER, (2, 3)),
    size=(NUMBER, 2),  # these four are in pixels: across, then down
    low_edge=(NUMBER, 2),
    high_edge=(NUMBER, 2),
    blend_pixels=(NUMBER, 2),
    blocks=reference_to(NUMBER, (_BLOCK + 1, _BLOCK + 1)),
    block_row=(COUNT, _SLOTS),  # which block each slot holds
    block_column=(COUNT, _SLOTS),
    last_slot=COUNT,
    wanted_row=COUNT,  # the block that a point has lacked, or -1
    wanted_column=COUNT,
)


class Grid:
    """A map with a rim of one made-up pixel, so that every point on it has four neighbours."""

    def __init__(self, file: RasterFile, radius_m: float, blend_m: float, state: Record) -> None:
        """`state` is a blank record of the layout GRID, which this fills and keeps up."""
        self._file, self._state = file, state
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
        self._blocks = np.empty((_SLOTS, _BLOCK + 1, _BLOCK + 1))
        self._loaded = 0
        state["stereographic"], state["axes"] = projection.stereographic, self._axes
        state["to_pixel"], state["size"] = projection.to_pixel, (file.columns, file.rows)
        state["low_edge"] = np.where([self._round, self._polar[0]], -np.inf, 0.0)
        state["high_edge"] = np.where([self._round, self._polar[1]], np.inf, state["size"])
        state["blend_pixels"] = np.maximum(blend_m / radius_m * per_radian, 1e-9)
        state["blocks"] = reference(self._blocks)
        state["block_row"] = state["wanted_row"] = -1

    def load_wanted(self) -> None:
        """Read the block that `laid_over` has lacked, if any, in place of the oldest."""
        state = self._state
        row, column = int(state["wanted_row"]), int(state["wanted_column"])
        if row >= 0:
            state["wanted_row"], slot = -1, self._loaded % _SLOTS
            self._blocks[slot] = self._block(row, column)
            state["block_row"][slot], state["block_column"][slot] = row, column
            self._loaded += 1

    def middle_deg(self) -> tuple[float, float]:
        """Latitude and longitude."""
        to_pixel = self._file.projection.to_pixel
        x, y = np.linalg.solve(to_pixel[:, :2], self._state["size"] / 2.0 - to_pixel[:, 2])
        if not self._file.projection.stereographic:
            return math.degrees(y), math.degrees(self._file.projection.centre_longitude + x) % 360
        x, y, z = np.array([x, y, 1.0 - (x * x + y * y) / 4.0]) @ self._axes
        return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x)) % 360

    def _block(self, block_row: int, block_column: int) -> Array:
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
        return np.asarray(block)


@kernel
def _pixel(grid: Record, point: Vec) -> tuple[float, float]:
    east, north, up = apply(mat(grid.axes), unit(point))
    if grid.stereographic:
        stretch = 2.0 / max(1.0 + up, 1e-12)
        x, y = (east * stretch, north * stretch) if up > -0.999 else (1e9, 1e9)
    else:
        x, y = math.atan2(east, up), math.atan2(north, math.hypot(east, up))
    t = grid.to_pixel
    return t[0, 0] * x + t[0, 1] * y + t[0, 2], t[1, 0] * x + t[1, 1] * y + t[1, 2]


@kernel
def _fade(grid: Record, axis: int, pixel: float) -> float:
    """0 outside the map, rising smoothly to 1 inside its edge."""
    inside = min(pixel - grid.low_edge[axis], grid.high_edge[axis] - pixel)
    share = min(inside / float(grid.blend_pixels[axis]), 1.0)
    return share * share * (3.0 - 2.0 * share) if share > 0.0 else 0.0


@kernel
def _slot(grid: Record, row: int, column: int) -> int:
    """Of a block. If it is not loaded, this asks for it and returns -1."""
    for step in range(_SLOTS):
        slot = int(grid.last_slot + step) % _SLOTS
        if grid.block_row[slot] == row and grid.block_column[slot] == column:
            grid.last_slot = slot
            return slot
    grid.wanted_row, grid.wanted_column = row, column
    return -1


@kernel
def laid_over(grid: Record, point_fixed: Vec, beneath: float) -> float:
    """The map's height where it has data, fading to `beneath` at its edge and around its gaps.

    The answer holds only if `grid.wanted_row` is negative afterwards.
    """
    column, row = _pixel(grid, point_fixed)
    weight = _fade(grid, 0, column) * _fade(grid, 1, row)
    if weight == 0.0 or not math.isfinite(column + row):
        return beneath
    # A height belongs to its pixel's centre, and the rim moves every index up by one.
    x = min(max(column, 0.0), grid.size[0]) + 0.5
    y = min(max(row, 0.0), grid.size[1]) + 0.5
    i, j = int(y), int(x)
    slot = _slot(grid, i // _BLOCK, j // _BLOCK)
    if slot < 0:
        return beneath
    blocks, change = referred(grid.blocks), 0.0
    for down in range(2):
        for across in range(2):
            height = blocks[slot, i % _BLOCK + down, j % _BLOCK + across]
            if not math.isnan(height):
                share = (1.0 - abs(y - i - down)) * (1.0 - abs(x - j - across))
                change += share * (height - beneath)
    return beneath + weight * change
