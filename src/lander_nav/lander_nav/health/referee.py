"""Who is wrong when an aiding sensor keeps disagreeing with the estimate.

The vehicle cannot jump without the IMU feeling it, so a residual that steps and then stays is the
sensor's fault, and one that grows is the estimate's. Only the ground can change under an altimeter.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lander_core.compiled.layouts import ATTITUDE, BEARINGS, FIX, RANGE, VELOCITY
from lander_core.maths.vector import Array
from lander_nav import state as states
from lander_nav.health.monitor import MONITOR, STEADY_OFFSET
from lander_nav.health.news import News
from lander_nav.health.voting import Voting
from lander_nav.kalman import LEAST_VARIANCE
from lander_nav.state import MAP_ERROR, Filter, Tuning

_NOISY = 25.0  # times the data sheet's variance
_RECENT_S = 3.0
_BOULDER_M = 3.0  # the highest step that ground has over no distance at all
_CREEP_SAMPLES = 20  # over which the monitor's mean builds up
_HIDDEN = 4.0
_MOST_TILT_RAD = 0.3
# The sensors that measure what this kind does, well enough to vouch for the estimate.
_WITNESSES = {
    RANGE: (RANGE, BEARINGS),
    VELOCITY: (VELOCITY, FIX, BEARINGS),
    ATTITUDE: (ATTITUDE, BEARINGS),
    FIX: (FIX, BEARINGS),
    BEARINGS: (),
}


@dataclass
class Case:
    """One sensor's dispute with the estimate."""

    kind: int
    bias: int  # the first of the states that hold its own offset; -1 for none
    times: list[float] = field(default_factory=list)
    residuals: list[Array] = field(default_factory=list)
    before: Array = field(default_factory=lambda: np.zeros(1))  # the residual that preceded these
    travel_m: float = 0.0  # of the altimeter's spot, between that one and the first of these
    offset: Array | None = None  # for which it has been dropped
    heard_s: float = 0.0
    period_s: float = 0.0
    noisy: bool = False


class _Evidence(NamedTuple):
    """What a run of refused samples shows."""

    latest: Array  # residual
    span_s: float
    step: float  # of the residual, at the start of the run
    stepped: bool  # by more than chance
    growing: bool
    scatter: float  # its variance, over that which the sensor is credited with
    share_of_offset: float
    first_time: bool  # no sample of this sensor has ever been fused
    vouched: bool  # a sensor that measures the same agrees with the estimate
    seconded: bool  # another disagrees too, and one fault is far likelier than two


