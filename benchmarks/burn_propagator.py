"""The midpoint form against SciPy's integrators at equal accuracy, on the nominal burn.

Each of SciPy's methods gets the same compiled equations and the loosest tolerance at which it
is as accurate in speed, path angle and altitude. With NUMBA_DISABLE_JIT=1 both sides run as
plain Python.
"""

import math
import time
import timeit
from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp

from lander_core.compiled.kernel import kernel
from lander_design.burn import Inputs, model_of, start_of
from lander_design.burn.midpoint import midpoint
from lander_design.burn.model import Controls, Point, rates
from lander_design.burn.numerical import numerical_step

MODEL, START = model_of(Inputs()), start_of(Inputs())
CONTROLS = Controls(-math.pi / 4, -math.pi / 4, 0.0)
FINAL_MASS_KG, DURATION_S = 100.0, 15.0
REFERENCE = np.array(numerical_step(MODEL, CONTROLS, START, FINAL_MASS_KG))
SCALES = np.array([1e3, 1.0, 1.0, 1e4, 1.0, 1.0, 1e2])


@kernel
def slope(_, y):
    return rates(MODEL, CONTROLS, Point(y[0], y[1], y[2], y[3], y[4], y[5], y[6]))


def integrate(method, tolerance):
    options = {"rtol": tolerance, "atol": tolerance * SCALES}
    if method == "odeint":
        return odeint(slope, START, (0.0, DURATION_S), tfirst=True, **options)[-1]
    return solve_ivp(slope, (0.0, DURATION_S), START, method=method, **options).y[:, -1]


def errors(end):
    """In m/s, degrees and m."""
    return np.abs(np.array(end) - REFERENCE)[[0, 1, 3]] * (1.0, 180.0 / math.pi, 1.0)


def microseconds(call):
    return 1e6 / 200 * min(timeit.repeat(call, number=200, repeat=7, timer=time.process_time))


def main():
    methods = ("RK45", "DOP853", "LSODA", "odeint")
    print("| Step, kg | Error: m/s, deg, m | Midpoint, µs | " + " | ".join(methods) + " |")
    print("|---" * (3 + len(methods)) + "|")
    for steps in (5, 10, 20):
        closed_form = partial(midpoint, MODEL, CONTROLS, START, FINAL_MASS_KG, steps)
        accuracy, ours = errors(closed_form()), microseconds(closed_form)
        cells = [f"{50 / steps:g}", ", ".join(f"{e:.1g}" for e in accuracy), f"{ours:.1f}"]
        for method in methods:
            calls = (partial(integrate, method, t) for t in np.logspace(-1, -12, 45))
            loosest = next(call for call in calls if (errors(call()) <= accuracy).all())
            cells.append(f"{microseconds(loosest) / ours:.1f}×")
        print("| " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
