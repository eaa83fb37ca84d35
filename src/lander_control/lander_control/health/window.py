"""Measured less commanded force and torque, over a window of about 0.2 s at any cycle.

Force comes from the accelerometers' mean over the window. Torque comes from the difference of two
windows' mean rates, which weighs it with a triangle over both: the late part of the first and the
early part of the second.
"""

import cmath

import numpy as np

from lander_control.memory import just_measured, link_to, linked
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import MAX_ENGINES, MAX_THRUSTERS, NUMBER, VECTOR
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, Vec, add, add_scaled, apply, cross, put, scale, sub, vec
from lander_core.vehicle import Vehicle
from lander_models.load import torque_about
from lander_models.torques import Body, bending_mode, body_at, gyroscopic_torque, mode_kick

_WINDOW_S = 0.2
_MASS_TIME_S = 60.0  # navigation may at first take a change of thrust for one of mass

# `pushing` and `turning` are a thruster's share of full thrust, as force and torque see it.
_JET = layout(area=NUMBER, moment=NUMBER, late=NUMBER, pushing=NUMBER, turning=NUMBER)
# `force` and `torque` are an engine's at full strength, and `change` is that of its mean thrust.
_ENGINE = layout(
    impulse=VECTOR, moment=VECTOR, late=VECTOR, force=VECTOR, torque=VECTOR, change=NUMBER
)


def window_length_s(vehicle: Vehicle) -> float:
    return vehicle.cycle_s * max(round(_WINDOW_S / vehicle.cycle_s), 1)


class Window:
    """Until a window is complete, its last stage skips the `followers` that judge it."""

    def __init__(self, onboard: Onboard, memory: Record, followers: int) -> None:
        vehicle = onboard.vehicle
        self.length_s = window_length_s(vehicle)
        self.memory = memory
        self.state = record(
            memory=link_to(memory),
            followers=followers,
            usual_length=self.length_s,
            mass=vehicle.mass_kg,
            bending_rate=ZERO,  # what the mode adds to this cycle's mean rate
            # Sums over the window so far.
            elapsed=0.0,
            turn=ZERO,
            impulse=ZERO,
            jets=np.zeros(MAX_THRUSTERS, _JET),
            engines=np.zeros(MAX_ENGINES, _ENGINE),
            # The last complete window.
            length=self.length_s,
            mean_rate=ZERO,
            centre=ZERO,
            gyroscopic=ZERO,
            thrust=0.0,  # expected of the engines, as force sees it
            turning_thrust=0.0,  # and as torque does
            force=ZERO,  # the residuals
            torque=ZERO,
            slosh_force=ZERO,  # how far the liquid's swing may have spoilt them
            slosh_torque=ZERO,
            blind_windows=1,  # that are still to be passed over
        )
        self.stages = [Stage(_gather, self.state)]
        if vehicle.bending:
            mode = bending_mode(vehicle)
            bending = record(window=link_to(self.state), mode=mode, z=np.zeros(3, complex))
            self.stages.insert(0, Stage(_follow_bending, bending))

    def await_remedy(self) -> None:
        """Until a remedy has passed through the delays, the symptom is no news."""
        delay_s = self.memory.delay * self.memory.cycle_s
        self.state.blind_windows = 3 + round(delay_s / self.length_s)


@kernel
def _follow_bending(state: Record, bus: Record) -> int:
    """What the commanded pulses add to the gyro's mean through the mode."""
    window, mode = linked(state.window), state.mode
    memory = linked(window.memory)
    if memory.interval > 0.0:
        body, pulses = body_at(memory.mass, bus.estimate.mass_kg), just_measured(memory).pulses
        kick = mode_kick(mode, memory.valves, pulses, body, memory.interval)
        turn = cmath.exp(mode.pole * memory.interval)
        for axis in range(3):
            before = state.z[axis]
            state.z[axis] = turn * before + kick[axis]
            deflection = mode.coupling[axis] * (state.z[axis] - before).imag / mode.pole.imag
            window.bending_rate[axis] = deflection / memory.interval
    return NEXT


