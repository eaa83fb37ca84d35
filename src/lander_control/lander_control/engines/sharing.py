"""One thrust, shared among engines that have gimbals, forbidden bands or only pulses.

Each cycle: choose which engines burn, find the throttles and gimbal angles that give the thrust
and the wanted torque, and turn the throttles of pulsed engines into pulses.
"""

import math
from collections.abc import Sequence

import numpy as np

from lander_control.engines.balance import (
    FIRST_TILT,
    LEVER,
    THROTTLE,
    Wanted,
    balance,
    thrust_and_torque,
)
from lander_control.engines.pulsing import PULSER, modulate
from lander_control.engines.settings import THRUSTER_SHARE, Condition, Plan, healthy_plan
from lander_control.memory import link_to, linked
from lander_core.compiled.address import NEXT, reference, reference_to, referred
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.layouts import FLAG, MAX_ENGINES, NUMBER
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import (
    UNIT_X,
    ZERO,
    Vec,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    vec,
)
from lander_core.vehicle import Vehicle
from lander_models.authority import SWEEP_S, steering_arms
from lander_models.torques import Body, body_at

_DWELL_S = 1.0  # on each side of a forbidden band, for a thrust that lies within it
_NEAR_ENOUGH = 0.15  # share of such a band, within which its edge will do
_THRUST_WEIGHT = 0.1  # in spreads of the engines
_THRUST_TOLERANCE = 1e-3
_QUICKEST_RESPONSE_S = 0.3
_RELIGHT_PERIOD_S, _RELIGHT_S = 2.0, 0.4

_THROTTLES = (NUMBER, (MAX_ENGINES,))
_SETTING = layout(low=_THROTTLES, high=_THROTTLES, least=NUMBER, most=NUMBER)
_OWN = layout(strength=NUMBER, lost=FLAG, levers=(LEVER, (3,)), pulser=PULSER)


class Sharing:
    def __init__(self, vehicle: Vehicle, memory: Record) -> None:
        self._vehicle, engines = vehicle, vehicle.main_engines
        places = np.array([engine.position_m for engine in engines])
        spread = np.linalg.norm(places - places.mean(axis=0), axis=1).max()
        lag = max(engine.lag_s for engine in engines) if len(engines) > 1 else 0.0
        sweeps = [e.gimbal.max_deg / e.gimbal.rate_deg_s for e in engines if e.gimbal]
        self._arms = np.minimum(
            steering_arms(vehicle, vehicle.mass_kg), steering_arms(vehicle, vehicle.dry_mass_kg)
        )
        state = record(
            memory=link_to(memory),
            ordered_singly=vehicle.engines_ordered_singly,
            spread=max(spread, 0.01),
            steering_arms=ZERO,
            response_s=max(2.0 * (vehicle.cycle_s + lag), _QUICKEST_RESPONSE_S),
            sweep_s=min(max(*sweeps, lag, vehicle.cycle_s), SWEEP_S),
            each=np.zeros(MAX_ENGINES, _OWN),
            shortfall=0.0,
            settings=blank(reference_to(_SETTING)),  # those with the most engines first
            setting=-1,  # the one in use, if the engines burn
            dwelt_s=0.0,
            steered_s=0.0,  # since the setting was last chosen for its torque
            debt=0.0,  # N s, run up beside a forbidden band
            relighting=0,  # the engine that was tried last
            since_relight_s=0.0,
        )
        self.stage = Stage(_share, state)
        self.adopt(healthy_plan(vehicle), [Condition() for _ in engines])

    def adopt(self, plan: Plan, conditions: Sequence[Condition]) -> None:
        state, vehicle = self.stage.state, self._vehicle
        ranked = sorted(plan.settings, key=lambda setting: -np.count_nonzero(setting.high))
        spare = (0.0,) * (MAX_ENGINES - len(conditions))
        rows = [(each.low + spare, each.high + spare, *each.range_n) for each in ranked]
        self._settings = np.array(rows, _SETTING)
        state["settings"], state.setting = reference(self._settings), -1
        if state.ordered_singly and vehicle.engine:
            state.shortfall = max(
                round(1.0 - self._settings["most"].max() / vehicle.engine.thrust_n, 9), 0.0
            )
        # If all seem lost it may be the accelerometers that lie, so all are flown as they were.
        hopeless = all(condition.lost for condition in conditions)
        jammed = any(condition.stuck_tilt_rad for condition in conditions)
        state.steering_arms = self._arms * (not hopeless and not jammed)
        for n, (engine, condition) in enumerate(zip(vehicle.main_engines, conditions, strict=True)):
            own = state.each[n].view((np.record, _OWN))
            own.strength = 1.0 if hopeless else condition.strength
            own.lost = condition.lost and not hopeless
            own.pulser["throttle"] = plan.pulse_throttles[n]
            own.pulser["shortest"] = engine.pulsed.min_on_s if engine.pulsed else engine.lag_s
            tilts, most = own.levers[FIRST_TILT:], engine.gimbal.max_deg if engine.gimbal else 0.0
            tilts["low"] = np.tan(condition.stuck_tilt_rad or math.radians(-most))
            tilts["high"] = np.tan(condition.stuck_tilt_rad or math.radians(most))


