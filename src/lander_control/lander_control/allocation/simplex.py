"""A bounded dual simplex for the allocators' small linear programmes.

    minimise  cost · x   subject to   low ≤ A x ≤ high,   0 ≤ x ≤ limit

A column with a negative cost needs a finite limit. Each column then starts at its cheaper bound,
which is optimal but for the rows, so no first phase is needed and a typical solve takes two or
three pivots.
"""

import math

import numpy as np

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.vehicle import MAX_THRUSTERS

MAX_ROWS = 6
MAX_COLUMNS = MAX_THRUSTERS + 2 * MAX_ROWS + 1
OPTIMAL, INFEASIBLE, STALLED = range(3)

_FEASIBLE = 1e-8  # in rows scaled to a largest coefficient of 1
_PIVOT = 1e-7
_CHEAP = 1e-8
_GREEDY_PIVOTS = 40  # then Bland's rule, which is slower but cannot cycle
_MAX_PIVOTS = 2000  # a guard against rounding errors only


def programme() -> Record:
    """Room for one problem. Variables are numbered columns first, then the rows' values."""
    variables = MAX_COLUMNS + MAX_ROWS
    return record(
        rows=0,
        columns=0,
        tableau=np.zeros((MAX_ROWS, MAX_COLUMNS)),  # A at first: basic in terms of non-basic
        cost=np.zeros(MAX_COLUMNS),  # becomes the reduced cost
        low=np.zeros(variables),
        high=np.zeros(variables),
        x=np.zeros(variables),
        basic=np.zeros(MAX_ROWS, np.int64),
        non_basic=np.zeros(MAX_COLUMNS, np.int64),
        # For each column: the way in which its variable can leave its bound, 1, -1 or 0.
        way=np.zeros(MAX_COLUMNS),
        price=np.zeros(MAX_COLUMNS),  # work space
        reach=np.zeros(MAX_COLUMNS),
        pivots=0,
    )


@kernel
def begin(lp: Record, rows: int) -> None:
    lp.rows, lp.columns = rows, 0


@kernel
def bound_row(lp: Record, row: int, low: float, high: float) -> None:
    lp.low[MAX_COLUMNS + row], lp.high[MAX_COLUMNS + row] = low, high


@kernel
def add_column(lp: Record, cost: float, limit: float) -> int:
    """Add a variable with zero coefficients, for the caller to fill in, and give its number."""
    column: int = lp.columns
    lp.columns += 1
    lp.cost[column], lp.low[column], lp.high[column] = cost, 0.0, limit
    for row in range(lp.rows):
        lp.tableau[row, column] = 0.0
    return column


@kernel
def soften_row(lp: Record, row: int, penalty: float) -> None:
    """Let a row miss its bounds, at this cost for each unit. Call after the real columns."""
    size = _largest(lp, row)
    for sign in (1.0, -1.0):
        lp.tableau[row, add_column(lp, penalty * size, math.inf)] = sign * size


@kernel
def _largest(lp: Record, row: int) -> float:
    size = 0.0
    for column in range(lp.columns):
        size = max(size, abs(lp.tableau[row, column]))
    return size if size > 0.0 else 1.0


@kernel
def solve(lp: Record) -> int:
    """Leave the solution in `lp.x` and return the status. The problem itself is used up."""
    for row in range(lp.rows):
        factor = 1.0 / _largest(lp, row)
        for column in range(lp.columns):
            lp.tableau[row, column] *= factor
        lp.basic[row] = MAX_COLUMNS + row
        lp.low[MAX_COLUMNS + row] *= factor
        lp.high[MAX_COLUMNS + row] *= factor
    for column in range(lp.columns):
        lp.non_basic[column] = column
        _rest(lp, column, column, lp.cost[column] < 0.0)

    for pivots in range(_MAX_PIVOTS):
        lp.pivots = pivots
        bland = pivots >= _GREEDY_PIVOTS
        row = _leaving_row(lp, bland)
        if row < 0:
            for column in range(lp.columns):
                lp.x[column] = min(max(lp.x[column], 0.0), lp.high[column])
            return OPTIMAL
        leaving = lp.basic[row]
        must_rise = lp.x[leaving] < lp.low[leaving]
        column = _entering_column(lp, row, must_rise, bland)
        if column < 0:
            return INFEASIBLE
        _rest(lp, column, leaving, not must_rise)
        _pivot(lp, row, column)
    return STALLED


@kernel
def _rest(lp: Record, column: int, variable: int, at_high: bool) -> None:
    """Put the variable that is to have this column on one of its bounds."""
    low, high = lp.low[variable], lp.high[variable]
    lp.x[variable] = high if at_high else low
    lp.way[column] = (-1.0 if at_high else 1.0) * (low < high)


@kernel
def _leaving_row(lp: Record, bland: bool) -> int:
    """Evaluate the basic variables, and pick one that lies outside its bounds."""
    for row in range(lp.rows):
        lp.x[lp.basic[row]] = 0.0
    for column in range(lp.columns):
        resting = lp.x[lp.non_basic[column]]
        for row in range(lp.rows if resting else 0):
            lp.x[lp.basic[row]] += lp.tableau[row, column] * resting
    chosen, worst = -1, 0.0
    for row in range(lp.rows):
        variable = lp.basic[row]
        value = lp.x[variable]
        miss = max(lp.low[variable] - value, value - lp.high[variable])
        if miss > _FEASIBLE and (
            chosen < 0 or (variable < lp.basic[chosen] if bland else miss > worst)
        ):
            chosen, worst = row, miss
    return chosen


@kernel
def _entering_column(lp: Record, row: int, must_rise: bool, bland: bool) -> int:
    """The variable that moves the row towards its bound at the least cost.

    Of those that are all but as cheap, the steepest is taken (Harris's rule). A layout that is
    symmetric up to rounding offers tiny pivots, which would ruin the tableau.
    """
    sign, reach = 1.0 if must_rise else -1.0, math.inf
    for column in range(lp.columns):
        slope = sign * lp.tableau[row, column]
        usable = slope * lp.way[column] > _PIVOT
        lp.price[column] = price = lp.cost[column] / slope if usable else math.nan
        lp.reach[column] = max(price, 0.0) + _CHEAP / abs(slope) if usable else math.inf
    for column in range(lp.columns):
        reach = min(reach, lp.reach[column])
    chosen, steepest = -1, 0.0
    for column in range(lp.columns):
        slope = abs(lp.tableau[row, column])
        if lp.price[column] <= reach and (
            chosen < 0
            or (lp.non_basic[column] < lp.non_basic[chosen] if bland else slope > steepest)
        ):
            chosen, steepest = column, slope
    return chosen


@kernel
def _pivot(lp: Record, row: int, column: int) -> None:
    inverse = 1.0 / lp.tableau[row, column]
    for j in range(lp.columns):
        lp.tableau[row, j] *= -inverse
    lp.tableau[row, column] = inverse
    for i in range(lp.rows):
        if i != row:
            factor, lp.tableau[i, column] = lp.tableau[i, column], 0.0
            for j in range(lp.columns):
                lp.tableau[i, j] += factor * lp.tableau[row, j]
    factor, lp.cost[column] = lp.cost[column], 0.0
    for j in range(lp.columns):
        lp.cost[j] += factor * lp.tableau[row, j]
    lp.basic[row], lp.non_basic[column] = lp.non_basic[column], lp.basic[row]
