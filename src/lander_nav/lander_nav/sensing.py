"""The stage that finds each interval's rate and specific force: from an IMU, or else the model."""

import math

from lander_core.compiled.address import NEXT, Hook, ask, call, referred
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, norm, put, sub, vec
from lander_nav.health.commands import CommandCheck, turning_limits
from lander_nav.health.news import News
from lander_nav.health.vehicle_model import VehicleModel
from lander_nav.health.voting import Voting
from lander_nav.imus import (
    UNMEASURED,
    imus_state,
    measured_force,
    measured_rate,
    read_accelerometers,
    read_gyros,
)
from lander_nav.kalman import doubt
from lander_nav.propulsion import follow_command, propulsion_state
from lander_nav.rate import rate_filter
from lander_nav.state import THRUST_SCALE, Filter, Tuning
from lander_nav.thrust import expected_force, thrust_check

_CLEAR_OF_THE_GROUND_M = 1.0  # of the pads


class Sensing:
    """It leaves them in the filter's state, and what was measured in the bus's estimate."""

    def __init__(self, tuning: Tuning, onboard: Onboard, filter: Filter, news: News) -> None:
        vehicle = onboard.vehicle
        own = record(
            filter=filter.reference,
            imus=imus_state(onboard),
            propulsion=propulsion_state(vehicle),
            thrust=thrust_check(tuning, vehicle),
            turning=turning_limits(vehicle),
            rate_filter=0,  # the address of its stage
            # Air pushes the vehicle, or commands do that navigation is not told of.
            other_forces=vehicle.aerodynamics is not None or not tuning.commands_known,
            lowest=_CLEAR_OF_THE_GROUND_M if vehicle.legs else -math.inf,
            # Of the last interval.
            comparable=False,  # the accelerometers have felt the actuators, and nothing else
            no_gyros=False,
            no_accelerometers=False,
            rate_before=ZERO,
            rate_limit=0.0,
            last_thrust=0.0,
            last_step=0.0,
            hooks=record(jumped=0, gyros_back=0, gyros=0, accelerometers=0),
        )
        self.stage = Stage(_sense, own)
        rates = rate_filter(onboard, own.propulsion.actuators)
        own.rate_filter = rates.address
        model = VehicleModel(tuning, onboard, filter, news, rates, own.propulsion)
        self.voting = Voting(own.imus, onboard, filter, news, model.expect_rate, model.expect_force)
        commands = CommandCheck(tuning, filter, self.voting, model, news)
        gyros, meters = own.imus.gyros, own.imus.accelerometers
        self._hooks = []
        for holder, name, verdict in (
            (own.hooks, "jumped", lambda: commands.gyros_jumped(own.rate_limit)),
            (own.hooks, "gyros_back", model.before_gyros_return),
            (
                own.hooks,
                "gyros",
                lambda: model.stand_in_for_gyros(gyros.chosen >= 0, own.rate_before),
            ),
            (
                own.hooks,
                "accelerometers",
                lambda: model.stand_in_for_accelerometers(meters.chosen >= 0),
            ),
            (own.thrust, "verdict", lambda: commands.force_is_off(own.thrust)),
            (own.thrust, "report", lambda: commands.report_thrust(own.thrust)),
        ):
            self._hooks.append(Hook(verdict))
            holder[name] = self._hooks[-1].address


@kernel
def _sense(own: Record, bus: Record) -> int:
    state, estimate, model = referred(own.filter)[0], bus.estimate, own.propulsion
    free = estimate.altitude_m > own.lowest and not own.other_forces
    estimate.mass_kg = state.mass
    lost_before = model.lost_engines
    follow_command(model, bus.cycle.applied, state.step)
    if model.lost_engines != lost_before:  # the scale has stood in for that engine until now
        doubt(state, THRUST_SCALE, 1, state.learnt[THRUST_SCALE])
        state.learnt[THRUST_SCALE] = 0.0
    # After a drift's long cycle, the rate at its end is only a guess.
    settled, own.last_step = state.step > 0.5 * own.last_step, state.step
    _find_rate(own, state, bus, free and settled)

    read_accelerometers(own.imus, state, bus, vec(own.rate_before), state.step)
    put(state.force_body, measured_force(own.imus.accelerometers, state))
    missing = own.imus.accelerometers.chosen < 0
    if missing or own.no_accelerometers:
        ask(own.hooks.accelerometers)
    elif free:
        put(state.unmodelled_force, ZERO)
    else:
        expected = expected_force(state, model, state.step)[0]
        put(state.unmodelled_force, sub(vec(state.force_body), expected))
    own.no_accelerometers = missing

    # Control judges the actuators by these two, so it gets both or neither.
    measured = not (own.no_gyros or own.no_accelerometers)
    put(estimate.mean_rate_body, vec(state.mean_rate_body) if measured else UNMEASURED)
    put(estimate.specific_force_body, vec(state.force_body) if measured else UNMEASURED)
    own.comparable = free and settled and not missing
    if measured and free and own.last_thrust > own.thrust.least_thrust:
        state.burned_s += state.step
    return NEXT


@kernel
def _find_rate(own: Record, state: Record, bus: Record, free: bool) -> None:
    gyros, model, limits = own.imus.gyros, own.propulsion, own.turning
    put(own.rate_before, vec(state.rate_body))
    read_gyros(own.imus, state, bus, state.step)
    put(state.mean_rate_body, measured_rate(gyros, state))

    thrust = norm(vec(model.engine_force))
    torque = limits.thrusters * model.thruster_effort + limits.engine * max(thrust, own.last_thrust)
    own.last_thrust, own.rate_limit = thrust, (limits.stray + torque) * state.step
    change = norm(sub(vec(state.mean_rate_body), vec(own.rate_before)))
    tumbling = norm(vec(own.rate_before)) ** 2 * state.step
    if own.no_gyros and gyros.chosen >= 0:
        ask(own.hooks.gyros_back)
    elif free and state.time > 0.0 and change > own.rate_limit + tumbling > tumbling:
        ask(own.hooks.jumped)
        put(state.mean_rate_body, measured_rate(gyros, state))

    put(bus.estimate.mean_rate_body, vec(state.mean_rate_body))
    call(own.rate_filter, bus)
    put(state.rate_body, vec(bus.estimate.rate_body))
    if gyros.chosen < 0 or own.no_gyros:
        ask(own.hooks.gyros)
    own.no_gyros = gyros.chosen < 0
