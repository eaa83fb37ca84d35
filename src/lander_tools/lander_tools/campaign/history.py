"""A short history of one run, from which the report draws its error tubes."""

import math

import numpy as np

from lander_core.assembly.flight_software import start_axes
from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import DEMAND, ESTIMATE
from lander_core.compiled.scene import SCENE, TRUTH, bus_of
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import Estimate
from lander_tools.replay.accuracy import (
    errors_along,
    inverse,
    local_axes,
    products,
    rotation_vectors,
    sigmas_along,
    state_row,
)

# The stored columns, as little-endian float32. Errors are estimate less truth.
COLUMNS = (
    "time, s",
    "position error forward, m",
    "position error left, m",
    "position error up, m",
    "velocity error forward, m/s",
    "velocity error left, m/s",
    "velocity error up, m/s",
    "attitude knowledge error, °",
    "pointing error, °",
    "altitude, m",
)
_MAX_SAMPLES = 128
_RING = 3  # samples are at most two cycles late
_SAMPLE = layout(now=TRUTH, sampled=TRUTH, estimate=ESTIMATE, demand=DEMAND)


class History:
    """A stage that halves its sampling rate whenever it is full.

    It counts cycles rather than seconds, so that a long coast leaves samples for the landing.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._left = start_axes(scenario)[:, 1]
        self._samples = np.zeros(_MAX_SAMPLES + 1, _SAMPLE)
        state = record(
            samples=reference(self._samples),
            count=0,
            stride=1,
            delay=scenario.vehicle.measurement_delay_cycles,
            recent=np.zeros(_RING, TRUTH),
        )
        self.stage = Stage(_sample, state, self._halve, on=SCENE)

    def _halve(self, _: object) -> None:
        rows = self._samples.view(np.uint8).reshape(len(self._samples), -1)  # quicker than by field
        state, kept = self.stage.state, rows[::2].copy()
        rows[: len(kept)] = kept
        state.count, state.stride = len(kept), 2 * state.stride

    def final_sigmas(self, last: Estimate) -> float:
        """The greatest of the last estimate's nine errors, in the filter's own sigmas."""
        recent = self.stage.state.recent
        then = np.flatnonzero(np.abs(recent["stamp_ns"] / 1e9 - last.time_s) < 1e-6)[:1]
        if not (then.size and last.covariance.any()):
            return math.nan
        true = _state_rows(recent[then])
        axes = local_axes(self._left, true[:, :3])
        errors = errors_along(axes, state_row(last)[None], true)
        sigmas = sigmas_along(axes, last.covariance)
        return float(np.max(np.abs(errors[sigmas > 0.0]) / sigmas[sigmas > 0.0], initial=0.0))

    def packed(self) -> bytes:
        samples = self._samples[: self.stage.state.count]
        now, demand, true = samples["now"], samples["demand"], _state_rows(samples["sampled"])
        errors = errors_along(
            local_axes(self._left, true[:, :3]), _state_rows(samples["estimate"]), true
        )
        q_target_body = products(inverse(demand["q_inertial_body"]), now["q_inertial_body"])
        held = np.where(demand["hold_attitude"], 1.0, math.nan)
        columns = [
            now["stamp_ns"] / 1e9,
            errors[:, :2].reshape(-1, 6),
            np.degrees(np.linalg.norm(errors[:, 2], axis=1)),
            np.degrees(np.linalg.norm(rotation_vectors(q_target_body), axis=1)) * held,
            now["altitude_m"],
        ]
        return np.column_stack(columns).astype("<f4").tobytes()


@kernel
def _sample(state: Record, scene: Record) -> int:
    bus = bus_of(scene)
    copy_record(state.recent[bus.cycle.index % _RING], scene.truth)
    if bus.cycle.index % state.stride:
        return NEXT
    sample = referred(state.samples)[state.count]
    copy_record(sample.now, scene.truth)
    copy_record(sample.sampled, state.recent[max(bus.cycle.index - state.delay, 0) % _RING])
    copy_record(sample.estimate, bus.estimate)
    copy_record(sample.demand, bus.demand)
    state.count += 1
    return ATTEND if state.count > _MAX_SAMPLES else NEXT


def _state_rows(states: Record) -> Array:
    names = ("position_inertial", "velocity_inertial", "q_inertial_body")
    return np.hstack([states[name] for name in names])


def unpack(packed: bytes) -> Array:
    return np.frombuffer(packed, "<f4").reshape(-1, len(COLUMNS))
