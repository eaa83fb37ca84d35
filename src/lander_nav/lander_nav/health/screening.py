"""The stage that keeps unusable samples from the navigation plugin."""

import math

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import (
    ATTITUDE,
    BEARINGS,
    FIX,
    IMU,
    MAX_SENSORS,
    RANGE,
    SCAN,
    VELOCITY,
)
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import dot, vec
from lander_core.samples import BearingsSample, ScanSample
from lander_nav.health.availability import latency_s

_SPARE_S = 1.0  # by which a sample may be later than its data sheet says


class Screen:
    """Marks as `usable` the samples that are finite and in order."""

    def __init__(self, onboard: Onboard) -> None:
        oldest = [latency_s(sheet) + _SPARE_S for sheet in onboard.sensors.values()]
        state = record(
            stamp_ns=np.full(MAX_SENSORS, -1),  # of each sensor's last good sample
            oldest_s=np.resize(np.array(oldest, float), MAX_SENSORS),
            sampled_ns=0,
        )
        self.stage = Stage(_screen, state, self._open_parcels)

    def _open_parcels(self, bus: Bus) -> None:
        samples = bus.record["samples"][: len(bus.sensors)]
        kinds = samples["kind"]
        for n in (samples["usable"] & ((kinds == SCAN) | (kinds == BEARINGS))).nonzero()[0]:
            if not _parcel_is_finite(bus.parcel(samples["parcel"][n])):
                samples["usable"][n] = False


@kernel
def _screen(state: Record, bus: Record) -> int:
    status = NEXT
    for n in range(bus.sensor_count):
        sample = bus.samples[n]
        sample.usable = (
            sample.present
            and state.stamp_ns[n] < sample.stamp_ns <= bus.cycle.stamp_ns
            and (state.sampled_ns - sample.stamp_ns) / 1e9 <= state.oldest_s[n]
            and _is_finite(sample)
        )
        if sample.usable:
            state.stamp_ns[n] = sample.stamp_ns
            if sample.kind in (SCAN, BEARINGS):
                status = ATTEND
    state.sampled_ns = bus.cycle.sampled_ns
    return status


@kernel
def _is_finite(sample: Record) -> bool:
    """Also false for numbers so large that their squares overflow. A parcel is not opened."""
    first, second, scalar = vec(sample.rate_body), vec(sample.specific_force_body), 0.0
    if sample.kind == RANGE:
        return math.isfinite(sample.range_m**2)
    if sample.kind == VELOCITY:
        first = second = vec(sample.velocity_body)
        scalar = sample.variance_m2_s2 if sample.variance_m2_s2 >= 0.0 else math.nan
    elif sample.kind == ATTITUDE:
        first = second = vec(sample.q_inertial_body)
        scalar = sample.q_inertial_body[3]
    elif sample.kind == FIX:
        first, second = vec(sample.position_fixed), vec(sample.velocity_fixed)
    elif sample.kind != IMU:
        return True
    return math.isfinite(dot(first, first) + dot(second, second) + scalar**2)


def _parcel_is_finite(sample: ScanSample | BearingsSample) -> bool:
    if isinstance(sample, ScanSample):  # NaN marks a cell with no return
        return bool(
            np.isfinite(sample.points_body).any() and not np.isinf(sample.points_body).any()
        )
    return math.isfinite(sample.directions_body.sum())