@kernel
def _share(state: Record, bus: Record) -> int:
    memory, demand = linked(state.memory), bus.demand
    body, burning = body_at(memory.mass, bus.estimate.mass_kg), demand.thrust_n > 0.0
    # While the engines are off, the gimbals wait where they will be needed.
    asked = demand.thrust_n * (1.0 - state.shortfall) if burning else math.inf
    thrust = _choose_setting(state, asked, memory.cycle_s)
    steering = _steering(state, bus, body, thrust) if burning and demand.hold_attitude else ZERO
    put(memory.steering, steering)
    torque = add_scaled(steering, vec(memory.disturbance.arm), -thrust)
    wanted = Wanted(thrust, torque, body.centre, _THRUST_WEIGHT * state.spread)
    _set_levers(state, memory, referred(state.settings)[state.setting], wanted)
    if state.settings.rows > 1:
        _change_for_torque(state, memory, wanted)

    actuation, count = bus.command.actuation, memory.engines.count
    for n in range(count):
        order, levers = actuation.engines[n], state.each[n].levers
        order.throttle, order.cutoff_s = levers[THROTTLE].value * burning, demand.cutoff_s
        order.lost = state.each[n].lost
        for i in range(2):
            order.gimbal_rad[i] = math.atan(levers[FIRST_TILT + i].value)
    modulate(state.each, actuation.engines, count, memory.cycle_s)
    if burning:
        _try_relighting(state, memory, actuation)
    else:
        state.setting = -1
    _sum_up(state, memory.engines, actuation)
    return NEXT


@kernel
def _choose_setting(state: Record, asked: float, cycle: float) -> float:
    """The setting in use stays while it can give the thrust. Returns what it will give.

    A thrust within a forbidden band is given on average, by dwelling on each side in turn.
    """
    settings, below, above = referred(state.settings), -math.inf, math.inf
    asked = min(asked, 1e30)
    for setting in settings:
        nearest = _nearest_thrust(setting, asked)
        below = max(below, nearest) if nearest <= asked else below
        above = min(above, nearest) if nearest >= asked else above
    within_band = min(asked - below, above - asked) > _NEAR_ENOUGH * (above - below)
    state.dwelt_s += cycle
    if not within_band or state.setting < 0:
        state.debt, state.dwelt_s = 0.0, _DWELL_S
    if state.dwelt_s >= _DWELL_S:
        aim = asked + state.debt / _DWELL_S
        target = below if aim - below < above - aim else above
        if state.setting < 0 or _nearest_thrust(settings[state.setting], asked) != target:
            state.setting, state.dwelt_s = 0, 0.0
            while _nearest_thrust(settings[state.setting], asked) != target:
                state.setting += 1
    thrust = _nearest_thrust(settings[state.setting], asked)
    state.debt += (asked - thrust) * cycle
    return thrust


@kernel
def _change_for_torque(state: Record, memory: Record, wanted: Wanted) -> None:
    """If too much torque is left to the thrusters, go on to the engines with most leverage for it.

    So two pairs, which can each steer about one axis only, take turns.
    """
    state.steered_s += memory.cycle_s
    unmet = sub(wanted.torque, thrust_and_torque(state.each, memory.engines, wanted)[1])
    if state.steered_s < _DWELL_S or _share_held(memory, unmet) >= 1.0:
        return
    settings, best = referred(state.settings), 0.0
    for index in range(len(settings)):
        leverage = 0.0
        for n in range(memory.engines.count):
            arm = cross(sub(vec(memory.engines.each[n].position), wanted.centre), UNIT_X)
            leverage += (settings[index].high[n] > settings[index].low[n]) * abs(dot(arm, unmet))
        if leverage > best and _nearest_thrust(settings[index], wanted.thrust) == wanted.thrust:
            best, state.setting, state.steered_s = leverage, index, 0.0


@kernel
def _share_held(memory: Record, unmet: Vec) -> float:
    """How much of this pitch and yaw may be left to the thrusters, up to all of it."""
    share = 1.0
    for axis in (1, 2):
        held = THRUSTER_SHARE * memory.net_authority[0 if unmet[axis] > 0.0 else 1, axis]
        share = min(share, held / max(abs(unmet[axis]), 1e-9))
    return share


