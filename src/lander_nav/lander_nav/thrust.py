"""The accelerometers against the push that was commanded.

That shows their bias in a coast, and the engine's misalignment and scale error in a burn.
"""

import math

from lander_core.compiled.address import ask
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import ZERO, Vec, add, cross, norm, scale, sub, vec
from lander_core.vehicle import Vehicle
from lander_nav.health.monitor import follow_mean
from lander_nav.kalman import (
    LEAST_VARIANCE,
    apply_correction,
    begin_rows,
    doubt,
    predicted_variance,
    update,
)
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ACCELEROMETER_GAIN,
    MASS,
    MISALIGNMENT,
    THRUST_SCALE,
    Tuning,
)

# The pulses that trim the engine rock the vehicle within each cycle, which looks like a slight
# further misalignment.
_MISALIGNMENT_WALK_RAD_SQRT_S = 5e-6
_USUAL_TILT_RAD = 0.01
_NOISE_WEIGHT = 0.05  # of each sample
_BURNING_SHARE = 0.05  # of full thrust; below it the engine's push is too small to judge
_SLOSH_SHARE, _SLOSH_S = 0.01, 2.0  # of the thrust that liquid adds, and for how long one way
_WIDE_SLOSH_SHARE = 0.1  # at which it swings so wide that it adds as much along the axis


def thrust_check(tuning: Tuning, vehicle: Vehicle) -> Record:
    engines = vehicle.main_engines
    leaning = (
        math.radians(e.gimbal.max_deg) if e.gimbal else math.hypot(*e.direction[1:])
        for e in engines
    )
    usual = usual_thrust_error(tuning)
    return record(
        least_thrust=_BURNING_SHARE
        * min((engine.thrust_n for engine in engines), default=math.inf),
        tilt=_USUAL_TILT_RAD + max(leaning, default=0.0),
        slosh_s=_SLOSH_S * bool(vehicle.tanks),
        swing=0.0,  # running mean square of the residual across the axis
        # Of the last interval.
        burning=False,
        push=0.0,  # nominal, m/s²
        variance=ZERO,  # of the residuals
        lean=ZERO,  # running mean of the residuals in sigmas
        # The hooks, and the thrust scales between which there is nothing to report.
        verdict=0,
        report=0,
        told_low=-usual,
        told_high=usual,
    )


def usual_thrust_error(tuning: Tuning) -> float:
    return tuning.gate_sigma * max(tuning.thrust_scale_sigma, 0.01)


@kernel
def estimated_mass(state: Record, model: Record) -> float:
    return float(model.mass_but_for_engine - model.engine_burnt + state.learnt[MASS])


@kernel
def tilted(state: Record, force: Vec) -> Vec:
    """A nominal force of the engine, turned by its misalignment."""
    tilt = (0.0, -state.learnt[MISALIGNMENT + 1], state.learnt[MISALIGNMENT])
    return scale(add(force, cross(tilt, force)), 1.0 / math.sqrt(1.0 + tilt[1] ** 2 + tilt[2] ** 2))


@kernel
def expected_force(state: Record, model: Record, step: float) -> tuple[Vec, float]:
    """Mean specific force over the last interval, and the mass at its middle."""
    mass = estimated_mass(state, model) + 0.5 * step * model.engine_flow
    engine = scale(tilted(state, vec(model.engine_force)), 1.0 + state.learnt[THRUST_SCALE])
    force = add(vec(model.thruster_force), engine)
    return scale(force, 1.0 / mass), mass


@kernel
def fuse_thrust(check: Record, state: Record, model: Record, rated_noise: float) -> None:
    """An axis that is still off after the verdict is left out: a stray thruster looks like that."""
    _compare(check, state, model)
    off = False
    for axis in range(3):
        spread = predicted_variance(state, state.jacobian[axis])
        check.variance[axis] = max(state.variance[axis] + spread, LEAST_VARIANCE)
        off |= state.residual[axis] ** 2 > state.gate**2 * check.variance[axis]
    if state.accelerometer_noise > rated_noise:  # it has been found noisy, and may recover
        square = min(state.residual[1] ** 2 / check.variance[1], state.gate**2)
        noise = state.accelerometer_noise * math.sqrt(1.0 + _NOISE_WEIGHT * (square - 1.0))
        state.accelerometer_noise = max(noise, rated_noise)
    if check.burning and not off:
        off = follow_mean(check.lean, 0, state.residual[0], check.variance[0])
    if off:
        ask(check.verdict)
    for axis in range(3):
        jacobian, residual, noise = state.jacobian[axis], state.residual[axis], state.variance[axis]
        if not off or residual**2 <= state.gate**2 * (noise + predicted_variance(state, jacobian)):
            update(state, jacobian, residual, noise)
    apply_correction(state)
    if not check.told_low < state.learnt[THRUST_SCALE] < check.told_high:
        ask(check.report)


@kernel
def _compare(check: Record, state: Record, model: Record) -> None:
    step = state.step
    expected, mass = expected_force(state, model, step)
    push = check.push = norm(vec(model.engine_force)) / mass
    check.burning = push * mass > check.least_thrust
    if check.burning:
        doubt(state, MISALIGNMENT, 2, _MISALIGNMENT_WALK_RAD_SQRT_S * math.sqrt(step))
    variance = (
        state.accelerometer_noise**2 / step
        + (state.thruster_sigma * model.thruster_effort / mass) ** 2
    )
    by_scale = scale(tilted(state, vec(model.engine_force)), 1.0 / mass)
    begin_rows(state, 3)
    slosh = _slosh(check, sub(vec(state.force_body), expected), step)
    for axis in range(3):
        jacobian = state.jacobian[axis]
        state.residual[axis] = state.force_body[axis] - expected[axis]
        jacobian[ACCELEROMETER_BIAS + axis] = 1.0
        jacobian[ACCELEROMETER_GAIN + axis] = expected[0]
        jacobian[THRUST_SCALE], jacobian[MASS] = by_scale[axis], -expected[axis] / mass
        if axis > 0:
            jacobian[MISALIGNMENT + axis - 1] = push * (1.0 + state.learnt[THRUST_SCALE])
        # Across the axis, thrust noise shows only through the engine's tilt.
        noise = state.thrust_noise * push * (1.0 if axis == 0 else check.tilt)
        state.variance[axis] = variance + noise**2 + slosh[axis] ** 2 * check.slosh_s / step


@kernel
def _slosh(check: Record, residual: Vec, step: float) -> Vec:
    """The push that liquid may add. A pendulum's along the axis goes as the square of its swing."""
    weight = min(step / _SLOSH_S, 1.0)
    check.swing += weight * (residual[1] ** 2 + residual[2] ** 2 - check.swing)
    usual = _SLOSH_SHARE * check.push
    seen = max(math.sqrt(check.swing), usual)
    along = seen**2 / max(_WIDE_SLOSH_SHARE * check.push, seen) if check.burning else 0.0
    return (along, usual, usual)
