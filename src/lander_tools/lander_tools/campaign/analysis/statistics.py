"""The estimates that a campaign's summary and report give."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtrc

from lander_core.maths.vector import Array

CONFIDENCE = 0.95
ELLIPSE_SHARE = 0.99


def success_bound(succeeded: int, runs: int) -> float:
    """The one-sided Clopper-Pearson lower bound on the probability of success."""
    return float(betaincinv(succeeded, runs - succeeded + 1, 1 - CONFIDENCE)) if succeeded else 0.0


def spread(values: Array) -> dict[str, float]:
    """Of the runs that have the figure, failed ones included."""
    known = values[np.isfinite(values)]
    levels = {"min": 0, "p50": 50, "p95": 95, "p99": 99, "max": 100}
    return {
        name: float(np.percentile(known, level)) if known.size else math.nan
        for name, level in levels.items()
    }


class Ellipse(NamedTuple):
    east_m: float
    north_m: float
    semi_major_m: float
    semi_minor_m: float
    azimuth_deg: float  # of the major axis, from north towards east
    share_inside: float  # counted


def landing_ellipse(points: Array) -> Ellipse:
    """The ellipse that would hold ELLIPSE_SHARE of a Gaussian fitted to (east, north) points."""
    centre = points.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(points.T))
    radii = np.sqrt(-2.0 * math.log(1.0 - ELLIPSE_SHARE) * np.maximum(variances, 0.0))
    reach = np.linalg.norm((points - centre) @ axes / np.maximum(radii, 1e-9), axis=1)
    azimuth = math.degrees(math.atan2(axes[0, 1], axes[1, 1])) % 180.0
    figures = (*centre, radii[1], radii[0], azimuth, np.mean(reach <= 1.0))
    return Ellipse(*map(float, figures))


def influence(drawn: Array, result: Array) -> tuple[float, float]:
    """The share of a result's variance in rank that one draw explains, and its p-value.

    This is a one-way analysis of variance over equal-count bins of the draw. Unlike a correlation,
    it sees an error of either sign that makes a miss larger. Ranks keep one crash from ruling it.
    """
    known = np.isfinite(drawn) & np.isfinite(result)
    drawn, ranks, count = drawn[known], _ranks(result[known]), int(known.sum())
    wanted = min(max(round(math.sqrt(count) / 2), 3), 12)
    bins = np.unique(drawn, return_inverse=True)[1]
    if count and bins.max() >= wanted:
        bins = np.unique((_ranks(drawn) * wanted / count).astype(int), return_inverse=True)[1]
    sizes = np.bincount(bins)
    between_df, within_df = len(sizes) - 1, count - len(sizes)
    if between_df < 1 or within_df < 1 or np.ptp(ranks) == 0.0:
        return 0.0, 1.0
    ranks = ranks - ranks.mean()
    total = float(ranks @ ranks)
    between = float((np.bincount(bins, ranks) ** 2 / sizes).sum())
    noise = max(total - between, 1e-12 * total) / within_df
    share = (between - between_df * noise) / total  # less what chance alone explains
    return max(share, 0.0), float(fdtrc(between_df, within_df, between / between_df / noise))


def _ranks(values: Array) -> Array:
    """From 0.5; equal values share their mean rank."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Array = (np.cumsum(counts) - counts / 2.0)[index]
    return ranks
