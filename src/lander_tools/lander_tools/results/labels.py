"""A result's fields as people read them: a label, a rounded value with its unit, and its limit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from lander_core.signals import Limit

# In the order in which they are shown. Any other field follows, labelled by its name.
_LABELS = {
    "distance_m": "Distance from the commanded site",
    "miss_m": "Miss from the site that guidance chose",
    "vertical_speed_m_s": "Vertical speed",
    "horizontal_speed_m_s": "Horizontal speed",
    "tilt_deg": "Tilt",
    "slope_deg": "Slope of the ground",
    "roughness_m": "Roughness of the ground",
    "contact_s": "Time of contact",
    "stroke_m": "Longest stroke",
    "leg_load_n": "Greatest load on a leg",
    "deceleration_m_s2": "Greatest deceleration by the legs",
    "slide_m": "Longest slide of a pad",
    "final_tilt_deg": "Final tilt",
    "tipping_margin_deg": "Least margin against tipping",
    "delta_v_error_m_s": "Error of the velocity change",
    "max_attitude_error_deg": "Greatest attitude error",
    "max_rate_error_deg_s": "Greatest rate error",
    "max_rate_deg_s": "Greatest rate",
    "max_slot_error_deg": "Greatest slot error",
    "max_radius_error_m": "Greatest radius error",
    "max_plane_error_deg": "Greatest plane error",
    "max_period_error_s": "Greatest period error",
    "max_drift_deg_day": "Greatest drift",
    "final_error_sigmas": "Last error of the estimate, in its own sigmas",
    "propellant_kg": "Propellant used",
    "propellant_left_kg": "Propellant left",
    "periapsis_m": "Height of periapsis",
    "duration_s": "Flight time",
    "latitude_deg": "Latitude",
    "longitude_deg": "Longitude",
    "distance_east_m": "East of the commanded site",
    "distance_north_m": "North of the commanded site",
    "miss_east_m": "East of the chosen site",
    "miss_north_m": "North of the chosen site",
    "cycles": "Cycles",
    "loop_cpu_s": "CPU time of the cycles",
}
_UNITS = {  # longer endings first
    "_deg_day": "°/day",
    "_deg_s": "°/s",
    "_rad_s": "rad/s",
    "_m_s2": "m/s²",
    "_m_s": "m/s",
    "_deg": "°",
    "_rad": "rad",
    "_kg": "kg",
    "_m": "m",
    "_n": "N",
    "_s": "s",
}
_COORDINATES = ("latitude_deg", "longitude_deg")
_AS_COMMANDED = {
    "miss_m": "distance_m",
    "miss_east_m": "distance_east_m",
    "miss_north_m": "distance_north_m",
}
_NO_FIGURES = (
    *("format", "name", "engine", "seed", "outcome", "reason", "lander_version", "folder"),
    *("digest", "phases", "warnings", "events", "limits"),
)


class Reading(NamedTuple):
    label: str
    value: str
    limit: str
    broken: bool


def label(name: str) -> str:
    if name in _LABELS:
        return _LABELS[name]
    words = name.removesuffix(_ending(name)).replace("_", " ").replace(".", ": ")
    return words[:1].upper() + words[1:]


def label_and_unit(name: str) -> str:
    ending = _ending(name)
    return f"{label(name)}, {_UNITS[ending]}" if ending else label(name)


def number(value: float, name: str = "") -> str:
    """Four significant digits, but every digit before the point, and coordinates to a millionth."""
    if not math.isfinite(value):
        return "none"
    if name in _COORDINATES:
        return f"{round(value, 6) + 0.0:.6f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value + 0.0:.4g}"


def quantity(value: object, name: str) -> str:
    """Any value of a summary, with the unit that ends its name."""
    if isinstance(value, list):
        return ", ".join(quantity(item, name) for item in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return "none" if value is None else str(value)
    text, unit = number(value, name), _UNITS.get(_ending(name), "")
    if not unit or text == "none":
        return text
    return text + unit if unit.startswith("°") else f"{text} {unit}"


def limits_of(summary: Mapping[str, Any]) -> dict[str, Limit]:
    """A summary of an older release has none."""
    limits = summary.get("limits")
    return {
        name: Limit(kind, limit[kind])
        for name, limit in (limits.items() if isinstance(limits, dict) else ())
        for kind in ("max", "min")
        if isinstance(limit, dict) and isinstance(limit.get(kind), int | float)
    }


def limit_text(limit: Limit | None, name: str) -> str:
    if limit is None:
        return ""
    return f"at {'most' if limit.kind == 'max' else 'least'} {quantity(limit.value, name)}"


def in_order(names: Mapping[str, Any]) -> list[str]:
    """The goal's own figures first, and bookkeeping last."""
    rank = {name: index for index, name in enumerate(_LABELS)}
    return sorted(names, key=lambda name: rank.get(name, rank["propellant_kg"] - 0.5))


def figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A flight's or a replay's figures by dotted name, in the order for showing."""
    flat: dict[str, Any] = {}
    for name, value in summary.items():
        if name not in _NO_FIGURES:
            parts = value if isinstance(value, dict) else None
            flat |= {name: value} if parts is None else {f"{name}.{k}": parts[k] for k in parts}
    return {name: flat[name] for name in in_order(flat)}


def readings(summary: Mapping[str, Any]) -> list[Reading]:
    """The miss is left out where guidance kept to the commanded site, since it says no more."""
    limits, shown = limits_of(summary), figures(summary)
    if all(
        quantity(shown.get(ours), "") == quantity(shown.get(theirs), "")
        for ours, theirs in _AS_COMMANDED.items()
    ):
        shown = {name: value for name, value in shown.items() if name not in _AS_COMMANDED}
    return [
        Reading(
            label(name),
            quantity(value, name),
            limit_text(limits.get(name), name),
            breaks(limits.get(name), value),
        )
        for name, value in shown.items()
    ]


def breaks(limit: Limit | None, value: object) -> bool:
    return limit is not None and not (isinstance(value, int | float) and limit.allows(value))


def _ending(name: str) -> str:
    return next((ending for ending in _UNITS if name.endswith(ending)), "")