@kernel
def _nearest_thrust(setting: Record, asked: float) -> float:
    return float(min(max(asked, setting.least), setting.most))


@kernel
def _steering(state: Record, bus: Record, body: Body, thrust: float) -> Vec:
    """The torque that takes the rate to the middle of the attitude law's bounds."""
    following = apply(body.inertia, vec(linked(state.memory).target_acceleration))
    return (
        0.0,
        _steer_axis(state, bus, 1, body, thrust, following[1]),
        _steer_axis(state, bus, 2, body, thrust, following[2]),
    )


@kernel
def _steer_axis(
    state: Record, bus: Record, axis: int, body: Body, thrust: float, following: float
) -> float:
    limit, change = state.steering_arms[axis] * thrust, 0.0
    lower, upper = bus.rate_bounds[0, axis], bus.rate_bounds[1, axis]
    if math.isfinite(lower + upper):
        change = 0.5 * (lower + upper)
    momentum = abs(body.inertia[axis][axis] * change)
    # Never more than can be taken away again by the time that the rate is right.
    torque = min(momentum / state.response_s, math.sqrt(momentum * limit / state.sweep_s))
    return float(min(max(following + math.copysign(torque, change), -limit), limit))


@kernel
def _set_levers(state: Record, memory: Record, setting: Record, wanted: Wanted) -> None:
    """Where unequal throttles would cost thrust, the thrusters hold some of the torque instead."""
    each, engines = state.each, memory.engines
    for _ in range(2):
        _start_levers(state, engines, setting, wanted.thrust)
        untrimmed = sub(thrust_and_torque(each, engines, wanted)[1], wanted.torque)
        balance(each, engines, wanted)
        missed = abs(thrust_and_torque(each, engines, wanted)[0] - wanted.thrust)
        if missed < _THRUST_TOLERANCE * wanted.thrust:
            return
        share = min(
            missed * state.spread / max(norm(untrimmed), 1e-9),
            _share_held(memory, scale(untrimmed, -1.0)),
        )
        torque = add_scaled(wanted.torque, untrimmed, share)
        wanted = Wanted(wanted.thrust, torque, wanted.centre, wanted.thrust_weight)


@kernel
def _start_levers(state: Record, engines: Record, setting: Record, thrust: float) -> None:
    """Every throttle equally far through its range, and every gimbal centred."""
    least = most = 0.0
    for n in range(engines.count):
        push = engines.each[n].thrust * engines.each[n].axis[0]
        least, most = least + push * setting.low[n], most + push * setting.high[n]
    along = min(max((thrust - least) / (most - least), 0.0), 1.0) if most > least else 0.0
    for n in range(engines.count):
        levers = state.each[n].levers
        levers[THROTTLE].low, levers[THROTTLE].high = setting.low[n], setting.high[n]
        for i in range(3):
            lever, share = levers[i], along if i == THROTTLE else 0.5
            lever.value = min(lever.low + share * (lever.high - lever.low), lever.high)
            lever.free = lever.high > lever.low and setting.high[n] > 0.0


@kernel
def _try_relighting(state: Record, memory: Record, actuation: Record) -> None:
    """Each lost engine in its turn gets a short burn at its least thrust, to see if it lights."""
    engines = memory.engines
    state.since_relight_s += memory.cycle_s
    if state.since_relight_s >= _RELIGHT_PERIOD_S:
        state.since_relight_s = 0.0
        for _ in range(engines.count):
            state.relighting = (state.relighting + 1) % engines.count
            if state.each[state.relighting].lost:
                break
    order, left = actuation.engines[state.relighting], _RELIGHT_S - state.since_relight_s
    if order.lost and left > 1e-6:
        order.throttle = engines.each[state.relighting].min_throttle
        order.cutoff_s = min(order.cutoff_s, left)


@kernel
def _sum_up(state: Record, engines: Record, actuation: Record) -> None:
    """The one throttle and cutoff that come nearest, which is all that a single engine needs."""
    thrust = full = cutoff = 0.0
    for n in range(engines.count):
        order = actuation.engines[n]
        full += engines.each[n].thrust
        if order.throttle > 0.0 and not order.lost:
            thrust += order.throttle * engines.each[n].thrust
            cutoff = max(cutoff, order.cutoff_s)
    actuation.throttle = thrust / full if engines.count > 1 else actuation.engines[0].throttle
    actuation.cutoff_s = cutoff if thrust else math.inf
    actuation.engine_count = engines.count if state.ordered_singly else 0
    actuation.shortfall = state.shortfall
