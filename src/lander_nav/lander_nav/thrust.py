"""The accelerometers against the push that was commanded.

That shows their bias in a coast, and the engine's misalignment and scale error in a burn.
"""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import Vec, add, add_scaled, cross, norm, scale, vec
from lander_nav.kalman import apply_correction, doubt, update
from lander_nav.state import ACCELEROMETER_BIAS, MISALIGNMENT, THRUST_SCALE

# The pulses that trim the engine rock the vehicle within each cycle, which looks like a slight
# further misalignment.
_MISALIGNMENT_WALK_RAD_SQRT_S = 5e-6


@kernel
def estimated_mass(state: Record, model: Record) -> float:
    burnt = (1.0 + state.learnt[THRUST_SCALE]) * model.engine_burnt
    return float(model.mass_but_for_engine - burnt)


@kernel
def delivered(state: Record, force: Vec) -> Vec:
    """What the engine really gives for this nominal force."""
    tilt = (0.0, -state.learnt[MISALIGNMENT + 1], state.learnt[MISALIGNMENT])
    gain = (1.0 + state.learnt[THRUST_SCALE]) / math.sqrt(1.0 + tilt[1] ** 2 + tilt[2] ** 2)
    return scale(add(force, cross(tilt, force)), gain)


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
    direction = (1.0, state.learnt[MISALIGNMENT], state.learnt[MISALIGNMENT + 1])
    # A stronger engine has also burnt more, which leaves less mass to push.
    by_scale = add_scaled(scale(direction, push), expected, model.engine_burnt / mass)
    for axis in range(3):
        state.jacobian[ACCELEROMETER_BIAS + axis] = 1.0
        state.jacobian[THRUST_SCALE] = by_scale[axis]
        if axis > 0:
            state.jacobian[MISALIGNMENT + axis - 1] = push * strength
        # Across the axis, thrust noise shows only through the misalignment, about a hundredth.
        noise = state.thrust_noise * push * (1.0 if axis == 0 else 0.01)
        update(state, force_body[axis] - expected[axis], variance + noise * noise)
    apply_correction(state)
