"""The cone program for a minimum-fuel descent of one given duration.

Lossless convexification (Açıkmeşe and Ploen, 2007) takes the thrust acceleration u, a slack
s ≥ |u| and the velocity change spent so far, q = ∫ s dt, as unknowns. With m = m0 exp(-q/c):

    minimise q(T)   subject to   r'' = u - g,   |u| ≤ s,   F_min/m ≤ s ≤ F_max/m.

The optimum has |u| = s, so it solves the problem with the non-convex floor on thrust.

That proof covers neither the times between nodes nor a limit on the turn rate. Given an earlier
path, the program therefore adds cuts that are sufficient for both, whatever that path was, and
that cost nothing once the two paths agree.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import clarabel
import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse import csc_matrix

from lander_core.maths.vector import Array
from lander_design.convex.problem import Descent, Path

# Prices in m/s of velocity change. They are far above what a metre can save, so a path misses
# only if it must, and they keep the program feasible at any duration, which guides the search.
_MISS_PRICE = 1.0
_SHORTFALL_PRICE = 1000.0
_GIVE = 0.01  # m/s² by which the turn-rate cuts yield for each unit of shortfall
# Covers the linearised 1/m, and the curve of m|u| between two nodes.
_THRUST_MARGIN = 1e-3
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Guess:
    """An earlier path at the nodes."""

    direction: Array
    acceleration: Array
    mass: Array
    spent: Array  # velocity change, as the program would count it

    @classmethod
    def along(cls, path: Path, intervals: int, start: float = 0.0) -> "Guess":
        times = np.linspace(start, path.duration, intervals + 1)
        descent, thrust, mass = path.descent, path.thrust_acceleration(times), path.mass(times)
        # A relaxed path may dip under the floor on thrust, and swing about while it is there.
        # Cuts around such a guess would leave no path at all.
        size = np.linalg.norm(thrust, axis=1)
        directions = thrust / np.maximum(size, 1e-9)[:, None]
        max_turn = descent.max_rate * (times[1] - times[0])
        for sweep in (directions[::-1], directions):
            for before, here in pairwise(sweep):
                here[:] = _turned(before, here, max_turn)
        spent = cumulative_trapezoid(size, times, initial=0.0)
        return cls(directions, np.maximum(size, descent.min_thrust / mass + 1e-9), mass, spent)


def _turned(start: Array, end: Array, max_turn: float) -> Array:
    """The unit vector nearest to `end` that is within this angle of `start`."""
    across = end - start * (start @ end)
    sine = float(np.linalg.norm(across))
    if sine < 1e-9 or math.atan2(sine, start @ end) <= max_turn:
        return end
    return start * math.cos(max_turn) + across * (math.sin(max_turn) / sine)


class _Program:
    """An affine expression is an array whose last axis holds its coefficients, then a constant."""

    def __init__(self, unknowns: int) -> None:
        self._basis = np.eye(unknowns + 1)
        self._taken = 0
        self.one: Array = self._basis[-1]
        self._rows: list[Array] = []
        self._cones: list[object] = []

    def unknowns(self, *shape: int) -> Array:
        first, self._taken = self._taken, self._taken + math.prod(shape)
        return self._basis[first : self._taken].reshape(*shape, -1)

    def constant(self, values: Array) -> Array:
        return values[..., None] * self.one

    def zero(self, expressions: Array) -> None:
        self._rows.append(expressions.reshape(-1, len(self.one)))
        self._cones.append(clarabel.ZeroConeT(len(self._rows[-1])))

    def non_negative(self, expressions: Array) -> None:
        self._rows.append(expressions.reshape(-1, len(self.one)))
        self._cones.append(clarabel.NonnegativeConeT(len(self._rows[-1])))

    def norm_at_most(self, vectors: Array, bounds: Array) -> None:
        """|vectors[k]| ≤ bounds[k] for each k."""
        cones = np.concatenate([bounds[:, None], vectors], axis=1)
        self._rows.append(cones.reshape(-1, len(self.one)))
        self._cones += [clarabel.SecondOrderConeT(cones.shape[1])] * len(cones)

    def minimise(self, cost: Array, max_iterations: int) -> Array | None:
        """What to multiply an expression by to get its value at the optimum."""
        rows, size = np.concatenate(self._rows), len(self.one) - 1
        if not np.isfinite(rows).all():
            return None
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_iter = max_iterations  # and no time limit, so that flights repeat
        settings.direct_solve_method = "qdldl"  # one thread, the same sums in every run
        settings.tol_gap_rel = settings.tol_gap_abs = 1e-6
        matrix = _sparse(rows[:, :-1])
        matrix.data *= -1.0
        solution = clarabel.DefaultSolver(
            csc_matrix((size, size)), cost[:-1], matrix, rows[:, -1], self._cones, settings
        ).solve()
        if solution.status != clarabel.SolverStatus.Solved:
            return None
        return np.append(solution.x, 1.0)


def _sparse(dense: Array) -> csc_matrix:
    """SciPy's own conversion takes a third as long as the solver."""
    columns, rows = np.divmod(np.flatnonzero((dense != 0.0).T), len(dense))
    starts = columns.searchsorted(np.arange(dense.shape[1] + 1))
    return csc_matrix((dense[rows, columns], rows, starts), dense.shape)


