"""The aided filter, with bearings to mapped landmarks fused at the time they were taken."""

import copy
import math
from collections import deque
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lander_core.compiled.kernel import Record
from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard
from lander_core.landmarks import CameraSheet, Catalogue
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Positive
from lander_core.samples import BearingsSample
from lander_core.signals import Cycle, Estimate
from lander_nav import bearings
from lander_nav.inertial import Aided
from lander_nav.kalman import doubt
from lander_nav.rate import RateFilter
from lander_nav.state import Tuning

Part = TypeVar("Part")

_SPARE_S = 1.0  # by which a frame may be later than its data sheet says
_LONGEST_REPLAY_S = 2.0
_QUORUM = 6  # landmarks needed to overrule the estimate


class _Checkpoint(NamedTuple):
    """The filter as one cycle left it, and the cycles from there to the next checkpoint."""

    sampled_ns: int
    filter: Aided
    rate_body: Array
    later: list[Cycle]


class TerrainRelative:
    """`aided`, and a landmark camera. It also estimates the camera's and each survey's offset."""

    class Params(Tuning):
        relief_sigma_m: NonNegative = 1.0
        """Of fine relief that the on-board map lacks, under each landmark."""
        match_gate_sigma: Positive = 3.5
        """A bearing this far from what the others predict is taken for a false match."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        cameras = [(n, s) for n, s in onboard.sensors.items() if isinstance(s, CameraSheet)]
        if len(cameras) != 1:
            raise InputError(
                f"sensors: expected one landmark_camera among them, not {len(cameras)}; "
                "its `boresights` can hold several heads"
            )
        self._name, sheet = cameras[0]
        self._params = params
        self._terrain = onboard.terrain
        site = onboard.site.position_fixed
        on_sphere = site * (onboard.planet.radius_m / float(np.linalg.norm(site)))
        self._catalogue = Catalogue(sheet, SiteFrame(onboard.planet, on_sphere))
        self._used = np.zeros(len(self._catalogue), dtype=bool)
        self._noise_variance = math.radians(sheet.noise_deg) ** 2
        self._survey_variances = np.array(
            [(s.error_m**2, s.height_error_m**2 + params.relief_sigma_m**2) for s in sheet.surveys]
        )

        self._filter = Aided(params, onboard, bearings.EXTRA_STATES)
        doubt(self._filter.state, bearings.BENCH, 3, math.radians(sheet.misalignment_deg))
        for index, survey in enumerate(sheet.surveys):
            doubt(self._filter.state, bearings.TIES + 3 * index, 3, survey.tie_error_m)
        # Checkpoints follow the camera's own rhythm, so one usually falls on each exposure.
        self._period_ns = max(round(min(sheet.period_s, _LONGEST_REPLAY_S) * 1e9), 1)
        self._memory_ns = round((sheet.latency_s + _SPARE_S) * 1e9)
        self._checkpoints: deque[_Checkpoint] = deque()
        self._remember(-self._period_ns, onboard.start.rate_body)

    def step(self, cycle: Cycle) -> Estimate:
        frame = cycle.samples.get(self._name)
        if not isinstance(frame, BearingsSample):
            return self._advance(cycle)
        if frame.stamp_ns < self._checkpoints[0].sampled_ns:  # older than anything remembered
            estimate, believed = self._advance(cycle), False
        else:
            estimate, believed = self._replay(cycle, frame)
        if not believed:
            estimate.gated += (self._name,)
        return estimate

    def _advance(self, cycle: Cycle) -> Estimate:
        estimate, checkpoints = self._filter.step(cycle), self._checkpoints
        checkpoints[-1].later.append(cycle)
        if cycle.sampled_ns >= checkpoints[-1].sampled_ns + self._period_ns:
            self._remember(cycle.sampled_ns, estimate.rate_body)
            while checkpoints[1].sampled_ns < cycle.sampled_ns - self._memory_ns:
                checkpoints.popleft()
        return estimate

    def _remember(self, sampled_ns: int, rate_body: Array) -> None:
        self._checkpoints.append(_Checkpoint(sampled_ns, _duplicate(self._filter), rate_body, []))

    def _replay(self, cycle: Cycle, frame: BearingsSample) -> tuple[Estimate, bool]:
        """Go back to the exposure, fuse the frame there, and live through later cycles again."""
        cycles = deque([cycle])
        for checkpoint in reversed(self._checkpoints):
            cycles.extendleft(reversed(checkpoint.later))
            if checkpoint.sampled_ns <= frame.stamp_ns:
                break
        then_ns, self._filter, rate, _ = checkpoint
        gated: tuple[str, ...] = ()
        while cycles and cycles[0].sampled_ns <= frame.stamp_ns:
            then_ns = cycles[0].sampled_ns
            estimate = self._filter.step(cycles.popleft())
            rate, gated = estimate.rate_body, estimate.gated
        believed = self._fuse(self._filter.state, frame, (frame.stamp_ns - then_ns) / 1e9, rate)
        self._checkpoints.clear()
        self._remember(then_ns, rate)
        estimates = [self._advance(later) for later in cycles]
        return estimates[-1] if estimates else self._filter.estimate(cycle, gated), believed

    def _fuse(self, state: Record, frame: BearingsSample, lag_s: float, rate_body: Array) -> bool:
        """Says whether most of the frame's new landmarks were believed."""
        if ((frame.landmarks < 0) | (frame.landmarks >= len(self._used))).any():
            return False
        # A landmark's own error is the same in every frame. It is white noise only the first time.
        new = ~self._used[frame.landmarks]
        landmarks = frame.landmarks[new]
        if not len(landmarks):
            return True
        listed = self._catalogue.positions(landmarks, self._terrain)
        rows = bearings.linearise(
            state,
            lag_s,
            rate_body,
            frame.directions_body[new],
            listed,
            self._catalogue.survey_of(landmarks),
            self._survey_variances,
            self._noise_variance,
        )
        gate = self._params.match_gate_sigma
        kept = bearings.consistent(state["covariance"], *rows, gate)
        if 2 * kept.sum() <= len(kept):
            # The matches may agree with each other, and the position be what is wrong.
            widened = bearings.widened(state["covariance"], *rows[:2])
            kept = bearings.consistent(widened, *rows, gate)
            if kept.sum() < max(_QUORUM, len(kept) / 2):
                return False
            state["covariance"] = widened
        bearings.fuse_bearings(state, *rows, kept)
        self._used[landmarks[kept]] = True
        return True


def _duplicate(part: Part) -> Part:
    """A filter that can go its own way. Maps and data sheets, which never change, are shared."""
    twin = copy.copy(part)
    members: dict[str, Any] = vars(twin)
    for name, member in members.items():
        if isinstance(member, RateFilter):
            members[name] = _duplicate(member)
        elif hasattr(member, "copy"):  # records, arrays and counters
            members[name] = member.copy()
    return twin
