"""Craters and boulders scattered over an endless plane, as pure functions of position.

The plane is cut into square cells. A hash of a cell's indices decides whether it holds a landform,
and its size and place. Each lies wholly inside its cell, so a height needs one cell of each grid.
"""

import math

from lander_core.compiled.kernel import kernel

CRATER_OCTAVES = 5
SMALLEST_CRATER_M = 3.0
_EJECTA_RADII = 1.5  # the rim falls back to the plain at this many crater radii
_CELL_DIAMETERS = 2.0 * _EJECTA_RADII  # a cell's side, in the least diameter of its octave
# An octave holds 3/4 of all the craters above its least diameter, and a cell holds at most one.
_CRATERS_PER_CELL = 0.75 * _CELL_DIAMETERS**2
MAX_CRATER_DENSITY = 1.0 / _CRATERS_PER_CELL
_FRESH_DEPTH, _WORN_DEPTH = 0.2, 0.02  # rim to floor, in diameters
_RIM_SHARE = 0.2  # of that depth, standing above the plain

BOULDER_CELL_M = 5.0
_SMALLEST_BOULDER_M, _LARGEST_BOULDER_M = 1.0, 3.0
_BOULDER_HEIGHT = 0.5  # in diameters

_MASK = 0xFFFFFFFF


@kernel
def _mix(bits: int) -> int:
    """Scramble 32 bits. The products fit in 63, so compiled and plain Python agree."""
    bits = ((bits ^ (bits >> 16)) * 0x45D9F3B) & _MASK
    bits = ((bits ^ (bits >> 16)) * 0x45D9F3B) & _MASK
    return bits ^ (bits >> 16)


@kernel
def _cell(key: int, x: float, y: float, side: float) -> tuple[int, float, float]:
    """The hash of the cell that holds a point, and the point's place within it."""
    column, row = math.floor(x / side), math.floor(y / side)
    return _mix(_mix((key + column) & _MASK) ^ (row & _MASK)), x - column * side, y - row * side


@kernel
def _draw(cell: int, index: int) -> float:
    """A cell's index-th number, uniform in [0, 1)."""
    return _mix((cell + index * 0x9E3779B9) & _MASK) / (_MASK + 1.0)


@kernel
def _diameter(share: float, least: float, greatest: float) -> float:
    """Invert a distribution in which the count above D falls as 1/D²."""
    return least / math.sqrt(1.0 - share * (1.0 - (least / greatest) ** 2))


@kernel
def _distance_to_centre(cell: int, x: float, y: float, side: float, reach: float) -> float:
    room = side - 2.0 * reach
    dx, dy = x - reach - room * _draw(cell, 2), y - reach - room * _draw(cell, 3)
    return math.sqrt(dx * dx + dy * dy)


@kernel
def crater_height(key: int, density: float, x: float, y: float) -> float:
    """Parabolic bowls with raised rims. `density`/D² of them a square metre are wider than D."""
    height, least = 0.0, SMALLEST_CRATER_M
    for octave in range(CRATER_OCTAVES):
        # Turn and shift each grid, or their empty cell borders would line up.
        x, y = 0.8 * x - 0.6 * y + 1.3 * least, 0.6 * x + 0.8 * y + 1.7 * least
        side = _CELL_DIAMETERS * least
        cell, cell_x, cell_y = _cell(_mix(key + octave), x, y, side)
        if _draw(cell, 0) < density * _CRATERS_PER_CELL:
            radius = 0.5 * _diameter(_draw(cell, 1), least, 2.0 * least)
            radii = _distance_to_centre(cell, cell_x, cell_y, side, _EJECTA_RADII * radius) / radius
            if radii < _EJECTA_RADII:
                freshness = _draw(cell, 4) ** 3  # most craters are worn
                depth = 2.0 * radius * (_WORN_DEPTH + (_FRESH_DEPTH - _WORN_DEPTH) * freshness)
                if radii < 1.0:
                    height += depth * (radii * radii - 1.0 + _RIM_SHARE)
                else:
                    flank = (_EJECTA_RADII - radii) / (_EJECTA_RADII - 1.0)
                    height += depth * _RIM_SHARE * flank * flank
        least *= 2.0
    return height


@kernel
def boulder_height(key: int, per_m2: float, x: float, y: float) -> float:
    """Parabolic domes, half as high as they are wide."""
    cell, cell_x, cell_y = _cell(key, x, y, BOULDER_CELL_M)
    if _draw(cell, 0) >= per_m2 * BOULDER_CELL_M**2:
        return 0.0
    diameter = _diameter(_draw(cell, 1), _SMALLEST_BOULDER_M, _LARGEST_BOULDER_M)
    radius = 0.5 * diameter
    radii = _distance_to_centre(cell, cell_x, cell_y, BOULDER_CELL_M, radius) / radius
    return _BOULDER_HEIGHT * diameter * max(1.0 - radii * radii, 0.0)
