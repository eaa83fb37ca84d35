"""Minimum-fuel powered descent with free flight time, by a fixed number of cone programs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from lander_design.convex_problem import Descent, Path
from lander_design.convex_program import Guess, solve

__all__ = ["Planner"]

_SHORTFALL_TOLERANCE = 0.01
_SEARCH_SOLVES = 12
_FAILED_COST = 1e12
# Relative changes of duration that are tried, both ways, once the path is nearly right.
_PLAN_STEPS = (0.08, 0.04, 0.02, 0.01)
_REPLAN_STEPS = (0.015,)


@dataclass(frozen=True)
class Planner:
    """A path that it returns holds every limit at all times.

    If the target is out of reach, the path ends as near to it as it can, at the target's height
    and velocity, and its `miss` says how far off. None means that no such path was found.
    """

    intervals: int = 40
    max_iterations: int = 60  # of the solver, for each cone program

    def plan(self, descent: Descent) -> Path | None:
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
        if not relaxed:
            return None
        best = min(relaxed, key=lambda path: path.cost)
        return self._refine(descent, best.duration, Guess.along(best, self.intervals), _PLAN_STEPS)

    def replan(self, descent: Descent, earlier: Path, elapsed_s: float) -> Path | None:
        """Adapt what is left of a path to a nearby state, with three cone programs."""
        guess = Guess.along(earlier, self.intervals, elapsed_s)
        return self._refine(descent, earlier.duration - elapsed_s, guess, _REPLAN_STEPS)

    def _refine(
        self, descent: Descent, duration: float, guess: Guess, steps: tuple[float, ...]
    ) -> Path | None:
        found: list[Path] = []
        for changes in ((0.0,), *((-step, step) for step in steps)):
            for change in changes:
                trial = duration * (1.0 + change)
                path = solve(descent, trial, self.intervals, guess, self.max_iterations)
                found.extend([path] if path else [])
            if found:
                best = min(found, key=lambda path: path.cost)
                duration, guess = best.duration, Guess.along(best, self.intervals)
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
