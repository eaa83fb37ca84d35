"""Slope, roughness and clearance of the ground in one lidar scan, and the best place on it."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import ndimage
from transforms3d.quaternions import quat2mat

from lander_core.compiled.kernel import kernel
from lander_core.frames import SiteFrame
from lander_core.maths.vector import Array
from lander_core.params import Params, Positive
from lander_core.samples import ScanSample

Counts = NDArray[np.int64]

_MIN_WINDOW_CELLS = 1.5  # takes in the eight neighbours
# What a site's cost rises by with no clearance at all, and with each scan's width that it lies
# from the aim. Ground at its limit of slope or roughness costs 1.
_CLEARANCE_WEIGHT, _DISTANCE_WEIGHT = 3.0, 1.0


class Limits(Params):
    footprint_m: Positive = 4.0
    """Radius of the patch to which a plane is fitted; at least one and a half cells are used."""
    max_slope_deg: Annotated[float, Field(gt=0, lt=90)] = 8.0
    """Of that plane."""
    max_roughness_m: Positive = 0.25
    """Greatest distance of the patch from that plane, lidar noise included."""
    clearance_m: Positive = 4.0
    """Distance from unsafe ground beyond which more is worth nothing."""


@dataclass(frozen=True)
class HazardMap:
    """Grids shaped like the scan. NaN marks a cell whose footprint was not wholly seen."""

    points: Array  # east, north and up from the vehicle, m
    slope_deg: Array
    roughness_m: Array
    severity: Array  # the greater of the two over its limit; infinite where unseen
    clearance_m: Array  # to the nearest cell whose severity exceeds 1


def level_points(scan: ScanSample, q_inertial_body: Array, frame: SiteFrame) -> Array:
    """The scan in the axes of `frame`, given the attitude at the scan's stamp."""
    time_s = scan.stamp_ns * 1e-9
    body_axes = np.array([frame.from_inertial(a, time_s) for a in quat2mat(q_inertial_body).T])
    return np.asarray(scan.points_body @ body_axes, dtype=float)


def assess(points: Array, limits: Limits) -> HazardMap:
    """Judge each cell of a (rows, columns, 3) grid of east, north and up as a place to land."""
    steps = np.linalg.norm(np.diff(points[..., :2], axis=0), axis=-1)
    steps = steps[steps > 0.0]
    spacing_m = float(np.median(steps)) if steps.size else math.inf
    radius = max(limits.footprint_m / spacing_m, _MIN_WINDOW_CELLS)
    if 2 * int(radius) < min(points.shape[:2]):
        slope_deg, roughness_m = _fit_planes(points, radius)
    else:
        slope_deg = roughness_m = np.full(points.shape[:2], np.nan)
    severity = np.maximum(slope_deg / limits.max_slope_deg, roughness_m / limits.max_roughness_m)
    severity[np.isnan(severity)] = np.inf
    cells = ndimage.distance_transform_edt(severity <= 1.0)
    clearance_m = cells * spacing_m if steps.size else cells
    return HazardMap(points, slope_deg, roughness_m, severity, clearance_m)


def best_cell(
    hazards: HazardMap, limits: Limits, aim_m: Array, reach_m: float
) -> tuple[int, int] | None:
    """The best safe cell within reach, or else the least bad; None if none there was seen.

    `aim_m` is the preferred place, east and north of the vehicle.
    """
    ground = hazards.points[..., :2]
    cost = np.where(np.linalg.norm(ground, axis=-1) <= reach_m, hazards.severity, np.inf)
    if cost.min() == np.inf:
        return None
    if cost.min() <= 1.0:
        width_m = np.nanmax(ground[..., 0]) - np.nanmin(ground[..., 0])
        cramped = 1.0 - np.minimum(hazards.clearance_m / limits.clearance_m, 1.0)
        away = np.linalg.norm(ground - aim_m, axis=-1) / width_m
        penalty = _CLEARANCE_WEIGHT * cramped + _DISTANCE_WEIGHT * away
        cost = np.where(cost <= 1.0, cost + penalty, np.inf)
    row, column = np.unravel_index(np.argmin(cost), cost.shape)
    return int(row), int(column)


def _fit_planes(points: Array, radius: float) -> tuple[Array, Array]:
    """Slope of the least-squares plane through each disc of cells, and the worst residual."""
    margin = int(radius)
    offsets = np.arange(-margin, margin + 1)
    reaches = (np.hypot(*np.meshgrid(offsets, offsets)) <= radius).sum(axis=1) // 2
    x, y, z = np.moveaxis(points, -1, 0).copy()
    unseen = _over_discs(np.isnan(x + y + z).astype(float), reaches)

    def mean(values: Array) -> Array:
        total = _over_discs(np.nan_to_num(values), reaches)
        return np.where(unseen == 0.0, total / (2 * reaches + 1).sum(), np.nan)

    mx, my, mz = mean(x), mean(y), mean(z)
    xx, xy, yy = mean(x * x) - mx * mx, mean(x * y) - mx * my, mean(y * y) - my * my
    xz, yz = mean(x * z) - mx * mz, mean(y * z) - my * mz
    determinant = xx * yy - xy * xy
    determinant[~(determinant > 0.0)] = np.nan
    east, north = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    level = mz - east * mx - north * my

    roughness = np.full_like(z, np.nan)
    _worst_residuals(x, y, z, level, east, north, reaches, roughness)
    return np.degrees(np.arctan(np.hypot(east, north))), roughness


def _over_discs(values: Array, reaches: Counts) -> Array:
    """The sum over the disc around each cell; NaN where the disc leaves the grid.

    Row k of a disc reaches `reaches[k]` cells either way, and is a difference of running sums.
    """
    margin, (rows, columns) = len(reaches) // 2, values.shape
    running = np.zeros((rows, columns + 1))
    np.cumsum(values, axis=1, out=running[:, 1:])
    sums = np.full_like(values, np.nan)
    inner = sums[margin : rows - margin, margin : columns - margin]
    inner[:] = 0.0
    for k, reach in enumerate(reaches):
        band = running[k : k + len(inner)]
        inner += band[:, margin + reach + 1 : columns - margin + reach + 1]
        inner -= band[:, margin - reach : columns - margin - reach]
    return sums


@kernel
def _worst_residuals(
    x: Array,
    y: Array,
    z: Array,
    level: Array,
    east: Array,
    north: Array,
    reaches: Counts,
    out: Array,
) -> None:
    """Of each disc, from its plane z = level + east x + north y."""
    margin = len(reaches) // 2
    for i in range(margin, z.shape[0] - margin):
        for j in range(margin, z.shape[1] - margin):
            if not math.isnan(level[i, j]):
                a, b, c, worst = level[i, j], east[i, j], north[i, j], 0.0
                for k in range(len(reaches)):
                    xs, ys, zs = x[i - margin + k], y[i - margin + k], z[i - margin + k]
                    for n in range(j - reaches[k], j + reaches[k] + 1):
                        worst = max(worst, abs(zs[n] - a - b * xs[n] - c * ys[n]))
                out[i, j] = worst
