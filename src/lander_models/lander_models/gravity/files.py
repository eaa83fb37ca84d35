"""Spherical-harmonic gravity models from PDS SHADR tables and ICGEM files."""

import codecs
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from lander_core.errors import InputError
from lander_core.maths.vector import Array

_HEADER_LINES = 2000
_TIME_VARIABLE_KEYS = ("trnd", "dot", "acos", "asin")

_Line = tuple[int, str]
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Coefficients:
    """Fully normalised coefficients, indexed [degree, order], without Condon-Shortley phase."""

    gm_m3_s2: float
    radius_m: float
    cosine: Array
    sine: Array


@dataclass(frozen=True)
class _Header:
    gm_m3_s2: float
    radius_m: float
    normalised: bool
    max_order: int


def read_field(path: Path, degree: int) -> Coefficients:
    """The model in a file, up to `degree`. The contents tell the two formats apart."""
    try:
        with path.open("rb") as probe:
            wide = probe.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        # Only comments hold anything but ASCII, so their code page does not matter.
        with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as file:
            lines = ((n, text.strip()) for n, text in enumerate(file, 1) if text.strip())
            return _collect(*_recognise(lines), degree)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _recognise(lines: Iterator[_Line]) -> tuple[_Header, Iterable[_Row]]:
    first = next(lines, (1, ""))
    fields = first[1].split(",")
    if len(fields) >= 6 and fields[0].strip()[:1].isdigit():
        return _shadr_header(first[0], fields), _shadr_rows(lines)
    if first[1].startswith("PDS_VERSION_ID"):
        raise ValueError("this is a PDS label; name the table that it describes (.tab)")
    keys: dict[str, _Row] = {}
    for number, text in chain([first], lines):
        key, *values = text.lower().split() or [""]
        if key.startswith("end_of_head"):
            return _icgem_header(keys), _icgem_rows(lines)
        if key.startswith("begin_of_head"):
            keys.clear()
        elif values:
            keys["gravity_constant" if key.endswith("gravity_constant") else key] = number, values
        if number > _HEADER_LINES:
            break
    raise ValueError(
        "expected a PDS SHADR table, whose first line holds radius, GM, its uncertainty, degree, "
        "order and normalisation between commas, or an ICGEM file, whose header ends in end_of_head"
    )


def _shadr_header(number: int, fields: list[str]) -> _Header:
    radius, gm, _, _, order, normalisation, *origin = (
        _number(number, field) for field in fields[:8] if field.strip()
    )
    if normalisation not in (0, 1):
        raise ValueError(f"line {number}: expected normalisation 0 or 1, not {normalisation:g}")
    if any(origin):
        raise ValueError(f"line {number}: expected a reference longitude and latitude of 0")
    # The standard says kilometres. Some models are issued in metres, and some put GM first;
    # the plugin refuses the latter, because they disagree with the planet.
    metres = 1.0 if radius > 1e5 else 1e3
    return _Header(gm * metres**3, radius * metres, normalisation == 1, int(order))


def _shadr_rows(lines: Iterator[_Line]) -> Iterator[_Row]:
    for number, text in lines:
        if text.strip(", \x1a"):
            yield number, text.split(",")


def _icgem_header(keys: dict[str, _Row]) -> _Header:
    def word(key: str, default: str) -> str:
        return keys[key][1][0] if key in keys else default

    def value(key: str) -> float:
        if key not in keys:
            raise ValueError(f"the header has no {key}")
        return _number(keys[key][0], word(key, ""))

    if (product := word("product_type", "gravity_field")) != "gravity_field":
        raise ValueError(f"expected product_type gravity_field, not {product}")
    if (norm := word("norm", "fully_normalized")) not in ("fully_normalized", "unnormalized"):
        raise ValueError(f"expected norm fully_normalized or unnormalized, not {norm}")
    return _Header(
        value("gravity_constant"), value("radius"), norm != "unnormalized", int(value("max_degree"))
    )


def _icgem_rows(lines: Iterator[_Line]) -> Iterator[_Row]:
    for number, text in lines:
        key, *values = text.lower().split()
        if key in ("gfc", "gfct"):
            yield number, values
        elif key not in (*_TIME_VARIABLE_KEYS, "\x1a"):
            raise ValueError(
                f"line {number}: expected a row that begins with gfc, not {key[:20]!r}"
            )


def _collect(header: _Header, rows: Iterable[_Row], degree: int) -> Coefficients:
    if header.gm_m3_s2 <= 0.0 or header.radius_m <= 0.0:
        raise ValueError("expected a positive GM and radius in the header")
    cosine, sine = np.zeros((2, degree + 1, degree + 1))
    orders = np.arange(degree + 1)
    wanted = np.tri(degree + 1, dtype=bool) & (orders <= header.max_order)
    wanted[:2] = False  # files may leave out degrees 0 and 1
    seen = np.zeros_like(wanted)
    cosine[0, 0] = 1.0
    left, highest = int(wanted.sum()), 0
    for number, fields in rows:
        if len(fields) < 4:
            raise ValueError(f"line {number}: expected degree, order, C and S")
        n, m = _index(number, fields[0]), _index(number, fields[1])
        if m > n:
            raise ValueError(f"line {number}: order {m} is above degree {n}")
        highest = max(highest, n)
        if n > degree:
            if left == 0:  # spare the rest of a large model
                break
            continue
        if seen[n, m]:
            raise ValueError(f"line {number}: degree {n}, order {m} stands twice")
        factor = 1.0 if header.normalised else _to_normalised(number, n, m)
        cosine[n, m] = _number(number, fields[2]) * factor
        sine[n, m] = _number(number, fields[3]) * factor if m else 0.0
        seen[n, m] = True
        left -= int(wanted[n, m])
    if left and highest < degree:
        raise ValueError(f"the model ends at degree {highest}; set `degree` to at most that")
    if left:
        n, m = np.argwhere(wanted & ~seen)[0]
        raise ValueError(f"degree {n}, order {m} is missing; is the file cut short?")
    cosine[0, 0] = cosine[0, 0] or 1.0  # some files list the point mass as 0
    return Coefficients(header.gm_m3_s2, header.radius_m, cosine, sine)


def _to_normalised(number: int, n: int, m: int) -> float:
    exponent = 0.5 * (math.lgamma(n + m + 1) - math.lgamma(n - m + 1))
    if exponent > 690.0:
        raise ValueError(f"line {number}: unnormalised coefficients underflow at degree {n}")
    return math.exp(exponent) / math.sqrt((2 if m else 1) * (2 * n + 1))


def _index(number: int, text: str) -> int:
    if not text.strip().isdecimal():
        raise ValueError(f"line {number}: expected a degree or order, not {text.strip()[:30]!r}")
    return int(text)


def _number(number: int, text: str) -> float:
    try:
        value = float(text.lower().replace("d", "e"))  # Fortran writes 1.0D-05
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"line {number}: expected a number, not {text.strip()[:30]!r}")
    return value
