"""Where the numbers of each cycle's messages stand on the bus, for filling a stencil.

`lander_ros.wire` defines the messages. This only says which of their fields are copies of the
bus's; the tape checks it against `wire` as it goes, and falls back on that if they disagree.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lander_core.compiled import layouts
from lander_core.params import Params
from lander_ros.wire.sensors import range_variance

Rows: TypeAlias = Any  # a record of the bus, or a part of one, for each cycle
_UNITS = ("", "_m", "_m_s", "_m_s2", "_rad_s", "_rad_s2")
_SCALAR_LAST = [1, 2, 3, 0]


class Columns(NamedTuple):
    numbers: dict[str, Any]  # by the message's field; those that it lacks are ignored
    rest: tuple[Any, ...] = ()  # all else that the message depends on


def clock(bus: Rows) -> Columns:
    return Columns(_time("clock", bus["cycle"]["stamp_ns"]))


def truth(states: Rows) -> Columns:
    return Columns(_stamped(states))


def cycle(bus: Rows, sensors: int) -> Columns:
    applied, samples = bus["cycle"]["applied"], bus["samples"][:, :sensors]
    order = np.argsort(~samples["present"], axis=1, kind="stable")  # the present ones first
    stamps = {"sample_stamps_ns": np.take_along_axis(samples["stamp_ns"], order, axis=1)}
    numbers = _stamped(bus["cycle"]) | _named(applied, "applied.") | stamps
    return Columns(numbers, (samples["present"], applied["manifold_closed"]))


def estimate(bus: Rows) -> Columns:
    part = bus["estimate"]
    return Columns(_stamped(part), (part["gated"], part["scan"]))


def guidance(bus: Rows) -> Columns:
    demand, part = bus["demand"], bus["guidance"]
    owed = np.where(demand["has_delta_v"][:, None], demand["delta_v_inertial"], 0.0)
    numbers = _named(demand) | _stamped(part) | {"delta_v_inertial_m_s": owed}
    texts = (part["phase"], demand["trigger"], demand["warning"], demand["abort"])
    return Columns(numbers | {"phase_done": demand["done"]}, (*texts, part["site"]))


def command(bus: Rows) -> Columns:
    part, actuation = bus["command"], bus["command"]["actuation"]
    rest = (part["trigger"], part["warning"], part["isolated"], actuation["manifold_closed"])
    return Columns(_stamped(part) | _named(actuation, "actuation."), rest)


def sample(samples: Rows, sheet: Params) -> Columns:
    """Of one sensor, in the cycles in which it reported."""
    numbers, kind = _time("header.stamp", samples["stamp_ns"]), samples["kind"][0]
    if kind == layouts.IMU:
        numbers |= _xyz("angular_velocity", samples["rate_body"])
        return Columns(numbers | _xyz("linear_acceleration", samples["specific_force_body"]))
    if kind == layouts.RANGE:
        variances = [range_variance(sheet, range_m) for range_m in samples["range_m"].tolist()]
        numbers |= {"range": samples["range_m"], "variance": np.array(variances)}
        return Columns(numbers, (samples["beam"],))
    if kind == layouts.VELOCITY:
        numbers |= _xyz("twist.twist.linear", samples["velocity_body"])
        diagonal = {f"twist.covariance/{7 * i}": samples["variance_m2_s2"] for i in range(3)}
        return Columns(numbers | diagonal)
    return Columns({}, (np.arange(len(samples)),))  # the rarer kinds are made one by one


def _named(rows: Rows, prefix: str = "") -> dict[str, Any]:
    """Our own messages name a field as the bus does, with its unit added."""
    numbers = {prefix + name + unit: rows[name] for name in rows.dtype.names for unit in _UNITS}
    if "q_inertial_body" in rows.dtype.names:
        numbers["q_inertial_body_xyzw"] = rows["q_inertial_body"][:, _SCALAR_LAST]
    return numbers


def _stamped(rows: Rows) -> dict[str, Any]:
    return _named(rows) | _time("header.stamp", rows["stamp_ns"])


def _time(field: str, stamps_ns: Rows) -> dict[str, Any]:
    seconds, nanoseconds = np.divmod(stamps_ns, 1_000_000_000)
    return {f"{field}.sec": seconds, f"{field}.nanosec": nanoseconds}


def _xyz(field: str, vectors: Rows) -> dict[str, Any]:
    return {f"{field}.{axis}": vectors[:, i] for i, axis in enumerate("xyz")}
