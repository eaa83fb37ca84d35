"""The accelerometers against the push that was commanded.

That shows their bias in a coast, and the engine's misalignment and scale error in a burn.
"""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import Vec, add, cross, norm, scale, vec
from lander_nav.kalman import apply_correction, begin_rows, doubt, predicted_variance, update
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ACCELEROMETER_GAIN,
    MASS,
    MISALIGNMENT,
    THRUST_SCALE,
)

# The pulses that trim the engine rock the vehicle within each cycle, which looks like a slight
# further misalignment.
_MISALIGNMENT_WALK_RAD_SQRT_S = 5e-6


@kernel
def estimated_mass(state: Record, model: Record) -> float:
    return float(model.mass_but_for_engine - model.engine_burnt + state.learnt[MASS])


@kernel
def _tilted(state: Record, force: Vec) -> Vec:
    tilt = (0.0, -state.learnt[MISALIGNMENT + 1], state.learnt[MISALIGNMENT])
    return scale(add(force, cross(tilt, force)), 1.0 / math.sqrt(1.0 + tilt[1] ** 2 + tilt[2] ** 2))


@kernel
def delivered(state: Record, force: Vec) -> Vec:
    """What the engine really gives for this nominal force."""
    return scale(_tilted(state, force), 1.0 + state.learnt[THRUST_SCALE])


@kernel
def expected_force(state: Record, model: Record, step: float) -> tuple[Vec, float]:
    """Mean specific force over the last interval, and the mass at its middle."""
    mass = estimated_mass(state, model) + 0.5 * step * model.engine_flow
    force = add(vec(model.thruster_force), delivered(state, vec(model.engine_force)))
    return scale(force, 1.0 / mass), mass


@kernel
def fuse_thrust(state: Record, model: Record, force_body: Vec, step: float) -> None:
    """A refused axis is no sensor's fault: a failed thruster looks the same."""
    expected, mass = expected_force(state, model, step)
    push = norm(vec(model.engine_force)) / mass
    if push > 1e-3:
        doubt(state, MISALIGNMENT, 2, _MISALIGNMENT_WALK_RAD_SQRT_S * math.sqrt(step))
    variance = (
        state.accelerometer_noise**2 / step
        + (state.thruster_sigma * model.thruster_effort / mass) ** 2
    )
    strength = 1.0 + state.learnt[THRUST_SCALE]
    by_scale = scale(_tilted(state, vec(model.engine_force)), 1.0 / mass)
    begin_rows(state, 3)
    for axis in range(3):
        jacobian = state.jacobian[axis]
        jacobian[ACCELEROMETER_BIAS + axis] = 1.0
        jacobian[ACCELEROMETER_GAIN + axis] = expected[0]
        jacobian[THRUST_SCALE], jacobian[MASS] = by_scale[axis], -expected[axis] / mass
        if axis > 0:
            jacobian[MISALIGNMENT + axis - 1] = push * strength
        # Across the axis, thrust noise shows only through the misalignment, about a hundredth.
        noise = variance + (state.thrust_noise * push * (1.0 if axis == 0 else 0.01)) ** 2
        residual = force_body[axis] - expected[axis]
        if residual**2 <= state.gate**2 * (noise + predicted_variance(state, jacobian)):
            update(state, jacobian, residual, noise)
    apply_correction(state)
