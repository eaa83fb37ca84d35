"""Choosing among IMUs that are silent, stuck or at odds. Gyros and accelerometers vote apart."""

import math
from collections.abc import Callable

import numpy as np

from lander_core.compiled.address import Hook
from lander_core.compiled.kernel import Record
from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_nav.health.news import News
from lander_nav.imus import agree, imu_sheets
from lander_nav.state import ACCELEROMETER_BIAS, GYRO_BIAS, MASCON, Filter, imu_sigmas

_PROBATION_S = 1.0  # of agreement, before a dropped triad is taken back
_WANDER_S = 1.0  # over which a rate error that comes back is taken to last
_TOLD_AFTER = 3  # samples at odds
_CLEARLY_NEARER = 0.25  # of the gap between the two


class Ballot:
    """For one kind of triad. `expect` gives the vehicle's model of the reading, and its sigmas."""

    def __init__(
        self,
        part: str,
        channel: Record,
        sigmas: list[list[float]],
        filter: Filter,
        news: News,
        expect: Callable[[], tuple[Array, Array]],
    ) -> None:
        self._part, self._channel, self._sigmas = part, channel, sigmas
        self._filter, self._news, self._expect = filter, news, expect
        self._bias = GYRO_BIAS if part == "gyros" else ACCELEROMETER_BIAS
        self._triads = list(channel.triads[: channel.count])
        self._in_use = 0  # whose errors the filter holds
        self._dropped: dict[int, tuple[float, int]] = {}  # when it last disagreed, and how often
        self._unsettled: Array | None = None  # the gap to a triad that may have been the good one
        self._hook = Hook(self._settle)
        channel.vote = self._hook.address

    @property
    def confirmed(self) -> bool:
        """Whether a second triad bears out the one in use."""
        return len([n for n in self._alive() if n not in self._dropped]) > 1

    @property
    def missing(self) -> bool:
        return bool(self._channel.chosen < 0)

    @property
    def name(self) -> str:
        return self._news.name(self._triads[self._in_use].sensor)

    def tell(self, text: str, n: int | None = None) -> None:
        sensor = int(self._triads[self._in_use if n is None else n].sensor)
        subject = f"The {self._part} of sensor {self._news.name(sensor)}"
        self._news.tell((sensor, self._part), f"{subject} {text}.")

    def _alive(self) -> list[int]:
        return [n for n, triad in enumerate(self._triads) if triad.alive]

    def _settle(self) -> None:
        alive = self._alive()
        candidates = [n for n in alive if n not in self._dropped] or alive
        chosen = -1
        if candidates:
            chosen = self._in_use if self._in_use in candidates else candidates[0]
            rivals = [n for n in alive if not self._agree(n, chosen)]
            if any(n in candidates or self._gap_has_changed(n, chosen) for n in rivals):
                chosen = self._elect(alive if self._unsettled is not None else candidates)
            self._use(chosen)
            self._review(alive, chosen)
        for n, triad in enumerate(self._triads):
            if triad.stuck:
                self.tell("are frozen or read zero, and are dropped", n)
            elif n not in self._dropped and self._said(n).endswith("dropped.") and triad.alive:
                self.tell("are taken back", n)
        self._channel.chosen = chosen
        self._channel.calm = len(alive) == len(self._triads) and not self._dropped

    def _said(self, n: int) -> str:
        return self._news.latest((int(self._triads[n].sensor), self._part))

    def _agree(self, first: int, second: int) -> bool:
        step, leeway = self._filter.state.step, self._channel.leeway
        return first == second or plain(agree)(
            self._triads[first], self._triads[second], leeway, step
        )

    def _gap_has_changed(self, rival: int, chosen: int) -> bool:
        if self._unsettled is None:
            return False
        gap = self._triads[rival].reading - self._triads[chosen].reading
        return bool(np.linalg.norm(gap - self._unsettled) > 0.5 * np.linalg.norm(self._unsettled))

    def _elect(self, among: list[int]) -> int:
        """By majority, or else the one that is nearest to what the commands should have done."""
        for n in sorted(among, key=lambda n: n != self._in_use):
            if 2 * sum(self._agree(n, other) for other in among) > len(among):
                return n
        expected, sigma = self._expect()
        readings = {n: self._triads[n].reading for n in among}
        misfit = {n: float(np.linalg.norm((readings[n] - expected) / sigma)) for n in among}
        best, worst = min(among, key=misfit.__getitem__), max(among, key=misfit.__getitem__)
        gap = readings[worst] - readings[best]
        self._use(best)
        self._unsettled = None
        if not misfit[best] < _CLEARLY_NEARER * np.linalg.norm(gap / sigma):
            # It may be the wrong choice. The aiding sensors will then find the gap as its bias.
            self._unsettled = gap
            self._filter.widen(self._bias, 3, float(np.linalg.norm(gap)))
        return best

    def _use(self, chosen: int) -> None:
        if chosen != self._in_use:
            self._in_use = chosen
            density = "gyro_noise" if self._bias == GYRO_BIAS else "accelerometer_noise"
            self._filter.state[density] = self._triads[chosen].noise
            self._filter.restart(self._bias, self._sigmas[chosen])

    def _review(self, alive: list[int], chosen: int) -> None:
        now = float(self._filter.state.time)
        self._dropped.pop(chosen, None)
        for n in alive:
            since, count = self._dropped.get(n, (math.inf, 0))
            if not self._agree(n, chosen):
                self._dropped[n] = now, count + 1
                if count + 1 >= _TOLD_AFTER:
                    self.tell(f"disagree with those of sensor {self.name}, and are dropped", n)
            elif now - since >= _PROBATION_S:
                del self._dropped[n]
                if self._unsettled is not None:  # whatever bias has been learnt is gone
                    self._unsettled = None
                    self._filter.restart(self._bias, self._sigmas[chosen])


class Voting:
    def __init__(
        self,
        imus: Record,
        onboard: Onboard,
        filter: Filter,
        news: News,
        expect_rate: Callable[[], tuple[Array, Array]],
        expect_force: Callable[[], tuple[Array, Array]],
    ) -> None:
        self.onboard, self._filter, self._suspected = onboard, filter, False
        sigmas = [imu_sigmas(sheet) for sheet in imu_sheets(onboard).values()]
        split = ACCELEROMETER_BIAS - GYRO_BIAS
        self.gyros = Ballot(
            "gyros", imus.gyros, [s[:split] for s in sigmas], filter, news, expect_rate
        )
        self.accelerometers = Ballot(
            "accelerometers",
            imus.accelerometers,
            [s[split:] for s in sigmas],
            filter,
            news,
            expect_force,
        )

    def suspect(self, rate: float, acceleration: float) -> str:
        """Allow for errors of these sizes in whatever is unconfirmed, and name that IMU, if any."""
        confirmed = self.accelerometers.confirmed or self.accelerometers.missing or not acceleration
        self._filter.widen(MASCON if confirmed else ACCELEROMETER_BIAS, 3, acceleration)
        if not (self.gyros.confirmed or self.gyros.missing):
            self._filter.widen(GYRO_BIAS, 3, rate)
            state, again, self._suspected = self._filter.state, self._suspected, True
            if again:  # a bias would have been learnt by now, so they wander
                state.gyro_noise = max(state.gyro_noise, rate * math.sqrt(_WANDER_S))
            return self.gyros.name
        return "" if confirmed else self.accelerometers.name
