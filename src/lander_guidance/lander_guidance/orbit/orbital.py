"""Attitudes and velocity changes in the orbital frame: X forward and level, Y left, Z up."""

import math
from typing import Literal

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat

from lander_core import params
from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard
from lander_core.params import Direction, NonNegative, Positive, Triple
from lander_core.stages import (
    NEXT,
    ZERO,
    Quat,
    Record,
    Vec,
    add_scaled,
    code,
    conjugate,
    cross,
    dot,
    from_rotation_vector,
    kernel,
    multiply,
    norm,
    put,
    quat,
    record,
    rotate,
    rotate_back,
    shortest_arc,
    sub,
    to_rotation_vector,
    unit,
    vec,
)
from lander_guidance.law import Law
from lander_guidance.orbit.pointing import turned_to

_STEERING_SHARE = 0.15  # with less of a polar burn left, the direction of the rest swings too fast
_PAUSED = code("The burn paused while the IMU gave no samples.")


class _Pointing(params.Params):
    attitude_deg: Triple = (0.0, 0.0, 0.0)
    """Yaw to the left, pitch up and roll, from X forward and level with Z up."""
    settled_deg: Positive = 0.6
    """A turn has ended when the attitude is this near."""
    settled_deg_s: Positive = 0.2
    """And when the rate is this near."""

    def target(self, turn: Quat = (1.0, 0.0, 0.0, 0.0)) -> Record:
        """The attitude after a further turn in body axes, and when it counts as reached."""
        yaw, pitch, roll = np.radians(self.attitude_deg)
        return record(
            q_orbital_body=plain(multiply)(euler2quat(yaw, -pitch, roll, "rzyx"), turn),
            settled_rad=math.radians(self.settled_deg),
            settled_rad_s=math.radians(self.settled_deg_s),
        )


@kernel
def _orbital_frame(bus: Record) -> tuple[Quat, Vec]:
    """`q_inertial_orbital`, and the frame's rate in its own axes."""
    position = vec(bus.progress.position_inertial)
    momentum = cross(position, vec(bus.estimate.velocity_inertial))
    upright = shortest_arc((0.0, 0.0, 1.0), unit(position))
    left = rotate_back(upright, momentum)
    heading = from_rotation_vector((0.0, 0.0, math.atan2(-left[0], left[1])))
    return multiply(upright, heading), (0.0, norm(momentum) / dot(position, position), 0.0)


@kernel
def _hold(target: Record, bus: Record, q_inertial_orbital: Quat, frame_rate: Vec) -> bool:
    """Ask for the target attitude, and say whether the vehicle has settled on it."""
    attitude = multiply(q_inertial_orbital, quat(target.q_orbital_body))
    rate = rotate_back(quat(target.q_orbital_body), frame_rate)
    put(bus.demand.q_inertial_body, attitude)
    put(bus.demand.rate_body, rate)
    error = multiply(conjugate(attitude), quat(bus.estimate.q_inertial_body))
    rate_error = sub(vec(bus.estimate.rate_body), rotate_back(error, rate))
    return bool(
        norm(to_rotation_vector(error)) <= target.settled_rad
        and norm(rate_error) <= target.settled_rad_s
    )


