"""A short history of one run, from which the report draws its error tubes."""

import math
from collections import deque

import numpy as np

from lander_core.assembly.flight_software import start_axes
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance
from lander_core.truth import Truth
from lander_tools.replay.accuracy import (
    inverse,
    products,
    rotation_vectors,
    state_errors,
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


class History:
    """An observer that halves its sampling rate whenever it is full.

    It counts cycles rather than seconds, so that a long coast leaves samples for the landing.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._left = start_axes(scenario)[:, 1]
        self._recent: deque[Truth] = deque(maxlen=3)  # samples are at most two cycles late
        self._samples: list[tuple[Truth, Truth, Estimate, Guidance]] = []
        self._stride = 1

    def __call__(
        self, truth: Truth, cycle: Cycle, estimate: Estimate, guidance: Guidance, command: Command
    ) -> None:
        self._recent.append(truth)
        if cycle.index % self._stride:
            return
        sampled = min(self._recent, key=lambda past: abs(past.stamp_ns - cycle.sampled_ns))
        self._samples.append((truth, sampled, estimate, guidance))
        if len(self._samples) > _MAX_SAMPLES:
            del self._samples[1::2]
            self._stride *= 2

    def packed(self) -> bytes:
        now, sampled, estimates, guidances = zip(*self._samples, strict=True)
        true = np.array([state_row(truth) for truth in sampled])
        errors = state_errors(np.array([state_row(estimate) for estimate in estimates]), true)
        up = true[:, :3] / np.linalg.norm(true[:, :3], axis=1, keepdims=True)
        forward = np.cross(self._left, up)
        forward /= np.maximum(np.linalg.norm(forward, axis=1, keepdims=True), 1e-12)
        axes = np.stack([forward, np.cross(up, forward), up], axis=1)
        q_target_body = products(
            inverse(np.array([guidance.demand.q_inertial_body for guidance in guidances])),
            np.array([truth.q_inertial_body for truth in now]),
        )
        held = [1.0 if guidance.demand.hold_attitude else math.nan for guidance in guidances]
        columns = [
            [truth.stamp_ns / 1e9 for truth in now],
            np.einsum("nai,nqi->nqa", axes, errors[:, :2]).reshape(-1, 6),
            np.degrees(np.linalg.norm(errors[:, 2], axis=1)),
            np.degrees(np.linalg.norm(rotation_vectors(q_target_body), axis=1)) * held,
            [truth.altitude_m for truth in now],
        ]
        return np.column_stack(columns).astype("<f4").tobytes()


def unpack(packed: bytes) -> Array:
    return np.frombuffer(packed, "<f4").reshape(-1, len(COLUMNS))
