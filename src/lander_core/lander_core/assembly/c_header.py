"""The C header of the bus, made from its layout."""

import hashlib
import inspect
import re
from collections.abc import Iterator
from functools import cache
from string import Template
from typing import Any

import numpy as np

from lander_core.assembly.registry import DATA
from lander_core.compiled import layouts
from lander_core.compiled.kernel import layout
from lander_core.compiled.layouts import COUNT, MAX_SENSORS, NUMBER, QUATERNION, TEXT, VECTOR

# What a C plugin's `init` is told: the plain numbers of `Onboard`.
ONBOARD = layout(
    gm_m3_s2=NUMBER,
    radius_m=NUMBER,
    rotation_rad_s=NUMBER,
    cycle_s=NUMBER,
    mass_kg=NUMBER,
    propellant_kg=NUMBER,
    inertia_kg_m2=(NUMBER, (3, 3)),
    thrust_n=NUMBER,
    least_thrust_n=NUMBER,
    exhaust_speed_m_s=NUMBER,
    position_inertial=VECTOR,
    velocity_inertial=VECTOR,
    q_inertial_body=QUATERNION,
    rate_body=VECTOR,
    site_fixed=VECTOR,
    sensor_count=COUNT,
    sensor_names=(TEXT, (MAX_SENSORS,)),
)

_CALLING_CONVENTION = 1  # raise it with any change to what the template's macros define
_TYPES = {"b1": "bool", "f4": "float", "f8": "double", "u1": "uint8_t", "i4": "int32_t"}
_TYPES |= {"i8": "int64_t", "u8": "uint64_t"}


@cache
def layout_fingerprint() -> int:
    """It changes with the name, type or place of any field, and with any constant."""
    described = (_CALLING_CONVENTION, layouts.BUS.descr, ONBOARD.descr, list(_constants()))
    return int.from_bytes(hashlib.sha256(repr(described).encode()).digest()[:8], "big")


def header() -> str:
    structs: dict[str, str] = {}
    for kind in (layouts.BUS, ONBOARD):
        _define(kind, "onboard", structs)
    return Template((DATA / "c" / "lander.h.in").read_text("utf-8")).substitute(
        fingerprint=f"0x{layout_fingerprint():016x}",
        constants="\n".join(f"#define LANDER_{name} {value}" for name, value in _constants()),
        structs="\n\n".join(structs.values()),
    )


def _constants() -> Iterator[tuple[str, int]]:
    return ((name, n) for name, n in vars(layouts).items() if name.isupper() and type(n) is int)


def _define(kind: np.dtype[Any], fallback: str, structs: dict[str, str]) -> str:
    """Add this layout's struct after those that it holds, and return its name."""
    known = (n for n, v in vars(layouts).items() if isinstance(v, np.dtype) and v == kind)
    source = next(known, fallback.upper())
    name, comments, lines = f"lander_{source.lower()}", _comments(source), []
    for field in kind.names or ():
        item = kind[field].base
        c_type = _define(item, f"{source}_{field}", structs) if item.names else _TYPES[item.str[1:]]
        lengths = "".join(f"[{length}]" for length in kind[field].shape)
        comment = f"  // {comments[field]}" if field in comments else ""
        lines.append(f"    {c_type} {field}{lengths};{comment}")
    check = (
        f'static_assert(sizeof({name}) == {kind.itemsize}, "laid out otherwise than in Lander");'
    )
    structs[name] = "\n".join(["typedef struct {", *lines, f"}} {name};", check])
    return name


def _comments(source: str) -> dict[str, str]:
    """The remarks beside the fields of one layout in layouts.py."""
    block = re.search(rf"^{source} = layout\($(.*?)^\)", inspect.getsource(layouts), re.M | re.S)
    return dict(re.findall(r"^ +(\w+)=.*  # (.*)$", block[1] if block else "", re.M))