class OrbitalAttitude(Law):
    """Turns to an attitude in the rotating orbital frame, and holds it."""

    class Params(_Pointing):
        turn_deg: float = 0.0
        """A further turn from `attitude_deg`."""
        turn_axis: Direction = (1.0, 0.0, 0.0)
        """Of that turn, in body axes."""
        hold_s: NonNegative = 0.0
        """The phase ends this long after the attitude has first settled."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        target = params.target(axangle2quat(params.turn_axis, math.radians(params.turn_deg)))
        super().__init__(_turn, onboard, target=target, hold_s=params.hold_s, settled_s=math.inf)


@kernel
def _turn(state: Record, bus: Record) -> int:
    q_inertial_orbital, frame_rate = _orbital_frame(bus)
    if _hold(state.target, bus, q_inertial_orbital, frame_rate):
        state.settled_s = min(state.settled_s, bus.progress.phase_time_s)
    bus.demand.done = bus.progress.phase_time_s >= state.settled_s + state.hold_s
    return NEXT


class VelocityChange(Law):
    """Makes a velocity change with the thrusters, counting it off on the accelerometers."""

    class Params(_Pointing):
        delta_v_m_s: Triple
        """Forward, left and up. It turns with the orbital frame."""
        mode: Literal["cartesian", "polar"] = "cartesian"
        """Hold `attitude_deg` and push along all three axes, or turn X to the change first."""
        tolerance_m_s: Positive = 0.01
        """What may be left on each body axis; no less than the allocator's `start_m_s`."""
        calibrate_s: NonNegative = 0.0
        """First drift this long to measure the accelerometers' bias."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        vehicle, size = onboard.vehicle, math.hypot(*params.delta_v_m_s)
        super().__init__(
            _change_velocity,
            onboard,
            target=params.target(),
            tolerance=params.tolerance_m_s,
            calibrate_s=params.calibrate_s,
            steer_above=_STEERING_SHARE * size,
            # A command's effect, its closing tail included, is measured after this many cycles.
            latency=vehicle.measurement_delay_cycles + vehicle.command_delay_cycles + 2,
            owed=params.delta_v_m_s,
            axial=params.mode == "polar" and size > params.tolerance_m_s,
            burning=False,
            time_s=math.inf,
            bias=ZERO,
            bias_samples=0,
            force=ZERO,
            missed_samples=0,
            cycles_within=0,
        )


@kernel
def _change_velocity(state: Record, bus: Record) -> int:
    demand, target = bus.demand, state.target
    q_inertial_orbital, frame_rate = _orbital_frame(bus)
    if bus.progress.phase_time_s < state.calibrate_s:
        _calibrate(state, bus)
        _hold(target, bus, q_inertial_orbital, frame_rate)
        demand.hold_attitude = False
        return NEXT

    q_orbital_body = multiply(conjugate(q_inertial_orbital), quat(bus.estimate.q_inertial_body))
    _count_off(state, bus, q_orbital_body, frame_rate)
    owed = vec(state.owed)
    if state.axial and norm(owed) > state.steer_above:
        # Aiming at what is left takes out what crooked thrusters have added sideways.
        put(target.q_orbital_body, turned_to(quat(target.q_orbital_body), unit(owed)))
    state.burning = _hold(target, bus, q_inertial_orbital, frame_rate) or state.burning
    if state.missed_samples:
        demand.warning = _PAUSED
    elif state.burning:
        x, y, z = rotate_back(q_orbital_body, owed)
        # A polar burn ends with a trim on all axes, if one is needed.
        state.axial = state.axial and abs(x) > state.tolerance
        within = max(abs(x), abs(y), abs(z)) <= state.tolerance
        state.cycles_within = state.cycles_within + 1 if within else 0
        put(demand.delta_v_inertial, rotate(q_inertial_orbital, owed))
        demand.has_delta_v, demand.axial_only = True, state.axial
        demand.done = state.cycles_within >= state.latency
    return NEXT


@kernel
def _calibrate(state: Record, bus: Record) -> None:
    force, bias = vec(bus.estimate.specific_force_body), vec(state.bias)
    if bus.progress.phase_time_s >= state.latency * state.cycle_s and math.isfinite(norm(force)):
        state.bias_samples += 1
        put(state.bias, add_scaled(bias, sub(force, bias), 1.0 / state.bias_samples))


@kernel
def _count_off(state: Record, bus: Record, q_orbital_body: Quat, frame_rate: Vec) -> None:
    estimate = bus.estimate
    interval, state.time_s = estimate.time_s - state.time_s, estimate.time_s
    if interval <= 0.0:
        return
    sensed = vec(estimate.specific_force_body)
    if math.isfinite(norm(sensed)):
        put(state.force, sub(sensed, vec(state.bias)))
        state.missed_samples = 0
    else:
        # The commands already on their way are taken to push as the last ones did.
        state.missed_samples += 1
        if state.missed_samples >= state.latency:
            put(state.force, ZERO)
    # The sample is in the body axes of the interval's middle.
    rate = sub(vec(estimate.rate_body), rotate_back(q_orbital_body, frame_rate))
    force = add_scaled(vec(state.force), cross(rate, vec(state.force)), -0.5 * interval)
    put(state.owed, add_scaled(vec(state.owed), rotate(q_orbital_body, force), -interval))
