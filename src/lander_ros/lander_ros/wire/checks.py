"""What must hold of a message before it is obeyed, since anybody's node may have sent it.

Each check yields the name of a field that is wrong, and what was expected of it.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

from lander_core.signals import MAX_CYCLE_NS, MAX_CYCLE_S
from lander_core.vehicle import Vehicle
from lander_ros.wire import topics
from lander_ros.wire.messages import Message, read_stamp

Faults: TypeAlias = Iterator[tuple[str, str]]

_UNIT = "a quaternion of unit length"
_LAG_S = 1.0  # that an estimate may have beyond the delay of the bus


def first_fault(topic: topics.Topic, message: Message, vehicle: Vehicle) -> str:
    """The field, its value and what was expected; empty if the message is sound."""
    for field, expected in _CHECKS[topic](message, vehicle):
        value = message
        for name in field.split("."):
            value = getattr(value, name)
        shown = str(value.tolist() if hasattr(value, "tolist") else value)
        return f"{field} is {shown[:80]}{'...' * (len(shown) > 80)}; expected {expected}"
    return ""


def _finite(message: Message, *vectors: str) -> Faults:
    for name in vectors:
        if not math.isfinite(sum(getattr(message, name).tolist())):
            yield name, "finite numbers"


def _is_unit(quaternion: Message) -> bool:
    return abs(math.hypot(*quaternion.tolist()) - 1.0) < 1e-3


def _estimate(message: Message, vehicle: Vehicle) -> Faults:
    lag_s = read_stamp(message) / 1e9 - message.time_s
    if not -1e-6 <= lag_s <= _LAG_S + vehicle.measurement_delay_cycles * MAX_CYCLE_S:
        yield "time_s", "the time of the cycle's sampled_ns"
    if not 0.0 < math.hypot(*message.position_inertial_m.tolist()) < math.inf:
        yield "position_inertial_m", "a finite position, counted from the planet's centre"
    yield from _finite(
        message, "velocity_inertial_m_s", "rate_body_rad_s", "gravity_anomaly_inertial_m_s2"
    )
    if not _is_unit(message.q_inertial_body_xyzw):
        yield "q_inertial_body_xyzw", _UNIT
    if not 0.0 < message.mass_kg < math.inf:
        yield "mass_kg", "a positive mass"
    if not math.isfinite(message.altitude_m):
        yield "altitude_m", "a finite number"
    if not 0.0 < math.hypot(*message.thrust_gain_body.tolist()) < math.inf:
        yield "thrust_gain_body", "about (1, 0, 0)"
    for name in ("invalid_counts", "gated_counts", "missed_counts"):
        if len(getattr(message, name)) != len(message.sensors):
            yield name, "one count for each name in sensors"
    if len(message.scan_points_body_m) != 3 * message.scan_rows * message.scan_columns:
        yield "scan_points_body_m", "three numbers for each of scan_rows times scan_columns cells"


def _guidance(message: Message, vehicle: Vehicle) -> Faults:
    if message.status > 2:
        yield "status", "RUNNING, FINISHED or ABORTED"
    for name in ("thrust_n", "cycle_s"):
        if not math.isfinite(getattr(message, name)):
            yield name, "a finite number"
    if not message.cutoff_s >= 0.0:
        yield "cutoff_s", "a time from 0 up"
    if message.hold_attitude and not _is_unit(message.q_inertial_body_xyzw):
        yield "q_inertial_body_xyzw", _UNIT
    yield from _finite(
        message,
        "q_inertial_body_xyzw",
        "rate_body_rad_s",
        "angular_acceleration_body_rad_s2",
        "delta_v_inertial_m_s",
        "site_fixed_m",
        "site_sighting_body_m",
    )


def _command(message: Message, vehicle: Vehicle) -> Faults:
    actuation, count = message.actuation, len(vehicle.thrusters.layout)
    if len(actuation.on_times_ms) not in (0, count) or min(actuation.on_times_ms, default=0) < 0:
        yield "actuation.on_times_ms", f"none, or a time from 0 up for each of {count} thrusters"
    if not 0.0 <= actuation.throttle <= 1.0:
        yield "actuation.throttle", "a share from 0 to 1"
    if not actuation.cutoff_s >= 0.0:
        yield "actuation.cutoff_s", "a time from 0 up"
    if max(actuation.closed_manifolds, default=0) > 255:
        yield "actuation.closed_manifolds", "numbers of manifolds"
    if message.cycle_ns and not vehicle.cycle_ns <= message.cycle_ns <= MAX_CYCLE_NS:
        yield "cycle_ns", f"0, or from {vehicle.cycle_ns} to {MAX_CYCLE_NS}"


_CHECKS: dict[topics.Topic, Callable[[Message, Vehicle], Faults]] = {
    topics.ESTIMATE: _estimate,
    topics.GUIDANCE: _guidance,
    topics.COMMAND: _command,
}
