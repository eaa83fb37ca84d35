"""The main engines: each as a scenario describes it, and all of them as guidance sees them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from lander_core.maths.vector import Array
from lander_core.params import Direction, NonNegative, Params, Positive, Triple, key_error

__all__ = ["Engine", "Propulsion"]

STANDARD_GRAVITY = 9.80665
LEAST_DUTY = 0.1  # of a pulsed engine: one shortest pulse, then a pause nine times as long
_MAX_CANT_DEG = 60.0
_BALANCE = 0.01  # how far shutting engines may move the thrust, in radians and in engine spreads

Share = Annotated[float, Field(gt=0, le=1)]
Range: TypeAlias = tuple[float, float]


class Gimbal(Params):
    max_deg: Annotated[float, Field(gt=0, le=30)]
    """Greatest tilt about each of its two axes."""
    rate_deg_s: Positive
    """Greatest rate about each."""


class Pulsed(Params):
    min_on_s: Annotated[float, Field(gt=0, le=10)]
    """The shortest pulse."""


class Engine(Params):
    thrust_n: Positive
    """At full throttle."""
    isp_s: Positive
    """Specific impulse at full throttle."""
    min_throttle: Share = 1.0
    """Lowest share of full thrust at which it burns."""
    isp_at_min_throttle_s: Positive | None = None
    """Specific impulse varies linearly from this to `isp_s`. If absent, it is constant."""
    forbidden_throttle: tuple[Share, Share] | None = None
    """It never runs between these two shares of full thrust."""
    pulsed: Pulsed | None = None
    """It is fully on or off, and control varies the width of its pulses."""
    gimbal: Gimbal | None = None
    """It pivots about `position_m`. If absent, it is fixed."""
    lag_s: NonNegative = 0.1
    """Time constant with which thrust follows the command."""
    position_m: Triple = (0.0, 0.0, 0.0)
    """Where the thrust acts, in body axes."""
    direction: Direction = (1.0, 0.0, 0.0)
    """Of the force on the vehicle, with the gimbal centred."""

    @property
    def exhaust_speed_m_s(self) -> float:
        """At full throttle."""
        return self.isp_s * STANDARD_GRAVITY

    def exhaust_speed_at(self, throttle: float) -> float:
        least = self.isp_at_min_throttle_s or self.isp_s
        isp = np.interp(throttle, (self.min_throttle, 1.0), (least, self.isp_s))
        return float(isp) * STANDARD_GRAVITY

    def throttle_ranges(self) -> list[Range]:
        """The shares of full thrust that it can keep up, on average if it is pulsed."""
        if self.forbidden_throttle:
            below, above = self.forbidden_throttle
            return [(self.min_throttle, below), (above, 1.0)]
        return [(LEAST_DUTY if self.pulsed else self.min_throttle, 1.0)]

    @model_validator(mode="after")
    def _possible(self) -> "Engine":
        if self.direction[0] < math.cos(math.radians(_MAX_CANT_DEG)):
            raise key_error(f"expected a direction within {_MAX_CANT_DEG:g}° of +X", "direction")
        if self.pulsed and self.min_throttle < 1.0:
            raise key_error("expected 1, since a pulsed engine is fully on or off", "min_throttle")
        for key in ("forbidden_throttle", "isp_at_min_throttle_s"):
            if getattr(self, key) and self.min_throttle == 1.0:
                raise key_error("needs an engine that throttles, with min_throttle below 1", key)
        band = self.forbidden_throttle
        if band and not self.min_throttle <= band[0] < band[1]:
            wanted = f"two rising shares from min_throttle, {self.min_throttle:g}, up to 1"
            raise key_error(f"expected {wanted}, got {list(band)}", "forbidden_throttle")
        return self


@dataclass(frozen=True)
class Setting:
    """One way to run the engines: each between a low and a high throttle, both 0 if it is shut."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    range_n: Range  # of the thrust along +X


