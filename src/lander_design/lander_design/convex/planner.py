"""Minimum-fuel powered descent with free flight time, by a fixed number of cone programs."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar

from lander_design.convex.problem import Descent, Path
from lander_design.convex.program import Guess, solve

REACHED_M = 0.1
_FINE_INTERVALS = 32
_SHORTFALL_TOLERANCE = 0.01
_HOPELESS_SHORTFALL = 30.0  # in m and m/s: more than finer intervals or another duration can mend
_SEARCH_SOLVES = 12
_FAILED_COST = 1e12
# Once the path is nearly right, durations longer and shorter by these shares are tried.
_PLAN_STEP, _REPLAN_STEP, _LEAST_STEP = 0.08, 0.015, 0.009
_PLAN_ROUNDS = 12
_WORTH_ANOTHER_ROUND = 0.01  # at the same step: the share of cost or miss that the last saved


@dataclass(frozen=True)
class Planner:
    """A path that it returns holds every limit at all times.

    If the target is out of reach, the path ends as near to it as it can, at the target's height
    and velocity, and its `miss` says how far off. None means that no such path was found.
    """

    intervals: int = 40
    max_iterations: int = 60  # of the solver, for each cone program

    def plan(self, descent: Descent) -> Path | None:
        relaxed = self._relaxed(descent)
        if relaxed and relaxed.shortfall > _HOPELESS_SHORTFALL:
            return None
        path = self._hold_limits(relaxed)
        if path and path.miss < REACHED_M:
            return path
        # Long intervals make the turn-rate cuts cautious. Look closer before giving up the target.
        finer = replace(self, intervals=max(_FINE_INTERVALS, self.intervals))
        paths = [path, finer._hold_limits(finer._relaxed(descent)) if finer != self else None]
        return min(filter(None, paths), key=lambda path: path.cost, default=None)

    def _relaxed(self, descent: Descent) -> Path | None:
        """The best path of any duration, with the limits kept only at the nodes."""
        shortest, longest = _duration_range(descent)
        if not shortest < longest:
            return None
        relaxed: list[Path] = []

        def cost(log_duration: float) -> float:
            path = solve(descent, math.exp(log_duration), self.intervals, None, self.max_iterations)
            if path is None:
                return math.log(_FAILED_COST) + log_duration
            relaxed.append(path)
            # The logarithm tames the steep walls where the penalties begin.
            return math.log(max(path.cost, 1e-9))

        minimize_scalar(
            cost,
            bounds=(math.log(shortest), math.log(longest)),
            method="bounded",
            options={"maxiter": _SEARCH_SOLVES, "xatol": 0.01},
        )
        return min(relaxed, key=lambda path: path.cost, default=None)

    def _hold_limits(self, relaxed: Path | None) -> Path | None:
        if relaxed is None:
            return None
        guess = Guess.along(relaxed, self.intervals)
        # The relaxed path's jumps in throttle may leave no room to turn; a steady throttle does.
        steady = replace(guess, acceleration=np.ones(self.intervals + 1))
        guesses = [guess, steady]
        return self._refine(relaxed.descent, relaxed.duration, guesses, _PLAN_STEP, _PLAN_ROUNDS)

    def replan(self, descent: Descent, earlier: Path, elapsed_s: float) -> Path | None:
        """Adapt what is left of a path to a nearby state, with three cone programs."""
        guess = Guess.along(earlier, earlier.intervals, elapsed_s)
        return self._refine(descent, earlier.duration - elapsed_s, [guess], _REPLAN_STEP, rounds=1)

    def _refine(
        self, descent: Descent, duration: float, guesses: list[Guess], step: float, rounds: int
    ) -> Path | None:
        """A pattern search on the duration, with the cuts redrawn around each better path."""
        found: list[Path] = []
        cost = miss = math.inf
        for index in range(rounds + 1):
            for change, guess in product((-step, step) if index else (0.0,), guesses):
                trial = duration * (1.0 + change)
                path = solve(descent, trial, len(guess.mass) - 1, guess, self.max_iterations)
                found.extend([path] if path else [])
            if not found:
                step = min(1.5 * step, 0.5)
                continue
            best = min(found, key=lambda path: path.cost)
            closing = REACHED_M < best.miss < miss * (1.0 - _WORTH_ANOTHER_ROUND)
            if not closing and best.cost > cost * (1.0 - _WORTH_ANOTHER_ROUND):
                step /= 2.0
            if step < _LEAST_STEP:
                break
            cost, miss, duration = best.cost, best.miss, best.duration
            guesses = [Guess.along(best, best.intervals)]
        found.sort(key=lambda path: path.cost)
        return next(filter(_flyable, found), None)


def _flyable(path: Path) -> bool:
    return path.shortfall < _SHORTFALL_TOLERANCE and path.holds_thrust_range()


def _duration_range(descent: Descent) -> tuple[float, float]:
    """Any shorter and the velocity cannot be met; any longer and the propellant cannot last."""
    propellant = descent.mass - descent.least_mass
    if propellant <= 0.0:
        return 0.0, 0.0
    change = descent.target_velocity - descent.velocity
    strongest = descent.max_thrust / descent.least_mass + descent.gravity
    budget = descent.exhaust_speed * math.log(descent.mass / descent.least_mass)
    longest = (budget - change[2]) / descent.gravity
    if descent.min_thrust > 0.0:
        longest = min(longest, 0.99 * propellant * descent.exhaust_speed / descent.min_thrust)
    return max(float(np.linalg.norm(change)) / strongest, 1.0), float(longest)
