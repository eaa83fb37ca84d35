"""Guidance plugins that misbehave in their third cycle."""

import time

import numba
import numpy as np

from lander_core import params
from lander_core.signals import Demand


class Troubled:
    class Params(params.Params):
        trouble: str

    def __init__(self, settings, onboard):
        self._trouble = globals()[settings.trouble]

    def step(self, estimate, progress):
        if 0.3 < progress.phase_time_s < 0.5:
            self._trouble()
        return Demand(estimate.q_inertial_body, done=progress.phase_time_s > 1)


def raises():
    raise ZeroDivisionError("no thrust")


def spins(seconds=np.inf):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def compiles():
    """A compilation that takes longer than the test's timeout on any machine."""

    def slow_to_type():
        raise NotImplementedError

    @numba.extending.overload(slow_to_type)
    def _():
        spins(3.0)
        return lambda: 1.0

    numba.njit(lambda: slow_to_type())()
