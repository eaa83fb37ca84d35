"""The ways in which each kind of part can fail."""

import math
from typing import NamedTuple

from lander_core.params import suggestion
from lander_core.samples import ContactSample, FixSample, ImuSample

PARTS = ("thruster", "manifold", "engine", "sensor")


class Size(NamedTuple):
    """What the key `by` means to a mode."""

    meaning: str
    least: float = -math.inf
    greatest: float = math.inf


# By kind of part: each mode, and its size if it has one.
MODES: dict[str, dict[str, Size | None]] = {
    "vehicle": {"leak": Size("the propellant lost, in kg/s", least=0.0)},
    "thruster": {"stuck_on": None, "stuck_off": None},
    "manifold": {"lost": None},
    "engine": {
        "lost": None,
        "scaled": Size("the share of its thrust that it gives", least=0.0, greatest=2.0),
        "stuck": None,
        "gimbal_stuck": None,
    },
    "sensor": {
        "silent": None,
        "nan": None,
        "infinite": None,
        "repeated_stamp": None,
        "backward_stamp": None,
        "biased": Size("the offset on each axis, in the unit of the sensor"),
        "noisy": Size("the added noise, one sigma in the unit of the sensor", least=0.0),
        "frozen": None,
        "zero": None,
    },
}

# By type of sample: the parts that can fail alone, and the field that each fills.
SENSOR_PARTS: dict[type, dict[str, str]] = {
    ImuSample: {"gyro": "rate_body", "accelerometer": "specific_force_body"},
    FixSample: {"position": "position_fixed", "velocity": "velocity_fixed"},
}
_WHOLE_SAMPLE = ("silent", "repeated_stamp", "backward_stamp")


def sensor_problem(sample: type | None, mode: str, part: str | None) -> tuple[str, str] | None:
    """Why a sensor with this type of sample cannot fail so, and the key at fault."""
    if sample is ContactSample and mode not in (*_WHOLE_SAMPLE, "frozen", "zero"):
        return f"a switch is open or closed, and cannot be '{mode}'", "mode"
    if part is None:
        return None
    if part not in (parts := SENSOR_PARTS.get(sample or object, {})):
        return f"this sensor has no part '{part}'; {suggestion(part, parts)}", "part"
    return (f"'{mode}' befalls the whole sample", "part") if mode in _WHOLE_SAMPLE else None


def mode_problem(kind: str, mode: str, by: float | None) -> tuple[str, str] | None:
    """What is wrong with this mode and size for this kind of part, and the key at fault."""
    if mode not in MODES[kind]:
        owners = [part for part in PARTS if mode in MODES[part]]
        if kind == "vehicle" and owners:
            return f"'{mode}' needs the key {' or '.join(owners)}, to name what fails", "mode"
        article = "an" if kind == "engine" else "a"
        return f"'{mode}' is no mode of {article} {kind}; {suggestion(mode, MODES[kind])}", "mode"
    size = MODES[kind][mode]
    if size is None:
        return None if by is None else (f"the mode '{mode}' has no size", "by")
    if by is None:
        return f"expected {size.meaning}, but there is no value", "by"
    if not size.least <= by <= size.greatest:
        bound = f"at least {size.least:g}" if by < size.least else f"at most {size.greatest:g}"
        return f"expected {size.meaning}, {bound}, got {by:g}", "by"
    return None