@kernel
def _gather(window: Record, bus: Record) -> int:
    memory, estimate = linked(window.memory), bus.estimate
    skip: int = -window.followers
    if memory.interval == 0.0:
        return skip
    if memory.jolted:
        window.blind_windows = 3
    _add_cycle(window, memory, estimate)
    if window.elapsed < window.usual_length - 1e-6:
        return skip
    _close(window, memory, body_at(memory.mass, estimate.mass_kg))
    memory.suspicious = False
    if window.blind_windows > 0:
        window.blind_windows -= 1
        return skip
    return NEXT


@kernel
def _add_cycle(window: Record, memory: Record, estimate: Record) -> None:
    sent, start, interval = just_measured(memory), window.elapsed, memory.interval
    rate = sub(vec(estimate.mean_rate_body), vec(window.bending_rate))
    window.mass -= sent.burn.total.flow + sent.pulses.total.flow
    trust = 1.0 if memory.jolted else interval / _MASS_TIME_S
    window.mass += trust * (estimate.mass_kg - window.mass)
    force = scale(vec(estimate.specific_force_body), window.mass)
    put(window.turn, add_scaled(vec(window.turn), rate, interval))
    put(window.impulse, add_scaled(vec(window.impulse), force, interval))
    window.elapsed += interval
    for n in range(memory.valves.count):
        window.jets[n].area += sent.pulses.area[n]
        window.jets[n].moment += sent.pulses.area_moment[n] + start * sent.pulses.area[n]
    for n in range(memory.engines.count):
        engine, burn = window.engines[n], sent.burn.each[n]
        moment = add_scaled(vec(burn.moment), vec(burn.impulse), start)
        put(engine.impulse, add(vec(engine.impulse), vec(burn.impulse)))
        put(engine.moment, add(vec(engine.moment), moment))


@kernel
def _close(window: Record, memory: Record, body: Body) -> None:
    length, span = window.elapsed, 0.5 * (window.elapsed + window.length)
    mean_rate, before = scale(vec(window.turn), 1.0 / length), vec(window.mean_rate)
    gyroscopic = gyroscopic_torque(body, scale(add(mean_rate, before), 0.5))
    force = scale(vec(window.impulse), 1.0 / length)
    torque = sub(scale(apply(body.inertia, sub(mean_rate, before)), 1.0 / span), gyroscopic)

    for n in range(memory.valves.count):
        jet, full = window.jets[n], memory.valves.each[n].full
        if jet.area or jet.late or jet.turning:
            late = jet.moment / length
            jet.pushing, jet.turning = jet.area / length, (jet.late + jet.area - late) / span
            jet.area, jet.moment, jet.late = 0.0, 0.0, late
            force = add_scaled(force, vec(full.force), -jet.pushing)
            torque = add_scaled(torque, torque_about(full, body.centre), -jet.turning)
            if jet.turning and span > window.usual_length + 1e-6:
                # A delayed pulse may have fallen in a longer cycle than it was meant for.
                window.blind_windows = max(window.blind_windows, 1)

    window.thrust = window.turning_thrust = 0.0
    for n in range(memory.engines.count):
        model = memory.engines.each[n]
        turning = _close_engine(window.engines[n], length, span)
        put(window.engines[n].torque, cross(sub(vec(model.position), body.centre), turning))
        force = add_scaled(force, vec(window.engines[n].force), -model.strength)
        torque = add_scaled(torque, vec(window.engines[n].torque), -model.strength)
        window.thrust += model.strength * window.engines[n].force[0]
        window.turning_thrust += model.strength * turning[0]

    window.length, window.elapsed = length, 0.0
    put(window.force, force)
    put(window.torque, torque)
    put(window.mean_rate, mean_rate)
    put(window.centre, body.centre)
    put(window.gyroscopic, gyroscopic)
    put(window.turn, ZERO)
    put(window.impulse, ZERO)


@kernel
def _close_engine(engine: Record, length: float, span: float) -> Vec:
    """Returns its force as torque sees it."""
    impulse, late = vec(engine.impulse), scale(vec(engine.moment), 1.0 / length)
    turning = scale(add(vec(engine.late), sub(impulse, late)), 1.0 / span)
    engine.change = abs(impulse[0] / length - engine.force[0])
    put(engine.force, scale(impulse, 1.0 / length))
    put(engine.late, late)
    put(engine.impulse, ZERO)
    put(engine.moment, ZERO)
    return turning