def solve(
    descent: Descent, duration: float, intervals: int, guess: Guess | None, max_iterations: int
) -> Path | None:
    """The best path of this duration, or None if the solver gives up."""
    step = duration / intervals
    program = _Program(3 * (intervals + 3) + 2 * (intervals + 1) + 2)
    # The spline's control points meet the equations of motion by construction. They are counted
    # from the target, in a unit that makes their second differences accelerations.
    points = program.unknowns(intervals + 3, 3) * step**2
    slack, spent = program.unknowns(2, intervals + 1)
    miss, shortfall = program.unknowns(2)
    before, here, after = points[:-2], points[1:-1], points[2:]
    position = (before + 4.0 * here + after) / 6.0
    velocity = (after - before) / (2.0 * step)
    thrust = (before - 2.0 * here + after) / step**2 + program.constant(descent.gravity * _UP)

    program.zero(position[0] - program.constant(descent.position - descent.target))
    program.zero(velocity[0] - program.constant(descent.velocity))
    end_error = np.vstack(
        [position[-1, 2], velocity[-1] - program.constant(descent.target_velocity)]
    )
    program.norm_at_most(end_error[None], shortfall[None])
    program.norm_at_most(position[-1:, :2], miss[None])

    program.zero(spent[0])
    program.zero(np.diff(spent, axis=0) - step * (slack[1:] + slack[:-1]) / 2.0)
    budget = descent.exhaust_speed * math.log(descent.mass / descent.least_mass)
    program.non_negative(budget * program.one - spent[-1])

    floor = _limit_thrust(program, descent, duration, thrust, slack, spent, guess)
    _limit_direction(program, descent, step, thrust, slack)
    _limit_glide_slope(program, descent, here, position[-1])
    if guess is None:
        if descent.max_rate * step < 1.0:
            bounds = descent.max_rate * step * (slack[1:] + slack[:-1]) / 2.0
            program.norm_at_most(np.diff(thrust, axis=0), bounds)
    else:
        _cut_between_nodes(
            program, descent.max_rate * step, thrust, floor, guess, _GIVE * shortfall
        )

    cost = spent[-1] + _MISS_PRICE * miss + _SHORTFALL_PRICE * shortfall
    optimum = program.minimise(cost, max_iterations)
    if optimum is None:
        return None
    return Path(
        descent,
        duration,
        points @ optimum + descent.target,
        cost=float(cost @ optimum),
        miss=float(np.linalg.norm(position[-1, :2] @ optimum)),
        shortfall=float(shortfall @ optimum),
    )


