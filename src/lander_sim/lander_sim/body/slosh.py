"""Slosh: in each tank a spherical pendulum, which swings the body as the body swings it.

The vehicle's mass properties hold the liquid at rest. So each pendulum's mass is taken away from
its place of rest, and put back where it is. There its rod carries it along one direction only.
That makes six linear equations for the body's linear and angular accelerations.

Without a settling acceleration, a pendulum is braked to a halt and carried in all directions.
The body takes up its momentum.
"""

import math
from typing import NamedTuple

import numpy as np

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import NUMBER, VECTOR
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.scenario import Scenario
from lander_core.structure import MAX_TANKS
from lander_models.mass import inertia_at
from lander_sim.body.dynamics import centre_of

_SETTLING_M_S2 = 0.01  # along +X; below about this, surface tension rules the liquid
_LONGEST_PAUSE_S = 1.0  # so that it goes on swinging between the pulses of an engine
_BRAKING_S = 0.25
_STILL_RAD_S = 1e-9
_MAX_PHASE_A_STEP_RAD = 0.4
_LOADS = 501  # amounts of propellant for which the pendulums are tabulated

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_DIRECTION, _RATE = 0, 1
_PENDULUM = layout(mass=NUMBER, length=NUMBER)
_TANK = layout(
    centre=VECTOR,
    damping=NUMBER,
    start=(NUMBER, (2, 3)),  # the swing when the step began
    trial=(NUMBER, (2, 3)),  # and in this evaluation
)


class Slosh:
    """Its stage is called in each evaluation of a step, and integrates the pendulums alongside."""

    def __init__(self, scenario: Scenario, body: Record) -> None:
        vehicle, planet = scenario.vehicle, scenario.planet
        loads = np.linspace(0.0, vehicle.propellant_kg, _LOADS)
        self._table = np.zeros((_LOADS, MAX_TANKS), _PENDULUM)
        state = record(
            count=len(vehicle.tanks),
            tanks=np.zeros(MAX_TANKS, _TANK),
            table=reference(self._table),
            rows_per_kg=(_LOADS - 1) / max(vehicle.propellant_kg, 1e-9),
            equations=np.zeros((6, 7)),  # with their right-hand side
        )
        tilts = np.tan(np.radians(scenario.errors.slosh_deg))
        for n, tank in enumerate(vehicle.tanks):
            state.tanks[n]["centre"], state.tanks[n]["damping"] = tank.position_m, tank.damping
            own = self._table[:, n]
            own["mass"], own["length"] = tank.pendulum(loads, vehicle.full_load_kg)
            body.slosh.swing[n, _DIRECTION] = np.array([-1.0, *tilts]) / math.hypot(1.0, *tilts)
        thrust = sum(e.thrust_n for e in vehicle.main_engines) or sum(vehicle.thrusters.thrusts())
        weight = planet.gm_m3_s2 / planet.radius_m**2 if vehicle.legs else _SETTLING_M_S2
        hardest = np.maximum(thrust / (vehicle.dry_mass_kg + loads), weight)
        fastest = np.sqrt(hardest[:, None] / self._table["length"][:, : state.count]).max()
        self.stage = Stage(_accelerate, state, on=body.dtype)
        body.tanks, body.slosh.longest_step = self.stage.address, _MAX_PHASE_A_STEP_RAD / fastest


class _Bob(NamedTuple):
    """A pendulum's mass, in body axes and seen from the body's centre of mass."""

    mass: float
    length: float
    direction: Vec  # from the tank's centre
    place: Vec
    place_of_rest: Vec
    velocity: Vec  # through the body
    known: Vec  # its acceleration, but for the body's two and its own swing


@kernel
def _bob(state: Record, body: Record, n: int) -> _Bob:
    tank, trial, table = state.tanks[n], body.trial, referred(state.table)
    row = min(max((trial.mass - body.empty_mass) * state.rows_per_kg, 0.0), _LOADS - 1.000001)
    below, above, share = table[int(row), n], table[int(row) + 1, n], row % 1.0
    length = below.length + share * (above.length - below.length)
    direction, swing_rate = unit(vec(tank.trial[_DIRECTION])), vec(tank.trial[_RATE])
    pivot, rate = sub(vec(tank.centre), centre_of(body, trial.mass)), vec(trial.rate)
    place, velocity = add_scaled(pivot, direction, length), scale(swing_rate, length)
    turning = cross(rate, add_scaled(cross(rate, place), velocity, 2.0))
    return _Bob(
        mass=below.mass + share * (above.mass - below.mass),
        length=length,
        direction=direction,
        place=place,
        place_of_rest=add_scaled(pivot, _AXES[0], -length),
        velocity=velocity,
        known=add_scaled(turning, direction, -dot(swing_rate, velocity)),
    )


