"""The numerical reference for a burn: the full equations, integrated by SciPy."""

import numpy as np
from scipy.integrate import DOP853

from lander_design.burn.model import FLYING, Controls, Model, Point, condition, rates

_TOLERANCE = 1e-12


def numerical_step(model: Model, controls: Controls, start: Point, mass: float) -> Point:
    """Integrate to `mass`, or to the first point at which the equations stop holding."""
    solver = DOP853(
        lambda _, state: rates(model, controls, Point(*state.tolist())),
        0.0,
        np.array(start),
        model.exhaust_speed * (start.mass - mass) / model.thrust,
        rtol=_TOLERANCE,
        atol=_TOLERANCE,
    )
    at = start
    while solver.status == "running" and condition(at) == FLYING:
        solver.step()
        at = Point(*solver.y.tolist())
    if solver.status == "failed":
        # The one singularity that `condition` does not fence off is that of zero speed.
        return at._replace(speed=0.0)
    return at._replace(mass=mass) if solver.status == "finished" else at
