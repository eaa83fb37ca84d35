"""Keeping unusable samples from the filter, and counting what went wrong with each sensor."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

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
from lander_core.vector import all_finite

_NEVER_NS = 2**62


class Screen:
    def __init__(self, sensors: Iterable[str]) -> None:
        self._names = list(sensors)
        self.health = tuple(SensorHealth(name) for name in self._names)
        self._last_stamp_ns = dict.fromkeys(self._names, -1)
        # When each sensor last delivered, and the shortest gap that it has shown.
        self._last_arrival_ns = dict.fromkeys(self._names, -_NEVER_NS)
        self._gap_ns = dict.fromkeys(self._names, _NEVER_NS)

    def usable(self, cycle: Cycle) -> Cycle:
        """The cycle without its samples that are not finite or not in order."""
        samples, now_ns = cycle.samples, cycle.sampled_ns
        for name in self._names:
            sample, waited_ns = samples.get(name), now_ns - self._last_arrival_ns[name]
            if sample is None:
                if self._gap_ns[name] <= waited_ns < _NEVER_NS:
                    self.count(name, "missed")
                continue
            if not isinstance(sample, ScanSample):  # scans come on request, so none is ever due
                self._last_arrival_ns[name] = now_ns
                if waited_ns < self._gap_ns[name]:
                    self._gap_ns[name] = waited_ns
            if self._last_stamp_ns[name] < sample.stamp_ns <= cycle.stamp_ns and _finite(sample):
                self._last_stamp_ns[name] = sample.stamp_ns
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
        return all_finite((sample.rate_body, sample.specific_force_body))
    if isinstance(sample, RangeSample):
        return math.isfinite(sample.range_m)
    if isinstance(sample, VelocitySample):
        return 0.0 <= sample.variance_m2_s2 < math.inf and all_finite((sample.velocity_body,))
    if isinstance(sample, AttitudeSample):
        return all_finite((sample.q_inertial_body,))
    if isinstance(sample, FixSample):
        return all_finite((sample.position_fixed, sample.velocity_fixed))
    if isinstance(sample, ScanSample):  # NaN marks a cell with no return
        return bool(
            np.isfinite(sample.points_body).any() and not np.isinf(sample.points_body).any()
        )
    return bool(np.isfinite(sample.directions_body).all())
