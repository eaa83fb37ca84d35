"""Which measurement serves which sensor."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from lander_core.compiled.kernel import Record
from lander_core.datasheets import (
    AltimeterSheet,
    DopplerSheet,
    SatelliteNavigationSheet,
    StarTrackerSheet,
)
from lander_core.interfaces import Onboard
from lander_core.params import Params
from lander_core.samples import AttitudeSample, FixSample, RangeSample, VelocitySample
from lander_nav import measurements
from lander_nav.map_reading import read_map

# Takes the filter's state, a sample and whether to recover; says whether the sample was taken.
Fusion: TypeAlias = Callable[[Record, Any, bool], bool]


def fusion_for(sheet: Params, onboard: Onboard) -> Fusion | None:
    """None for a sensor that this filter has no use for."""
    if isinstance(sheet, AltimeterSheet):
        return _altimeter(sheet, onboard)
    if isinstance(sheet, DopplerSheet):
        return _doppler
    if isinstance(sheet, StarTrackerSheet):
        return _star_tracker(sheet)
    if isinstance(sheet, SatelliteNavigationSheet):
        return _satellite_navigation(sheet)
    return None


def _altimeter(sheet: AltimeterSheet, onboard: Onboard) -> Fusion:
    beams, terrain = list(np.array(sheet.beams)), onboard.terrain

    def fuse(state: Record, sample: RangeSample, recover: bool) -> bool:
        if not 0 <= sample.beam < len(beams):
            return False
        beam, distance = beams[sample.beam], sample.range_m
        sigma = sheet.noise_m + sheet.noise_fraction * abs(distance)
        height = read_map(terrain, state, beam, distance) if terrain else 0.0
        return measurements.fuse_range(state, beam, distance, sigma, height, recover)

    return fuse


def _doppler(state: Record, sample: VelocitySample, recover: bool) -> bool:
    return measurements.fuse_velocity(state, sample.velocity_body, sample.variance_m2_s2, recover)


def _star_tracker(sheet: StarTrackerSheet) -> Fusion:
    variance = math.radians(sheet.noise_deg) ** 2

    def fuse(state: Record, sample: AttitudeSample, recover: bool) -> bool:
        return measurements.fuse_attitude(state, sample.q_inertial_body, variance, recover)

    return fuse


def _satellite_navigation(sheet: SatelliteNavigationSheet) -> Fusion:
    variances = sheet.position_noise_m**2, sheet.velocity_noise_m_s**2

    def fuse(state: Record, sample: FixSample, recover: bool) -> bool:
        return measurements.fuse_fix(
            state, sample.position_fixed, sample.velocity_fixed, *variances, recover
        )

    return fuse