def _limit_thrust(
    program: _Program,
    descent: Descent,
    duration: float,
    thrust: Array,
    slack: Array,
    spent: Array,
    guess: Guess | None,
) -> Array:
    """Returns the least thrust acceleration at each node."""
    if guess is None:
        change = descent.target_velocity - descent.velocity + descent.gravity * duration * _UP
        expected = np.linspace(0.0, float(np.linalg.norm(change)), len(slack))
        mass = descent.mass * np.exp(-expected / descent.exhaust_speed)
    else:
        # A turning thrust spends a little less than its slack. The guess's mass knows how much.
        expected, mass = guess.spent, guess.mass
    # 1/m, to first order about that mass.
    excess = (spent - program.constant(expected)) / descent.exhaust_speed
    per_mass = (program.one + excess) / mass[:, None]
    floor: Array = descent.min_thrust * (1.0 + _THRUST_MARGIN) * per_mass
    # Where the direction is given, the slack equals the thrust outright.
    free = slice(
        descent.first_direction is not None, len(slack) - (descent.last_direction is not None)
    )
    program.norm_at_most(thrust[free], slack[free])
    program.non_negative(descent.max_thrust * (1.0 - _THRUST_MARGIN) * per_mass - slack)
    if guess is None:
        program.non_negative(slack - floor)
    return floor


def _limit_direction(
    program: _Program, descent: Descent, step: float, thrust: Array, slack: Array
) -> None:
    limits = np.full(len(slack), descent.max_tilt)
    if descent.first_direction is not None:
        # From outside the limit, come in at half the greatest turn rate or faster.
        turned = min(0.5 * descent.max_rate * step, math.pi) * np.arange(len(slack))
        limits = np.maximum(limits, np.arccos(descent.first_direction[2].clip(-1, 1)) - turned)
        limits[0] = math.inf
    convex = limits <= math.pi / 2
    if convex.any():
        program.non_negative(thrust[convex, 2] - np.cos(limits[convex])[:, None] * slack[convex])
    for node, direction in ((0, descent.first_direction), (-1, descent.last_direction)):
        if direction is not None:
            across = np.linalg.svd(direction[None])[2][1:]
            program.zero(across @ thrust[node])
            program.zero(direction @ thrust[node] - slack[node])


def _limit_glide_slope(program: _Program, descent: Descent, points: Array, end: Array) -> None:
    # Each cubic lies within the hull of its Bézier points. Those at the nodes are midway between
    # these, or fixed, so the whole path is in the cone if these are.
    thirds = np.concatenate([2.0 * points[:-1] + points[1:], points[:-1] + 2.0 * points[1:]]) / 3.0
    offsets = thirds[:-1] - end  # the last depends on the final velocity alone
    height = offsets[:, 2] + descent.cone_depth * program.one
    if descent.glide_slope > 0.0:
        program.norm_at_most(offsets[:, :2] * math.tan(descent.glide_slope), height)
    else:
        program.non_negative(height)


def _cut_between_nodes(
    program: _Program, max_turn: float, thrust: Array, floor: Array, guess: Guess, give: Array
) -> None:
    """Keep the floor on thrust, and the turn rate, all along each interval from u0 to u1."""
    size, direction = guess.acceleration, guess.direction
    middle = direction[:-1] + direction[1:] + 1e-9 * _UP
    middle /= np.linalg.norm(middle, axis=1)[:, None]
    # |u| ≥ d·u for any unit d, and d·u is linear along the interval.
    first, last = (np.einsum("ki,kij->kj", middle, end) for end in (thrust[:-1], thrust[1:]))
    program.non_negative(first - floor[:-1])
    program.non_negative(last - floor[1:])
    if max_turn == math.inf:
        return
    # u turns at |u0 × u1|/(h |u|²), and |u0 × u1| is at most |u0| |w| and |u1| |w|/λ for
    # w = u1 - λ u0 and any λ > 0. The guess's ratio of sizes makes that tight. Between the ends,
    # |u|² dips by at most the squared cosine of half the turn.
    ratio = (size[1:] / size[:-1]).clip(0.1, 10.0)
    turn = min(max_turn, 1.0)
    turn *= 1.0 - turn**2 / 4.0
    w = thrust[1:] - ratio[:, None, None] * thrust[:-1]
    program.norm_at_most(w, turn * first + give)
    program.norm_at_most(w, turn * ratio[:, None] * last + give)
