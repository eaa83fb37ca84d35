"""What flight software expects of its actuators, for the rate filter and the controller.

On-times are counted in ticks of 10 ms. What a thruster delivers in a cycle depends only on its
command in this cycle and in the last, so the pulse profile is integrated once, into tables.
"""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import ZERO, Array, Vec, add, add_scaled, cross, put, scale, sub, vec
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS, Vehicle
from lander_models.mass import mass_model
from lander_models.pulse import engine_integrals, pulse_constants, pulse_integrals

Counts: TypeAlias = NDArray[np.int64]  # of ticks or milliseconds, one a thruster

TICK_MS = 10
FULL_TICKS = 20
LONG_CYCLE_S = CYCLE_S + 1e-6  # anything above is a drift's long cycle
_TICK_S = 1e-3 * TICK_MS
_MODE_SLICES = 40
_BURNING_SHARE = 0.02  # of full thrust; below it the engine's torque is too small to measure


def padded(rows: NDArray[Any]) -> NDArray[Any]:
    """One row a thruster, filled up with zeros so that all vehicles share compiled kernels."""
    # Numba's records cannot hold arrays of booleans.
    kind = np.uint8 if rows.dtype == bool else rows.dtype
    result = np.zeros((MAX_THRUSTERS, *rows.shape[1:]), kind)
    result[: len(rows)] = rows
    return result


def torque_model(vehicle: Vehicle) -> Record:
    thrusters, engine, bending = vehicle.thrusters, vehicle.engine, vehicle.bending
    forces = thrusters.forces()
    pole = 1j
    if bending:
        frequency = 2.0 * math.pi * bending.frequency_hz
        pole = frequency * complex(-bending.damping, math.sqrt(1.0 - bending.damping**2))
    area, moment, kick = _pulse_tables(*pulse_constants(thrusters), pole if bending else None)
    return record(
        count=len(forces),
        force=padded(forces),
        torque_about_origin=padded(np.cross(thrusters.positions(), forces)),
        area=area,
        moment=moment,
        # The mode is z' = pole z + acceleration, whose deflection is coupling Im(z) / Im(pole).
        kick=kick,
        pole=pole,
        coupling=bending.coupling if bending else ZERO,
        mass=mass_model(vehicle),
        engine_thrust=engine.thrust_n if engine else 0.0,
        engine_lag=engine.lag_s if engine else 0.0,
        engine_position=engine.position_m if engine else ZERO,
    )


@lru_cache(maxsize=8)
def _pulse_tables(rise: float, decay: float, pole: complex | None) -> tuple[Array, Array, Array]:
    """Area, first moment and the mode's response in one cycle, by last and present ticks."""
    shape = (FULL_TICKS + 1, FULL_TICKS + 1)
    area, moment, kick = np.zeros(shape), np.zeros(shape), np.zeros(shape, complex)
    ends = np.linspace(0.0, CYCLE_S, (1 if pole is None else _MODE_SLICES) + 1)
    weights = np.exp((pole or 0.0) * (CYCLE_S - 0.5 * (ends[1:] + ends[:-1])))

    def pulse(opened: float, closed: float) -> tuple[float, float, complex]:
        sums = np.array([pulse_integrals(rise, decay, opened, closed, end) for end in ends])
        return sums[-1, 0], sums[-1, 1], complex(np.diff(sums[:, 0]) @ weights)

    for ticks in range(FULL_TICKS + 1):
        length = ticks * _TICK_S
        fresh, tail = pulse(0.0, length), pulse(-CYCLE_S, length - CYCLE_S)
        held_open = pulse(-CYCLE_S, length)
        for part, table in enumerate((area, moment, kick)):
            table[:FULL_TICKS, ticks] += fresh[part]
            table[FULL_TICKS, ticks] = held_open[part]
            if ticks < FULL_TICKS:
                table[ticks, :] += tail[part]
    return area, moment, kick


@kernel
def thruster_torque(model: Record, n: int, centre: Vec) -> Vec:
    return sub(vec(model.torque_about_origin[n]), cross(centre, vec(model.force[n])))


@kernel
def pulse_sums(model: Record, last: Counts, now: Counts, centre: Vec) -> tuple[Vec, Vec, Vec]:
    """One cycle's impulse, angular impulse, and the latter's moment about the cycle's start."""
    impulse, angular, moment = ZERO, ZERO, ZERO
    for n in range(model.count):
        if last[n] or now[n]:
            area, torque = model.area[last[n], now[n]], thruster_torque(model, n, centre)
            impulse = add_scaled(impulse, vec(model.force[n]), area)
            angular = add_scaled(angular, torque, area)
            moment = add_scaled(moment, torque, model.moment[last[n], now[n]])
    return impulse, angular, moment


@kernel
def mode_kick(model: Record, last: Counts, now: Counts, centre: Vec) -> tuple[Vec, Vec]:
    """Real and imaginary parts of what one cycle's pulses add to the mode, before inertia."""
    real, imaginary = ZERO, ZERO
    for n in range(model.count):
        if last[n] or now[n]:
            kick, torque = model.kick[last[n], now[n]], thruster_torque(model, n, centre)
            real = add_scaled(real, torque, kick.real)
            imaginary = add_scaled(imaginary, torque, kick.imag)
    return real, imaginary


@kernel
def engine_sums(
    model: Record, thrust: float, throttle: float, cutoff: float, interval: float
) -> tuple[float, float, float]:
    """The engine's impulse, its moment about the interval's start, and the final thrust."""
    target = throttle * model.engine_thrust
    if thrust == target and (target == 0.0 or cutoff >= interval):
        return thrust * interval, 0.5 * thrust * interval * interval, thrust
    return engine_integrals(thrust, target, model.engine_lag, cutoff, interval)


@kernel
def engine_arm(model: Record, centre: Vec) -> Vec:
    """The nominal engine's torque for each newton."""
    return cross(sub(vec(model.engine_position), centre), (1.0, 0.0, 0.0))


def disturbance_estimate() -> Record:
    """A torque in two parts: `arm` for each newton of the engine's thrust, and `steady`."""
    return record(arm=ZERO, steady=ZERO, burning_cycles=0)


@kernel
def disturbance_torque(model: Record, estimate: Record, centre: Vec, thrust: float) -> Vec:
    arm = add(engine_arm(model, centre), vec(estimate.arm))
    return add_scaled(vec(estimate.steady), arm, thrust)


@kernel
def learn_disturbance(
    model: Record, estimate: Record, surprise: Vec, thrust: float, gain: float
) -> None:
    """Take up a share of an unexplained torque.

    While the engine burns it takes the blame, so that the estimate follows the throttle at once.
    """
    if thrust > _BURNING_SHARE * model.engine_thrust:
        # Nothing is known at first ignition, so the first samples count for more.
        estimate.burning_cycles += 1
        share = max(gain, 1.0 / (1.0 + estimate.burning_cycles))
        put(estimate.arm, add_scaled(vec(estimate.arm), surprise, share / thrust))
        put(estimate.steady, scale(vec(estimate.steady), 1.0 - gain))
    else:
        put(estimate.steady, add_scaled(vec(estimate.steady), surprise, gain))
