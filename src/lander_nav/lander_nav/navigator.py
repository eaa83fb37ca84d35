"""The navigation component: screens the samples, runs the plugin and checks its answer."""

import math

from numpy import ascontiguousarray

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.soundness import UNSOUND, is_sound
from lander_core.interfaces import Navigation
from lander_core.maths.vector import FLOAT
from lander_core.samples import ScanSample
from lander_core.signals import Cycle, Estimate, Event
from lander_nav.screening import Screen


class Navigator:
    def __init__(self, software: FlightSoftware) -> None:
        self.events: list[Event] = []
        self._choice = software.navigation
        self.plugin: Navigation = software.navigation.build(software.onboard)
        self._screen = Screen(software.onboard.sensors)

    def step(self, cycle: Cycle) -> Estimate:
        cycle = self._screen.usable(cycle)
        try:
            estimate = self.plugin.step(cycle)
            sound = _tidy(estimate)
        except Exception as error:
            raise self._choice.failure(error) from error
        if not sound:
            raise self._choice.failure(UNSOUND)
        for name in estimate.gated:
            self._screen.count(name, "gated")
        estimate.stamp_ns = cycle.stamp_ns
        estimate.sensor_health = self._screen.health
        for sample in cycle.samples.values():
            if isinstance(sample, ScanSample):
                estimate.scan = sample
        return estimate


def _tidy(estimate: Estimate) -> bool:
    """Make the plugin's vectors float arrays, and say whether its numbers can be flown."""
    estimate.q_inertial_body = attitude = ascontiguousarray(estimate.q_inertial_body, FLOAT)
    estimate.position_inertial = position = ascontiguousarray(estimate.position_inertial, FLOAT)
    estimate.velocity_inertial = velocity = ascontiguousarray(estimate.velocity_inertial, FLOAT)
    estimate.rate_body = rate = ascontiguousarray(estimate.rate_body, FLOAT)
    scalars = estimate.mass_kg + estimate.altitude_m + estimate.time_s
    return math.isfinite(scalars) and is_sound(attitude, position, velocity, rate)
