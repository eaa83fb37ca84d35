"""How far the estimated height above the ground can be trusted."""

import math

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.layouts import MAX_SENSORS
from lander_core.datasheets import AltimeterSheet
from lander_core.maths.vector import Array
from lander_core.planet import ground_velocity
from lander_core.stages import Record, Vec, kernel, norm, record, unit, vec

_IN_RANGE = 0.9  # of an altimeter's range; below this height it should report
_QUIET_S = 1.0  # without a lost or refused sample, after which an altimeter counts as working
_OVERDUE_S = 5.0
_CONFIRMED_SIGMA_M = 0.5
_NEAR_SIGMAS = 12.0  # this near the ground, a range is needed even if none can be expected


def new_height(software: FlightSoftware) -> Record:
    """The state of `judge_height`."""
    ranges_m, navigation = np.zeros(MAX_SENSORS), software.navigation.params
    for index, sheet in enumerate(software.onboard.sensors.values()):
        if isinstance(sheet, AltimeterSheet):
            ranges_m[index] = _IN_RANGE * sheet.max_range_m
    return record(
        ranges_m=ranges_m,
        due_below_m=ranges_m.max() or math.inf,
        failures=np.zeros(MAX_SENSORS, np.int64),
        failed_s=np.zeros(MAX_SENSORS),
        map_sigma_m=float(getattr(navigation, "map_sigma_m", 0.0)),
        map_correlation_m=float(getattr(navigation, "map_correlation_m", math.inf)),
        time_s=0.0,
        # Since the last range: what the error in climb may have added up to, and the way flown.
        drift_m=math.inf,
        flown_m=0.0,
        sighted_ns=-1,  # of the last site that a scan has shown, and so ranged
        due_s=0.0,  # since when a range has been awaited
        stays_unconfirmed=False,  # in a rehearsal
    )


@kernel
def judge_height(height: Record, bus: Record) -> None:
    """Fill in the progress's `height_sigma_m` and `height_unconfirmed`."""
    estimate, progress, time = bus.estimate, bus.progress, bus.estimate.time_s
    step, height.time_s, confirmed = time - height.time_s, time, False
    for n in range(bus.sensor_count):
        if height.ranges_m[n] > 0.0 and not height.stays_unconfirmed:
            lost = estimate.invalid_counts[n] + estimate.gated_counts[n] + estimate.missed_counts[n]
            if lost != height.failures[n] or estimate.altitude_m > height.ranges_m[n]:
                height.failures[n], height.failed_s[n] = lost, time
            confirmed = confirmed or time - height.failed_s[n] > _QUIET_S
    if confirmed or bus.guidance.site.sighted_ns > height.sighted_ns:
        height.drift_m = height.flown_m = 0.0
    height.sighted_ns = bus.guidance.site.sighted_ns
    sigma = _CONFIRMED_SIGMA_M if confirmed else _unaided_sigma(height, bus, step)
    # A drifting vehicle may point its beams anywhere.
    due = estimate.altitude_m < max(height.due_below_m, _NEAR_SIGMAS * sigma)
    if confirmed or not (due and progress.previous.hold_attitude):
        height.due_s = time
    progress.height_sigma_m, progress.height_unconfirmed = sigma, time - height.due_s > _OVERDUE_S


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
