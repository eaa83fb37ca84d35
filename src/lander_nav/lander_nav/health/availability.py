"""Where each sensor can see, by its data sheet, and whether the estimate is well inside that."""

import math

import numpy as np

from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, blank, kernel, layout
from lander_core.compiled.layouts import COUNT, FLAG, NUMBER, VECTOR
from lander_core.datasheets import (
    MAX_BEAMS,
    AltimeterSheet,
    ContactSheet,
    DopplerSheet,
    ImuSheet,
    LidarSheet,
    Placed,
    SatelliteNavigationSheet,
    StarTrackerSheet,
)
from lander_core.interfaces import Onboard
from lander_core.landmarks import MAX_SURVEYS, CameraSheet
from lander_core.maths.ground import sphere_range
from lander_core.maths.quaternion import quat, rotate, rotate_back
from lander_core.maths.vector import add_scaled, norm, sub, turn_about_z, unit, vec
from lander_core.params import Params
from lander_core.planet import ground_velocity
from lander_core.vehicle import Vehicle
from lander_models.placement import steepest

_INSIDE = 0.9  # of each limit: the ground and the vehicle's motion are never exactly known
_LEAST_HEIGHT_M = 1.0
_LANDMARKS_IN_VIEW = 6.0  # on average, for a frame to be sure to hold one
_KNOWN = (
    ImuSheet,
    AltimeterSheet,
    DopplerSheet,
    StarTrackerSheet,
    SatelliteNavigationSheet,
    CameraSheet,
    LidarSheet,
    ContactSheet,
)

# Heights between which the ground can be measured, up to a distance from the site.
_ZONE = layout(lowest=NUMBER, highest=NUMBER, reach=NUMBER)
COVERAGE = layout(
    known=FLAG,  # there is a data sheet to go by
    on_request=FLAG,
    period_ns=COUNT,
    latency_ns=COUNT,
    max_rate=NUMBER,
    max_speed=NUMBER,
    max_range=NUMBER,
    offset=NUMBER,  # from the centre of mass
    least_cosine=NUMBER,  # of the best beam, from straight down
    beam_count=COUNT,
    beams=(NUMBER, (MAX_BEAMS, 3)),
    zone_count=COUNT,
    zones=(_ZONE, (MAX_SURVEYS,)),
    site_fixed=VECTOR,
    rotation_rate=NUMBER,
)


def latency_s(sheet: Params) -> float:
    """How long a sample takes to arrive; infinite for a sensor of which nothing is known."""
    return float(getattr(sheet, "latency_s", 0.0 if isinstance(sheet, _KNOWN) else math.inf))


def coverage(sheet: Params, onboard: Onboard) -> Record:
    covered = _by_data_sheet(sheet, onboard.vehicle)
    covered.site_fixed = onboard.site.position_fixed
    covered.rotation_rate = onboard.planet.rotation_rad_s
    return covered


@made_once
def _by_data_sheet(sheet: Params, vehicle: Vehicle) -> Record:
    covered, centre = blank(COVERAGE), vehicle.properties_at(vehicle.mass_kg)[1]
    covered.known, covered.on_request = isinstance(sheet, _KNOWN), isinstance(sheet, LidarSheet)
    covered.max_rate = covered.max_speed = covered.max_range = math.inf
    beams: tuple[tuple[float, float, float], ...] = ()
    zones = []
    if covered.known:
        covered.period_ns = round(getattr(sheet, "period_s", 0.0) * 1e9)
        covered.latency_ns = round(latency_s(sheet) * 1e9)
    if isinstance(sheet, StarTrackerSheet):
        covered.max_rate = math.radians(sheet.max_rate_deg_s)
    if isinstance(sheet, DopplerSheet):
        covered.max_speed = sheet.max_speed_m_s
        zones = [(-math.inf, sheet.max_altitude_m, math.inf)]
    if isinstance(sheet, AltimeterSheet):
        covered.max_range, beams = sheet.max_range_m, sheet.beams
    if isinstance(sheet, CameraSheet):
        beams, zones = sheet.boresights, _landmark_zones(sheet)
    if isinstance(sheet, AltimeterSheet | CameraSheet):
        covered.least_cosine = math.cos(_INSIDE * math.radians(sheet.max_incidence_deg))
    covered.beam_count, covered.zone_count = len(beams), len(zones)
    covered.beams[: len(beams)], covered.zones[: len(zones)] = np.reshape(beams, (-1, 3)), zones
    if isinstance(sheet, Placed):
        covered.beams = covered.beams @ sheet.sensor_to_body.T
        covered.offset = np.linalg.norm(sheet.place_on(vehicle) - centre)
    return covered


def _landmark_zones(sheet: CameraSheet) -> list[tuple[float, float, float]]:
    half_field = math.radians(min(0.5 * sheet.field_of_view_deg, sheet.max_incidence_deg))
    spacings_high = math.sqrt(_LANDMARKS_IN_VIEW / math.pi) / math.tan(half_field)
    return [
        (max(spacings_high * s.spacing_m, sheet.min_altitude_m), s.below_m, s.reach_m)
        for s in sheet.surveys
    ]


@kernel
def in_view(covered: Record, estimate: Record) -> bool:
    """Whether a sound sensor could not fail to give a sample."""
    position, altitude = vec(estimate.position_inertial), estimate.altitude_m
    speed = norm(ground_velocity(covered.rotation_rate, position, vec(estimate.velocity_inertial)))
    if speed > _INSIDE * covered.max_speed:
        return False
    if norm(vec(estimate.rate_body)) > _INSIDE * covered.max_rate:
        return False

    up, spot = unit(position), position
    if covered.beam_count:
        if altitude < covered.offset + _LEAST_HEIGHT_M:
            return False
        attitude = quat(estimate.q_inertial_body)
        n, cosine = steepest(covered.beams[: covered.beam_count], rotate_back(attitude, up))
        beam = rotate(attitude, vec(covered.beams[n]))
        distance = sphere_range(position, beam, norm(position) - altitude)
        if cosine < covered.least_cosine or not distance < _INSIDE * covered.max_range:
            return False
        spot = add_scaled(position, beam, distance)

    site = turn_about_z(vec(covered.site_fixed), covered.rotation_rate * estimate.time_s)
    for n in range(covered.zone_count):
        zone = covered.zones[n]
        near = norm(sub(spot, site)) < _INSIDE * zone.reach
        if near and zone.lowest < _INSIDE * altitude and altitude < _INSIDE * zone.highest:
            return True
    return bool(covered.zone_count == 0)
