"""How far the estimated height above the ground can be trusted."""

import math

import numpy as np

from lander_core.compiled.kernel import layout
from lander_core.compiled.layouts import COUNT, NUMBER
from lander_core.datasheets import MAX_BEAMS, AltimeterSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.params import Params
from lander_core.planet import ground_velocity
from lander_core.stages import (
    Record,
    Vec,
    dot,
    kernel,
    norm,
    quat,
    record,
    reference,
    referred,
    rotate_back,
    unit,
    vec,
)
from lander_models.placement import steepest

# Navigation counts an altimeter's samples as missed only where they are sure to come, and after a
# short wait. So no news of one is good news only well within its limits, and after a longer wait.
_INSIDE, _IN_VIEW_S = 0.88, 3.0
_QUIET_S = 1.0  # without a lost or refused sample
_OVERDUE_S = 5.0
_CONFIRMED_SIGMA_M = 0.5
# A range is needed, even if none can be expected, this long above the highest likely ground.
_NEAR_S, _NEAR_SIGMAS = 90.0, 3.0
_ALTIMETER = layout(
    sensor=COUNT,
    beams=(NUMBER, (MAX_BEAMS, 3)),  # in body axes; the unused ones are zero
    range_m=NUMBER,
    least_cosine=NUMBER,
    failures=COUNT,
    doubted_until_s=NUMBER,
)


def altimeters(onboard: Onboard) -> Record:
    """A table for `new_height`, which the caller keeps."""
    sheets = enumerate(onboard.sensors.values())
    found = [(index, sheet) for index, sheet in sheets if isinstance(sheet, AltimeterSheet)]
    table = np.zeros(len(found), _ALTIMETER)
    for row, (index, sheet) in zip(table, found, strict=True):
        row["sensor"], row["range_m"] = index, _INSIDE * sheet.max_range_m
        row["beams"][: len(sheet.beams)] = sheet.beams @ sheet.sensor_to_body.T
        row["least_cosine"] = math.cos(_INSIDE * math.radians(sheet.max_incidence_deg))
        row["doubted_until_s"] = _IN_VIEW_S
    return table


def new_height(navigation: Params, table: Record) -> Record:
    """The state of `judge_height`."""
    return record(
        altimeters=reference(table),
        map_sigma_m=float(getattr(navigation, "map_sigma_m", 0.0)),
        map_correlation_m=float(getattr(navigation, "map_correlation_m", math.inf)),
        time_s=0.0,
        # Since the last range: what the error in climb may have added up to, and the way flown.
        drift_m=math.inf,
        flown_m=0.0,
        sighted_ns=-1,  # of the last site that a scan has shown, and so ranged
        awaited_s=0.0,  # for how long a range has been due
        stays_unconfirmed=False,  # in a rehearsal
    )


@kernel
def judge_height(height: Record, bus: Record) -> None:
    """Fill in the progress's `height_sigma_m` and `height_unconfirmed`."""
    estimate, progress, time = bus.estimate, bus.progress, bus.estimate.time_s
    step, height.time_s = time - height.time_s, time
    confirmed, due = False, height.stays_unconfirmed or height.altimeters.rows == 0
    for altimeter in referred(height.altimeters):
        n, in_view = altimeter.sensor, _sees_the_ground(altimeter, estimate)
        failures = estimate.invalid_counts[n] + estimate.gated_counts[n] + estimate.missed_counts[n]
        if failures != altimeter.failures or not in_view:
            until_s = time + (_QUIET_S if in_view else _IN_VIEW_S)
            altimeter.doubted_until_s = max(altimeter.doubted_until_s, until_s)
        altimeter.failures, due = failures, due or in_view
        confirmed = confirmed or (time > altimeter.doubted_until_s and not height.stays_unconfirmed)
    if confirmed or bus.guidance.site.sighted_ns > height.sighted_ns:
        height.drift_m = height.flown_m = 0.0
    height.sighted_ns = bus.guidance.site.sighted_ns
    sigma = _CONFIRMED_SIGMA_M if confirmed else _unaided_sigma(height, bus, step)
    sink = -dot(vec(estimate.velocity_inertial), unit(vec(estimate.position_inertial)))
    due = due or estimate.altitude_m < _NEAR_SIGMAS * sigma + _NEAR_S * max(sink, 0.0)
    # A long cycle of a coast brings only one sample.
    height.awaited_s = height.awaited_s + min(step, _QUIET_S) if due and not confirmed else 0.0
    progress.height_sigma_m, progress.height_unconfirmed = sigma, height.awaited_s > _OVERDUE_S


@kernel
def _sees_the_ground(altimeter: Record, estimate: Record) -> bool:
    up = rotate_back(quat(estimate.q_inertial_body), unit(vec(estimate.position_inertial)))
    _, cosine = steepest(altimeter.beams, up)
    return bool(
        cosine > altimeter.least_cosine and estimate.altitude_m < cosine * altimeter.range_m
    )


@kernel
def trusted_height(bus: Record, standing_m: float) -> float:
    """The height whose deviation is `height_sigma_m`, for pads this far below the centre of mass.

    Without an altimeter, a site that a scan has shown is a better guide than the map.
    """
    site = bus.guidance.site
    if not (bus.progress.height_unconfirmed and site.sighted_ns >= 0):
        return float(bus.estimate.altitude_m)
    return norm(vec(bus.progress.position_inertial)) - norm(vec(site.position_fixed)) - standing_m


@kernel
def _unaided_sigma(height: Record, bus: Record, step: float) -> float:
    """That of the position and the map, or else the growth since the last range if it is less."""
    estimate, spin = bus.estimate, bus.progress.site_frame.rotation_rate
    position, velocity = vec(estimate.position_inertial), vec(estimate.velocity_inertial)
    up, of_map = unit(position), height.map_sigma_m**2
    height.drift_m += math.sqrt(_variance_along(up, estimate.covariance, 3)) * step
    if height.sighted_ns < 0:
        height.flown_m += norm(ground_velocity(spin, position, velocity)) * step
    new_ground = -2.0 * math.expm1(-height.flown_m / height.map_correlation_m) * of_map
    grown = _CONFIRMED_SIGMA_M**2 + height.drift_m**2 + new_ground
    return math.sqrt(min(_variance_along(up, estimate.covariance, 0) + of_map, grown))


@kernel
def _variance_along(direction: Vec, covariance: Array, first: int) -> float:
    variance = 0.0
    for i in range(3):
        for j in range(3):
            variance += direction[i] * covariance[first + i, first + j] * direction[j]
    return max(variance, 0.0)
