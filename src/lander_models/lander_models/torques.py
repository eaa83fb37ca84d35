"""What flight software expects its commands to do to the body's rate."""

import cmath
import math
from typing import NamedTuple

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import (
    ZERO,
    Mat,
    Vec,
    add_scaled,
    apply,
    cross,
    invert_symmetric,
    put,
    scale,
    vec,
)
from lander_core.vehicle import Vehicle
from lander_models.load import torque_about
from lander_models.mass import centre_at, inertia_at

_BURNING_SHARE = 0.02  # of full thrust; below it the engines' torque is too small to measure
_PULSE_SHARE = 0.3  # the same, of a cycle with the shortest pulse


class Body(NamedTuple):
    """The nominal rigid body at one mass."""

    mass: float
    inertia: Mat
    inverse: Mat
    centre: Vec


@kernel
def body_at(model: Record, mass: float) -> Body:
    inertia = inertia_at(model, mass)
    return Body(mass, inertia, invert_symmetric(inertia), centre_at(model, mass))


@kernel
def gyroscopic_torque(body: Body, rate: Vec) -> Vec:
    return cross(apply(body.inertia, rate), rate)


def disturbance_estimate(vehicle: Vehicle) -> Record:
    """A torque in two parts: `arm` for each newton of the engines' thrust, and `steady`."""
    least_thrust = _BURNING_SHARE * vehicle.engine.thrust_n if vehicle.engine else math.inf
    if (propulsion := vehicle.propulsion) and propulsion.pulse_n_s:  # a pulse's tail is too little
        least_thrust = _PULSE_SHARE * min(
            propulsion.pulse_n_s / vehicle.cycle_s, propulsion.thrust_n
        )
    return record(arm=ZERO, steady=ZERO, least_thrust=least_thrust, burning_cycles=0)


@kernel
def disturbance_torque(estimate: Record, thrust: float) -> Vec:
    return add_scaled(vec(estimate.steady), vec(estimate.arm), thrust)


@kernel
def learn_disturbance(estimate: Record, surprise: Vec, thrust: float, gain: float) -> None:
    """Take up a share of an unexplained torque.

    While the engines burn they take the blame, so that the estimate follows the throttle at once.
    """
    if thrust > estimate.least_thrust:
        # Nothing is known at first ignition, so the first samples count for more.
        estimate.burning_cycles += 1
        share = max(gain, 1.0 / (1.0 + estimate.burning_cycles))
        put(estimate.arm, add_scaled(vec(estimate.arm), surprise, share / thrust))
        put(estimate.steady, scale(vec(estimate.steady), 1.0 - gain))
    else:
        put(estimate.steady, add_scaled(vec(estimate.steady), surprise, gain))


def bending_mode(vehicle: Vehicle) -> Record:
    """The mode is z' = pole z + acceleration, whose deflection is coupling Im(z) / Im(pole)."""
    assert vehicle.bending
    frequency, damping = math.tau * vehicle.bending.frequency_hz, vehicle.bending.damping
    pole = frequency * complex(-damping, math.sqrt(1.0 - damping**2))
    return record(pole=pole, coupling=vehicle.bending.coupling)


@kernel
def mode_kick(
    mode: Record, valves: Record, pulses: Record, body: Body, step: float
) -> tuple[complex, complex, complex]:
    """What one step's pulses add to the mode about each axis. Each counts as a square pulse."""
    real, imaginary = ZERO, ZERO
    for n in range(valves.count):
        width = pulses.area[n]
        if width > 1e-9:
            after = step - pulses.area_moment[n] / width - 0.5 * width
            rise = cmath.exp(mode.pole * width) - 1.0
            kick = cmath.exp(mode.pole * after) * rise / mode.pole
            acceleration = apply(body.inverse, torque_about(valves.each[n].full, body.centre))
            real = add_scaled(real, acceleration, kick.real)
            imaginary = add_scaled(imaginary, acceleration, kick.imag)
    return (
        complex(real[0], imaginary[0]),
        complex(real[1], imaginary[1]),
        complex(real[2], imaginary[2]),
    )