@dataclass(frozen=True)
class Propulsion:
    """All the engines as one. Thrusts are along +X, and averages where engines are pulsed."""

    thrust_n: float  # the greatest
    least_thrust_n: float  # that can be kept up, with engines shut or pulsed
    forbidden_n: tuple[Range, ...]  # rising; the gaps between those two that cannot be given
    exhaust_speed_m_s: float  # thrust over mass flow, at the greatest thrust
    least_exhaust_speed_m_s: float  # at the least
    lag_s: float  # the longest
    pulse_n_s: float  # the impulse of one shortest pulse of every pulsed engine
    position_m: Triple  # where the greatest thrust acts
    settings: tuple[Setting, ...]  # those that keep the thrust's line where all engines put it

    @property
    def min_throttle(self) -> float:
        return self.least_thrust_n / self.thrust_n

    @property
    def isp_s(self) -> float:
        return self.exhaust_speed_m_s / STANDARD_GRAVITY

    def exhaust_speed_at(self, thrust_n: float) -> float:
        speeds = (self.least_exhaust_speed_m_s, self.exhaust_speed_m_s)
        return float(np.interp(thrust_n, (self.least_thrust_n, self.thrust_n), speeds))

    def as_engine(self) -> Engine:
        """The one plain engine that comes nearest."""
        return Engine(
            thrust_n=self.thrust_n,
            isp_s=self.isp_s,
            min_throttle=min(self.min_throttle, 1.0),
            lag_s=self.lag_s,
            position_m=self.position_m,
        )


@lru_cache(maxsize=32)
def propulsion_of(engines: tuple[Engine, ...]) -> Propulsion:
    axial = np.array([engine.thrust_n * engine.direction[0] for engine in engines])
    settings = _balanced_settings(engines)
    least = min(settings, key=lambda setting: setting.range_n)
    pulses = [engine.pulsed.min_on_s if engine.pulsed else 0.0 for engine in engines]
    x, y, z = (axial / axial.sum() @ [engine.position_m for engine in engines]).tolist()
    return Propulsion(
        thrust_n=float(axial.sum()),
        least_thrust_n=least.range_n[0],
        forbidden_n=gaps(setting.range_n for setting in settings),
        exhaust_speed_m_s=_exhaust_speed(engines, [1.0] * len(engines)),
        least_exhaust_speed_m_s=_exhaust_speed(engines, least.low),
        lag_s=max(engine.lag_s for engine in engines),
        pulse_n_s=float(axial @ pulses),
        position_m=(x, y, z),
        settings=settings,
    )


def throttle_choices(ranges: Iterable[Sequence[Range]]) -> tuple[Array, Array]:
    """Every way to shut each engine or run it in one of its ranges: the lows and the highs."""
    choices = np.array(list(itertools.product(*([(0.0, 0.0), *own] for own in ranges))))
    return choices[1:, :, 0], choices[1:, :, 1]


def gaps(ranges: Iterable[Range]) -> tuple[Range, ...]:
    found, reached = [], math.nan
    for low, high in sorted(ranges):
        if low > reached * (1.0 + 1e-9):
            found.append((reached, low))
        reached = max(high, reached)
    return tuple(found)


def _balanced_settings(engines: Sequence[Engine]) -> tuple[Setting, ...]:
    forces = np.array([engine.thrust_n * np.array(engine.direction) for engine in engines])
    places = np.array([engine.position_m for engine in engines])
    arms = places - places.mean(axis=0)
    effects = np.hstack([forces, np.cross(arms, forces) / max(np.abs(arms).max(), 1e-9)])

    def balanced(throttles: Array) -> NDArray[np.bool_]:
        total, full = throttles @ effects, effects.sum(axis=0)
        offset: Array = np.abs(total / total[:, :1] - full / full[0]).max(axis=1)
        return offset < _BALANCE

    low, high = throttle_choices(engine.throttle_ranges() for engine in engines)
    # Engines whose limits differ stay in balance over the range of throttle that they share.
    running = high > 0.0
    shared_low = running * low.max(axis=1, keepdims=True)
    shared_high = running * np.where(running, high, 1.0).min(axis=1, keepdims=True)
    low = np.where(balanced(low)[:, None], low, shared_low)
    high = np.where(balanced(high)[:, None], high, shared_high)
    keep = balanced(low) & balanced(high) & (low <= high).all(axis=1)
    return tuple(
        Setting(tuple(a.tolist()), tuple(b.tolist()), tuple(([a, b] @ forces[:, 0]).tolist()))
        for a, b in zip(low[keep], high[keep], strict=True)
    )


def _exhaust_speed(engines: Sequence[Engine], throttles: Sequence[float]) -> float:
    thrusts = np.array([engine.thrust_n for engine in engines]) * throttles
    speeds = [e.exhaust_speed_at(throttle) for e, throttle in zip(engines, throttles, strict=True)]
    flow_shares = thrusts / speeds / np.sum(thrusts / speeds)
    return float(flow_shares @ (np.array([engine.direction[0] for engine in engines]) * speeds))