@kernel
def _accelerate(state: Record, body: Record) -> int:
    trial, slosh, equations, rate = body.trial, body.slosh, state.equations, vec(body.trial.rate)
    settling = max(trial.force[0] / trial.mass, 0.0)
    waited = slosh.unsettled_for + trial.weight * body.step
    slosh.unsettled_for = 0.0 if settling > _SETTLING_M_S2 else waited
    frozen = slosh.unsettled_for > _LONGEST_PAUSE_S
    if trial.first:
        for n in range(state.count):
            for part in range(2):
                put(state.tanks[n].start[part], vec(slosh.swing[n, part]))
                put(state.tanks[n].trial[part], vec(slosh.swing[n, part]))

    _rigid_equations(equations, body)
    for n in range(state.count):
        bob = _bob(state, body, n)
        at_rest = cross(rate, cross(rate, bob.place_of_rest))
        for axis in _AXES:
            _carry(equations, -bob.mass, bob.place_of_rest, axis, at_rest)
        if frozen:
            braked = add_scaled(bob.known, bob.velocity, -1.0 / _BRAKING_S)
            for axis in _AXES:
                _carry(equations, bob.mass, bob.place, axis, braked)
        else:
            _carry(equations, bob.mass, bob.place, bob.direction, bob.known)
            drag = scale(bob.velocity, bob.mass * _drag(state.tanks[n], bob, settling))
            _push(equations, drag, cross(bob.place, drag))
    linear, angular = _solve(equations)
    put(trial.specific_force, linear)
    put(trial.angular_acceleration, angular)

    slosh.moving = not frozen
    for n in range(state.count):
        tank, bob = state.tanks[n], _bob(state, body, n)
        swing_rate, drag_rate, across = vec(tank.trial[_RATE]), 1.0 / _BRAKING_S, ZERO
        if not frozen:
            carried = add(add(linear, cross(angular, bob.place)), bob.known)
            across = add_scaled(carried, bob.direction, -dot(carried, bob.direction))
            drag_rate = _drag(tank, bob, settling)
        inwards = scale(bob.direction, -dot(swing_rate, swing_rate))
        swinging = add_scaled(
            add_scaled(inwards, across, -1.0 / bob.length), swing_rate, -drag_rate
        )
        for part, slope in ((_DIRECTION, swing_rate), (_RATE, swinging)):
            end = slosh.swing[n, part]
            put(end, add_scaled(vec(end), slope, trial.weight * body.step))
            put(tank.trial[part], add_scaled(vec(tank.start[part]), slope, trial.then * body.step))
        slosh.moving |= dot(swing_rate, swing_rate) > _STILL_RAD_S**2
        if trial.then == 0.0:
            _tidy(slosh.swing[n], slosh.moving)
    return NEXT


@kernel
def _drag(tank: Record, bob: _Bob, settling: float) -> float:
    """2 ζ ω."""
    return float(2.0 * tank.damping * math.sqrt(settling / bob.length))


@kernel
def _tidy(swing: Array, moving: bool) -> None:
    """Keep the direction a unit vector, and its rate at right angles to it."""
    direction, rate = unit(vec(swing[_DIRECTION])), vec(swing[_RATE])
    put(swing[_DIRECTION], direction)
    put(swing[_RATE], add_scaled(rate, direction, -dot(rate, direction)) if moving else ZERO)


@kernel
def _rigid_equations(equations: Array, body: Record) -> None:
    inertia = inertia_at(body.masses, body.trial.mass)
    for i in range(3):
        for j in range(3):
            equations[i, j] = body.trial.mass if i == j else 0.0
            equations[3 + i, j] = equations[i, 3 + j] = 0.0
            equations[3 + i, 3 + j] = inertia[i][j]
        equations[i, 6], equations[3 + i, 6] = body.trial.force[i], body.trial.torque[i]


@kernel
def _push(equations: Array, force: Vec, torque: Vec) -> None:
    for i in range(3):
        equations[i, 6] += force[i]
        equations[3 + i, 6] += torque[i]


@kernel
def _carry(equations: Array, mass: float, place: Vec, along: Vec, known: Vec) -> None:
    """The body must also accelerate this mass, at this place, in this one direction."""
    lever = (*along, *cross(place, along), -dot(along, known))
    for i in range(6):
        for j in range(7):
            equations[i, j] += mass * lever[i] * lever[j]


@kernel
def _solve(equations: Array) -> tuple[Vec, Vec]:
    """Gauss-Jordan elimination. A mass matrix is positive definite, so it needs no pivoting."""
    for pivot in range(6):
        for j in range(6, pivot - 1, -1):
            equations[pivot, j] /= equations[pivot, pivot]
        for i in range(6):
            for j in range(6, pivot - 1, -1) if i != pivot else range(0):
                equations[i, j] -= equations[i, pivot] * equations[pivot, j]
    return vec(equations[:3, 6]), vec(equations[3:, 6])
