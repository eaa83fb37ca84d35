"""Keeping unusable samples from the filter, and counting what went wrong with each sensor."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lander_core.maths.vector import all_finite
from lander_core.samples import (
    AttitudeSample,
    FixSample,
    ImuSample,
    RangeSample,
    Sample,
    ScanSample,
    VelocitySample,
)
from lander_core.signals import Cycle, SensorHealth

_NEVER_NS = 2**62


@dataclass(slots=True)
class _History:
    name: str
    stamp_ns: int = -1  # of the last good sample
    arrival_ns: int = -_NEVER_NS  # of the last sample
    gap_ns: int = _NEVER_NS  # the shortest between two arrivals


class Screen:
    def __init__(self, sensors: Iterable[str]) -> None:
        self._histories = [_History(name) for name in sensors]
        self.health = tuple(SensorHealth(history.name) for history in self._histories)

    def usable(self, cycle: Cycle) -> Cycle:
        """The cycle without its samples that are not finite or not in order."""
        samples, now_ns = cycle.samples, cycle.sampled_ns
        for history in self._histories:
            name = history.name
            sample, waited_ns = samples.get(name), now_ns - history.arrival_ns
            if sample is None:
                if history.gap_ns <= waited_ns < _NEVER_NS:
                    self.count(name, "missed")
                continue
            if not isinstance(sample, ScanSample):  # scans come on request, so none is ever due
                history.arrival_ns = now_ns
                if waited_ns < history.gap_ns:
                    history.gap_ns = waited_ns
            if history.stamp_ns < sample.stamp_ns <= cycle.stamp_ns and _finite(sample):
                history.stamp_ns = sample.stamp_ns
            else:
                self.count(name, "invalid")
                samples = {other: kept for other, kept in samples.items() if other != name}
        return cycle if samples is cycle.samples else replace(cycle, samples=samples)

    def count(self, name: str, counter: str) -> None:
        self.health = tuple(
            SensorHealth(
                name,
                entry.invalid + (counter == "invalid"),
                entry.gated + (counter == "gated"),
                entry.missed + (counter == "missed"),
            )
            if entry.name == name
            else entry
            for entry in self.health
        )


def _finite(sample: Sample) -> bool:
    if isinstance(sample, ImuSample):
        return all_finite(sample.rate_body) and all_finite(sample.specific_force_body)
    if isinstance(sample, RangeSample):
        return math.isfinite(sample.range_m)
    if isinstance(sample, VelocitySample):
        return 0.0 <= sample.variance_m2_s2 < math.inf and all_finite(sample.velocity_body)
    if isinstance(sample, AttitudeSample):
        return all_finite(sample.q_inertial_body)
    if isinstance(sample, FixSample):
        return all_finite(sample.position_fixed) and all_finite(sample.velocity_fixed)
    if isinstance(sample, ScanSample):  # NaN marks a cell with no return
        return bool(
            np.isfinite(sample.points_body).any() and not np.isinf(sample.points_body).any()
        )
    return bool(np.isfinite(sample.directions_body).all())
