"""Optimise the engine's size together with the pitch and throttle programs."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize

from lander_core.maths.vector import Array
from lander_design.braking.mass import MassModel
from lander_design.braking.program import MISS_TOLERANCE, Braking, Program, first_guess, miss

_TYPICAL_THRUST_TO_WEIGHT = 0.37
_TYPICAL_LOW_SHARE = 0.03  # of the burn's time
_CONDITIONS = 4
# The unknowns: thrust to weight, c1, c2·t2, c4·t2, a time over its guess, and (t2 − t1)/t2.
_LOWER = np.array([0.01, -5.0, -5.0, 0.1, 0.1, 0.0])
_UPPER = np.array([20.0, 5.0, 5.0, 5.0, 10.0, 0.9])
_SCALE = np.array([0.1, 0.1, 0.1, 0.1, 0.3, 0.03])


@dataclass(frozen=True)
class Given:
    """What the designer has fixed. Whatever is None is left to the optimiser."""

    thrust_to_weight: float | None = None
    full_thrust_s: float | None = None
    duration_s: float | None = None
    max_pitch_rate: float | None = None


def size(braking: Braking, masses: MassModel, given: Given) -> Program:
    """The lightest design, or else the nearest miss: check it with `miss`."""
    unknowns = _Unknowns(braking, given)

    def misses(x: Array) -> Array:
        return miss(braking, unknowns.program(x))

    def total(x: Array) -> float:
        program = unknowns.program(x)
        return 100.0 * float(masses.total(program.thrust_to_weight, program.fuel_fraction(braking)))

    def rate_margin(x: Array) -> float:
        return 1.0 - unknowns.program(x).peak_pitch_rate / (given.max_pitch_rate or np.inf)

    fit = least_squares(
        misses, unknowns.start, bounds=unknowns.bounds, xtol=1e-14, gtol=1e-14, max_nfev=300
    )
    if len(fit.x) == _CONDITIONS or np.abs(fit.fun).max() > MISS_TOLERANCE:
        return unknowns.program(fit.x)
    best = minimize(
        total,
        fit.x,
        method="SLSQP",
        jac="3-point",
        bounds=np.transpose(unknowns.bounds),
        constraints=[{"type": "eq", "fun": misses}, {"type": "ineq", "fun": rate_margin}],
        options={"maxiter": 300, "ftol": 1e-9},
    )
    return unknowns.program(best.x if np.abs(misses(best.x)).max() < MISS_TOLERANCE else fit.x)


class _Unknowns:
    """The free quantities as one well-scaled vector."""

    def __init__(self, braking: Braking, given: Given) -> None:
        t1, t2 = given.full_thrust_s, given.duration_s
        impulse_s = braking.rough_fuel_fraction * braking.isp_s
        time_s = t1 or t2
        engine = given.thrust_to_weight or (
            impulse_s / time_s if time_s else _TYPICAL_THRUST_TO_WEIGHT
        )
        guess = first_guess(braking, engine, _TYPICAL_LOW_SHARE * impulse_s / engine)
        low_share = 1.0 - t1 / t2 if t1 and t2 else _TYPICAL_LOW_SHARE
        end_s = guess.duration_s
        self._time_s, self._time_is_switch = time_s or end_s, t1 is not None
        self._values = np.array(
            [engine, guess.c1, guess.c2 * end_s, guess.c4 * end_s, 1.0, low_share]
        )
        self._free = ~np.array([given.thrust_to_weight, 0, 0, 0, time_s, t1 and t2], dtype=bool)
        self.start = (np.clip(self._values, _LOWER, _UPPER) / _SCALE)[self._free]
        self.bounds = ((_LOWER / _SCALE)[self._free], (_UPPER / _SCALE)[self._free])

    def program(self, x: Array) -> Program:
        values = self._values.copy()
        values[self._free] = x * _SCALE[self._free]
        engine, c1, c2, c4, stretch, low_share = (float(value) for value in values)
        end_s = stretch * self._time_s / (1.0 - low_share if self._time_is_switch else 1.0)
        return Program(engine, c1, c2 / end_s, c4 / end_s, end_s * (1.0 - low_share), end_s)
