"""The error of an estimate against the recorded truth."""

from collections import deque

import numpy as np
from transforms3d.quaternions import qmult

from lander_core.maths.vector import Array
from lander_core.signals import Estimate
from lander_core.truth import Truth

RECENT_CYCLES = 8  # more than the longest delay of a bus
_BLOCK = 1000
_NAMES = (("position", "m", 1.0), ("velocity", "m_s", 1.0), ("attitude", "deg", 180.0 / np.pi))


def state_row(state: Truth | Estimate) -> Array:
    """Position, velocity and attitude as ten numbers."""
    return np.concatenate([state.position_inertial, state.velocity_inertial, state.q_inertial_body])


def inverse(quaternions: Array) -> Array:
    return np.hstack([quaternions[:, :1], -quaternions[:, 1:]])


def products(first: Array, second: Array) -> Array:
    """Row by row, of (n, 4) quaternions."""
    return np.array(qmult(first.T, second.T)).T


def rotation_vectors(quaternions: Array) -> Array:
    """(n, 4) to (n, 3), the short way round."""
    scalar, axis = quaternions[:, :1], quaternions[:, 1:]
    sine = np.linalg.norm(axis, axis=1, keepdims=True)
    angle = 2.0 * np.arctan2(sine, np.abs(scalar))
    return np.asarray(axis * np.copysign(angle / np.maximum(sine, 1e-300), scalar))


def state_errors(estimated: Array, true: Array) -> Array:
    """Estimate less truth for (n, 10) state rows: (n, 3, 3), in inertial axes."""
    turn = rotation_vectors(products(estimated[:, 6:], inverse(true[:, 6:])))
    return np.hstack([estimated[:, :6] - true[:, :6], turn]).reshape(-1, 3, 3)


def local_axes(left: Array, positions: Array) -> Array:
    """Forward, left and up at each position, as (n, 3, 3) rows. `left` is that of the start."""
    up = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    forward = np.cross(left, up)
    forward /= np.maximum(np.linalg.norm(forward, axis=1, keepdims=True), 1e-12)
    return np.stack([forward, np.cross(up, forward), up], axis=1)


def errors_along(axes: Array, estimated: Array, true: Array) -> Array:
    """`state_errors` along each row's own axes: (n, 3, 3), by quantity and axis."""
    return np.asarray(np.einsum("nai,nqi->nqa", axes, state_errors(estimated, true)))


def sigmas_along(axes: Array, covariances: Array) -> Array:
    """The standard deviations that the filter gives those errors."""
    blocks = np.einsum("nqiqj->nqij", covariances.reshape(-1, 3, 3, 3, 3))
    variances: Array = np.einsum("nai,nqij,naj->nqa", axes, blocks, axes)
    return np.sqrt(np.maximum(variances, 0.0))


class RecentTruth:
    """On a bus with a delay, an estimate holds for a time some cycles before its stamp."""

    def __init__(self) -> None:
        self._recent: deque[Truth] = deque(maxlen=RECENT_CYCLES)

    def add(self, truth: Truth | None) -> None:
        if truth is not None:
            self._recent.appendleft(truth)

    def for_estimate(self, estimate: Estimate) -> Truth | None:
        for truth in self._recent:
            if abs(truth.stamp_ns / 1e9 - estimate.time_s) < 1e-6:
                return truth
        return None


class Accuracy:
    """Root mean square, greatest and last size of the three errors, in constant memory."""

    def __init__(self) -> None:
        self._estimated: list[Array] = []
        self._true: list[Array] = []
        self._count = 0
        self._squares, self._greatest, self._last = np.zeros((3, 3))

    def add(self, estimate: Estimate | None, recent: RecentTruth) -> None:
        if estimate and (truth := recent.for_estimate(estimate)):
            self._estimated.append(state_row(estimate))
            self._true.append(state_row(truth))
            if len(self._true) == _BLOCK:
                self._fold()

    def figures(self) -> dict[str, float]:
        self._fold()
        if not self._count:
            return {}
        sizes = {
            "rms": np.sqrt(self._squares / self._count),
            "max": self._greatest,
            "final": self._last,
        }
        return {
            f"{name}_{kind}_{unit}": float(values[index] * factor)
            for index, (name, unit, factor) in enumerate(_NAMES)
            for kind, values in sizes.items()
        }

    def _fold(self) -> None:
        if self._true:
            errors = state_errors(np.array(self._estimated), np.array(self._true))
            sizes = np.linalg.norm(errors, axis=2)
            self._count += len(sizes)
            self._squares = self._squares + (sizes**2).sum(axis=0)
            self._greatest, self._last = np.maximum(self._greatest, sizes.max(axis=0)), sizes[-1]
            self._estimated, self._true = [], []