class Referee:
    def __init__(self, tuning: Tuning, filter: Filter, voting: Voting, news: News) -> None:
        self._tuning, self._filter, self._voting, self._news = tuning, filter, voting, news
        self.monitors = np.zeros(len(voting.onboard.sensors), (np.record, MONITOR))
        self.monitors["noise_scale"], self.monitors["signature"] = 1.0, math.nan
        self.monitors["taken_s"] = -math.inf
        self.cases: dict[int, Case] = {}
        self.rough_s = -math.inf  # when the camera last saw ground that is not on the map

    def hear(self, sensor: int) -> None:
        """Decide on the sample that is in the sensor's monitor, by setting `fits` there."""
        case, monitor, state = self.cases[sensor], self.monitors[sensor], self._filter.state
        now, rows = float(state.time), int(state.rows)
        case.period_s, case.heard_s = now - max(case.heard_s, monitor.taken_s), now
        if monitor.repeats:
            if monitor.repeats > 1:  # a rounded reading may repeat once by chance
                self._tell(sensor, "is frozen or reads zero, and is dropped")
                monitor.troubled = True
            return
        self.note_noise(sensor)
        # A range's offset is the same on every beam, so it is reckoned along the beam.
        along = 1.0 / state.jacobian[0, case.bias] if case.kind == RANGE else 1.0
        residual, variance = monitor.residual[:rows] * along, monitor.variance[:rows] * along**2
        if monitor.fits:
            self._agree(sensor, monitor.lean[:rows] * np.sqrt(variance))
        elif self._same_offset(case, residual, variance):
            case.times, case.residuals = [], []
        else:
            if not case.times:
                case.before, case.travel_m = monitor.previous[:rows] * along, state.spot_moved
            case.times.append(now)
            case.residuals.append(residual)
            enough = len(case.times) >= max(self._tuning.recovery_samples, 3)
            if enough and now - case.times[0] >= self._tuning.recovery_s - 1e-9:
                self._judge(sensor, state.variance[:rows] * along**2)
        monitor.dropped, monitor.troubled = case.offset is not None, bool(case.times) or case.noisy

    def taken_lately(self, *kinds: int, but: int = -1) -> list[int]:
        """The sensors of these kinds that agree with the estimate."""
        since_s = self._filter.state.time - _RECENT_S
        return [
            n
            for n, case in self.cases.items()
            if n != but and case.kind in kinds and case.offset is None and not case.times
            if self.monitors[n].taken_s >= since_s
        ]

    def drop(self, sensor: int, offset: Array, why: str) -> None:
        self.cases[sensor].offset, self.monitors[sensor].dropped = offset, True
        self._tell(sensor, f"{why}, and is dropped")

    def _agree(self, sensor: int, mean: Array) -> None:
        case, monitor = self.cases[sensor], self.monitors[sensor]
        case.times, case.residuals = [], []
        if np.abs(monitor.lean).max() > STEADY_OFFSET:
            # The estimate has been following it, so most of the offset no longer shows.
            self._doubt_estimate(
                sensor, _HIDDEN * mean, _CREEP_SAMPLES * case.period_s, and_sensor=True
            )
        elif self._news.latest(sensor).endswith("dropped."):
            self._tell(sensor, "agrees again, and is taken back")

    def _same_offset(self, case: Case, residual: Array, variance: Array) -> bool:
        """A dropped sensor is not taken back merely because the covariance has grown."""
        if case.offset is None:
            return False
        if case.kind == RANGE and self._filter.state.time - self.rough_s < _RECENT_S:
            return False
        allowed = self._tuning.gate_sigma * np.sqrt(variance) + 0.25 * np.abs(case.offset)
        near = bool((np.abs(residual - case.offset) <= allowed).all())
        return near and _share(residual, case.offset, variance) >= 0.5

    def _judge(self, sensor: int, noise: Array) -> None:
        case, monitor = self.cases[sensor], self.monitors[sensor]
        seen = self._evidence(sensor, np.maximum(noise, LEAST_VARIANCE))
        creep_s = _CREEP_SAMPLES * case.period_s
        if seen.scatter > _NOISY and case.kind != BEARINGS:  # which has its own measure of noise
            monitor.noise_scale *= seen.scatter
        elif seen.share_of_offset < 0.5:
            case.offset = None
            self._tell(sensor, "agrees again, and is taken back")
        elif case.kind == RANGE and self._is_ground(case, seen):
            self._believe_ground(sensor)
        elif case.kind == RANGE:
            self.drop(sensor, seen.latest, "is off by more than the ground could explain")
        elif case.offset is not None and (seen.vouched or seen.stepped):
            case.offset = seen.latest
        elif seen.growing or seen.seconded:
            self._doubt_estimate(sensor, seen.latest, seen.span_s, and_sensor=False)
        elif case.offset is not None:
            if seen.share_of_offset > 2.0:  # it has crept on, so the sensor was right after all
                self._doubt_estimate(sensor, seen.latest, creep_s, and_sensor=False)
        elif seen.vouched if seen.first_time else seen.stepped:
            self.drop(sensor, seen.latest, "has an offset that nothing else bears out")
        else:
            # With no camera to settle it, a star tracker is believed over the first attitude.
            has_camera = any(other.kind == BEARINGS for other in self.cases.values())
            both = case.kind != ATTITUDE or not seen.first_time or has_camera
            self._doubt_estimate(sensor, seen.latest, creep_s, both, at_start=seen.first_time)

    def _evidence(self, sensor: int, noise: Array) -> _Evidence:
        """Sum up the run of refusals, and begin a new one."""
        case, monitor = self.cases[sensor], self.monitors[sensor]
        residuals, span_s = np.array(case.residuals), case.times[-1] - case.times[0]
        case.times, case.residuals = [], []
        chance = self._tuning.gate_sigma * np.sqrt(2.0 * noise)
        step, growth = np.abs(residuals[0] - case.before), np.abs(residuals[-1] - residuals[0])
        # Ground and drift change by degrees. Noise goes back and forth.
        jumps, bends = np.abs(np.diff(residuals, axis=0)), np.diff(residuals, 2, axis=0)
        restless = jumps.sum(0) > 1.5 * np.ptp(residuals, axis=0)
        if case.kind == RANGE:  # a few noisy samples may line up, but no ground is so steep
            restless |= np.median(jumps, axis=0) > _BOULDER_M + self._filter.state.spot_moved
        else:  # nor does a drift change its pace or its direction so quickly
            restless |= np.median(np.abs(bends).sum(1)) > np.median(jumps.sum(1))
        scatter = np.median(bends**2, axis=0) / (6.0 * noise)
        cannot_drift = case.kind == ATTITUDE and self._voting.gyros.confirmed
        # An altimeter may be at odds because of the ground, so only another can second it.
        others = (o for o in self.cases.values() if o.kind == RANGE or case.kind != RANGE)
        return _Evidence(
            latest=residuals[-1],
            span_s=span_s,
            step=float(step.max()),
            stepped=bool((step > chance).any()),
            growing=bool((growth > np.maximum(chance, 0.25 * step)).any()) and not cannot_drift,
            scatter=float((scatter * restless).max()),
            share_of_offset=_share(residuals[-1], case.offset, monitor.variance[: len(noise)]),
            first_time=monitor.taken_s == -math.inf and case.offset is None,
            vouched=bool(self.taken_lately(*_WITNESSES[case.kind], but=sensor)),
            seconded=any(len(other.times) > 1 and other.offset is None for other in others),
        )

    def _is_ground(self, case: Case, seen: _Evidence) -> bool:
        state = self._filter.state
        height = state.residual[0]
        back_on_the_map = abs(state.learnt[MAP_ERROR] - height) < 0.5 * abs(height)
        if back_on_the_map or seen.seconded or state.time - self.rough_s < _RECENT_S:
            return True
        if seen.first_time:
            return not seen.vouched
        if case.offset is not None:
            return (seen.growing or not seen.stepped) and not seen.vouched
        slope_m = min(case.travel_m, self._tuning.gate_sigma * state.map_sigma)
        return (
            seen.growing or seen.step <= _BOULDER_M + slope_m or not (seen.stepped or seen.vouched)
        )

    def _believe_ground(self, sensor: int) -> None:
        case, monitor, state = self.cases[sensor], self.monitors[sensor], self._filter.state
        self._filter.widen(MAP_ERROR, 1, self._tuning.gate_sigma * state.residual[0])
        if case.offset is not None:
            self._tell(sensor, "was right about the ground, and is taken back")
        case.offset, monitor.fits = None, True

    def _doubt_estimate(
        self, sensor: int, residual: Array, span_s: float, and_sensor: bool, at_start: bool = False
    ) -> None:
        """Make room for whatever could have built up this residual in this time."""
        case, monitor, state = self.cases[sensor], self.monitors[sensor], self._filter.state
        size, span_s = float(np.linalg.norm(residual[:3])), max(span_s, self._tuning.recovery_s)
        gravity, widen = state.gm / state.radius**2, self._filter.widen
        if case.kind == VELOCITY:
            distance, speed, angle = size * span_s, size, size / (gravity * span_s)
        elif case.kind == FIX:
            distance, speed = size, max(float(np.linalg.norm(residual[3:])), size / span_s)
            angle = speed / (gravity * span_s)
        elif case.kind == ATTITUDE:
            speed = size * float(np.linalg.norm(state.force_body)) * span_s
            distance, angle = speed * span_s, size
        else:
            distance = size * self._news.bus.record.estimate.altitude_m
            speed, angle = distance / span_s, size
        angle = min(angle, _MOST_TILT_RAD)
        if at_start:  # nothing has built up: the start was not as well known as was said
            distance *= case.kind in (FIX, BEARINGS)
            speed *= case.kind in (FIX, VELOCITY)
            angle *= case.kind in (ATTITUDE, BEARINGS)
        widen(states.POSITION, 3, distance)
        widen(states.VELOCITY, 3, speed)
        widen(states.ATTITUDE, 3, angle)
        if and_sensor and case.bias >= 0:
            widen(case.bias, 3, size)
        acceleration = 0.0 if case.kind == ATTITUDE else speed / span_s
        suspect = "" if at_start else self._voting.suspect(angle / span_s, acceleration)
        blamed = f", so sensor {suspect} is in doubt too" if suspect else ""
        self._tell(sensor, f"and the estimate have drifted apart{blamed}")
        case.offset, monitor.fits, monitor.lean = None, True, 0.0

    def note_noise(self, sensor: int) -> None:
        case, scale = self.cases[sensor], self.monitors[sensor].noise_scale
        if scale > _NOISY and not case.noisy:
            case.noisy = True
            self._tell(sensor, "is far noisier than its data sheet says, and counts for less")
        elif scale == 1.0 and case.noisy:
            case.noisy = False
            self._tell(sensor, "is as quiet as its data sheet says again")

    def _tell(self, sensor: int, text: str) -> None:
        self._news.tell(sensor, f"Sensor {self._news.name(sensor)} {text}.")


def _share(residual: Array, offset: Array | None, variance: Array) -> float:
    """How large a residual is against the offset for which its sensor was dropped; else 1."""
    if offset is None:
        return 1.0
    return math.sqrt((residual**2 / variance).sum() / (offset**2 / variance).sum())
