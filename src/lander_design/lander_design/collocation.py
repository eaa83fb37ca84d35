"""Hermite–Simpson collocation of an optimal-control problem with a free final time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lander_core.errors import import_extra
from lander_core.maths.vector import Array


class Collocation:
    """States and piecewise-linear controls on a mesh from 0 to 1, as CasADi expressions.

    The caller adds limits and end conditions through `opti`, and then calls `minimise`.
    """

    def __init__(
        self, mesh: Array, duration_s: float, states: Array, controls: Array, state_scale: Array
    ) -> None:
        """The arguments after `mesh` are the first guess, with one column for each node."""
        self.casadi: Any = import_extra("casadi", "optimal")
        self.opti: Any = self.casadi.Opti()
        self._mesh, self._scale = mesh, state_scale
        self.duration = self.unknown(duration_s, duration_s)
        self.states = self.unknown(states, state_scale, states[:, :1])
        self.controls = self.unknown(controls, np.abs(controls).max(axis=1).clip(0.01))

    def unknown(self, guess: Any, scale: Any, offset: Any = 0.0) -> Any:
        """A variable that the solver sees divided by `scale`, row by row."""
        guess = np.atleast_2d(guess)
        scale = np.broadcast_to(np.reshape(scale, (-1, 1)), guess.shape)
        offset = np.broadcast_to(offset, guess.shape)
        variable = self.opti.variable(*guess.shape)
        self.opti.set_initial(variable, (guess - offset) / scale)
        return variable * scale.copy() + offset.copy()

    def obey(self, rates: Callable[[Any, Any, Any], list[Any]], parameter: Any = 0.0) -> None:
        """Make the states follow `rates(state, control, parameter)`."""
        casadi, count = self.casadi, len(self._mesh) - 1
        x0, x1 = (casadi.SX.sym("x", self.states.shape[0]) for _ in range(2))
        u0, u1 = (casadi.SX.sym("u", self.controls.shape[0]) for _ in range(2))
        step, p = casadi.SX.sym("step"), casadi.SX.sym("p")
        f0, f1 = casadi.vertcat(*rates(x0, u0, p)), casadi.vertcat(*rates(x1, u1, p))
        middle = casadi.vertcat(*rates((x0 + x1) / 2 + step * (f0 - f1) / 8, (u0 + u1) / 2, p))
        defect = (x1 - x0 - step * (f0 + 4 * middle + f1) / 6) / self._scale
        defects = casadi.Function("defect", [x0, x1, u0, u1, step, p], [defect]).map(count)
        x, u, steps = self.states, self.controls, self.duration * np.diff(self._mesh)[None]
        self.opti.subject_to(
            casadi.vec(defects(x[:, :-1], x[:, 1:], u[:, :-1], u[:, 1:], steps, parameter)) == 0
        )

    def limit(self, low: float, expression: Any, high: float) -> None:
        self.opti.subject_to(self.opti.bounded(low, expression, high))

    def minimise(self, cost: Any) -> str:
        """Solve. The answer is empty, or says why there is no optimum."""
        self.opti.minimize(cost)
        ipopt = {"print_level": 0, "sb": "yes", "max_iter": 1000, "tol": 1e-8, "mu_init": 1e-3}
        options = {"expand": True, "print_time": False, "show_eval_warnings": False}
        self.opti.solver("ipopt", options, ipopt)
        try:
            self.opti.solve()
        except RuntimeError:
            status = str(self.opti.stats()["return_status"]).replace("_", " ").lower()
            return f"Collocation found no path within the limits (IPOPT: {status})."
        return ""

    def value(self, expression: Any) -> Array:
        return np.asarray(self.opti.value(expression), dtype=float)

    @property
    def times_s(self) -> Array:
        return self._mesh * self.value(self.duration)
