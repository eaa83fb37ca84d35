"""Spherical-harmonic gravity models from PDS SHADR tables and ICGEM files."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np

from lander_core.errors import InputError
from lander_core.files.text import read_lines
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_models.gravity.rows import NUMBER, Dated, Row, index, number

_HEADER_LINES = 2000
_PLANET_TOLERANCE = 0.02
_ICGEM_KEYS = ("gfc", "gfct", "trnd", "dot", "acos", "asin")
# In columns of fixed width, a minus sign may touch the number before it.
_TOUCHING = re.compile(r"([edq][+-]?\d+)(?=-\d*\.)")

_Line = tuple[int, str]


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

    def describes(self, planet: Planet) -> bool:
        ratios = (self.gm_m3_s2 / planet.gm_m3_s2, self.radius_m / planet.radius_m)
        return all(abs(ratio - 1.0) <= _PLANET_TOLERANCE for ratio in ratios)


def read_field(path: Path, degree: int, planet: Planet, day: date | None = None) -> Coefficients:
    """The model in a file, up to `degree`. The contents tell the two formats apart."""
    try:
        with closing(read_lines(path)) as file:
            lines = ((n, text.strip()) for n, text in enumerate(file, 1) if text.strip())
            header, rows = _recognise(lines, planet)
            if not header.describes(planet):
                raise ValueError(
                    f"the file describes a body of GM {header.gm_m3_s2:.6g} m³/s² and radius "
                    f"{header.radius_m:.0f} m, but `planet` has {planet.gm_m3_s2:.6g} and "
                    f"{planet.radius_m:.0f}"
                )
            return _collect(header, rows, degree, day)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _recognise(lines: Iterator[_Line], planet: Planet) -> tuple[_Header, Iterable[Row]]:
    keys: dict[str, tuple[int, str]] = {}
    first = next(lines, (1, ""))
    if first[1].startswith("PDS_VERSION_ID"):
        raise ValueError("this is a PDS label; name the table that it describes (.tab)")
    for line, text in chain([first], lines):
        cells = _cells(text)
        if len(cells) >= 6 and all(NUMBER.fullmatch(cell.lower()) for cell in cells[:6]):
            return _shadr_header(line, cells, planet), _shadr_rows(lines)
        key, *values = text.lower().split() or [""]
        if key.startswith("end_of_head"):
            return _icgem_header(keys), _icgem_rows(lines)
        if key.startswith("begin_of_head"):
            keys.clear()
        elif values:
            keys["gravity_constant" if key.endswith("gravity_constant") else key] = line, values[0]
        if line > _HEADER_LINES:
            break
    raise ValueError(
        "expected a PDS SHADR table, whose first line holds radius, GM, its uncertainty, degree, "
        "order and normalisation between commas, or an ICGEM file, whose header ends in end_of_head"
    )


def _cells(text: str) -> list[str]:
    """A spreadsheet saves a table with quotes, other delimiters and decimal commas."""
    delimiter = next((mark for mark in ";|" if mark in text), "")
    if not delimiter and text.count("\t") >= 3 and not re.search(r",\s|\s,", text):
        delimiter = "\t"
    cells = text.replace(",", ".").split(delimiter) if delimiter else text.split(",")
    return [cell.strip().strip('"').strip() for cell in cells]


def _shadr_header(line: int, cells: list[str], planet: Planet) -> _Header:
    first, second, _, _, order, normalisation, *origin = (
        number(line, cell) for cell in cells[:8] if cell
    )
    if normalisation not in (0, 1):
        raise ValueError(f"line {line}: expected normalisation 0 or 1, not {normalisation:g}")
    if any(origin):
        raise ValueError(f"line {line}: expected a reference longitude and latitude of 0")
    # The standard puts the radius first, in kilometres. Some models are issued in metres and
    # some put GM first, which only the planet can tell.
    readings = [
        _Header(gm * metres**3, radius * metres, normalisation == 1, int(order))
        for radius, gm in ((first, second), (second, first))
        for metres in ((1.0, 1e3) if radius > 1e5 else (1e3, 1.0))
    ]
    return next((header for header in readings if header.describes(planet)), readings[0])


def _shadr_rows(lines: Iterator[_Line]) -> Iterator[Row]:
    for line, text in lines:
        if any(cells := _cells(text)) and not text.startswith("#"):
            yield Row(line, "gfc", cells)


def _icgem_header(keys: dict[str, tuple[int, str]]) -> _Header:
    def word(key: str, default: str) -> str:
        return keys[key][1].replace("ised", "ized") if key in keys else default

    def value(key: str) -> float:
        if key not in keys:
            raise ValueError(f"the header has no {key}")
        return number(*keys[key])

    if (product := word("product_type", "gravity_field")) != "gravity_field":
        raise ValueError(f"expected product_type gravity_field, not {product}")
    if (norm := word("norm", "fully_normalized")) not in ("fully_normalized", "unnormalized"):
        raise ValueError(f"expected norm fully_normalized or unnormalized, not {norm}")
    return _Header(
        value("gravity_constant"), value("radius"), norm != "unnormalized", int(value("max_degree"))
    )


def _icgem_rows(lines: Iterator[_Line]) -> Iterator[Row]:
    for line, text in lines:
        key, *values = _TOUCHING.sub(r"\1 ", text.lower()).split()
        if key in _ICGEM_KEYS:
            yield Row(line, key, values)
        elif not key.startswith("#"):
            raise ValueError(f"line {line}: expected a row that begins with gfc, not {key[:20]!r}")


def _collect(header: _Header, rows: Iterable[Row], degree: int, day: date | None) -> Coefficients:
    values = np.zeros((degree + 1, degree + 1), complex)  # C + iS
    wanted = np.tri(degree + 1, dtype=bool) & (np.arange(degree + 1) <= header.max_order)
    wanted[:2] = False  # files may leave out degrees 0 and 1
    seen = np.zeros_like(wanted)
    dated: dict[tuple[int, int], Dated] = {}
    left, highest = int(wanted.sum()), 0
    for row in _whole(rows):
        n, m = index(row.line, row.cells[0]), index(row.line, row.cells[1])
        if m > n:
            raise ValueError(f"line {row.line}: order {m} is above degree {n}")
        highest = max(highest, n)
        if n > degree:
            if left == 0 and m >= min(degree, 1) and not dated:  # spare the rest of a large model
                break
            continue
        value = complex(number(row.line, row.cells[2]), number(row.line, row.cells[3]))
        if not header.normalised:
            value *= _to_normalised(row.line, n, m)
        if row.key != "gfc":
            dated.setdefault((n, m), Dated()).add(row, value)
        elif seen[n, m]:
            raise ValueError(f"line {row.line}: degree {n}, order {m} stands twice")
        else:
            values[n, m] = value
        if row.key in ("gfc", "gfct") and not seen[n, m]:
            seen[n, m] = True
            left -= int(wanted[n, m])
    if left and highest < degree:
        raise ValueError(f"the model ends at degree {highest}; set `degree` to at most that")
    if left:
        n, m = np.argwhere(wanted & ~seen)[0]
        raise ValueError(f"degree {n}, order {m} is missing; is the file cut short?")
    for (n, m), series in dated.items():
        values[n, m] = series.on(day, values[n, m], f"degree {n}, order {m}")
    values[:, 0] = values[:, 0].real
    values[0, 0] = values[0, 0] or 1.0  # some files list the point mass as 0
    if not np.abs(values).max() < 1e3:
        n, m = divmod(int(np.abs(values).argmax()), degree + 1)
        raise ValueError(f"degree {n}, order {m} is far larger than any body's can be")
    return Coefficients(header.gm_m3_s2, header.radius_m, values.real.copy(), values.imag.copy())


def _whole(rows: Iterable[Row]) -> Iterator[Row]:
    """A download that broke off inside a number would otherwise give a wrong one."""
    widths: dict[str, int] = {}
    cut = None
    for row in rows:
        if len(row.cells) < 4:
            raise ValueError(f"line {row.line}: expected degree, order, C and S")
        cut = row if len(row.cells) == 4 < widths.get(row.key, 0) else None
        widths[row.key] = sum(map(bool, row.cells))
        yield row
    if cut:
        raise ValueError(f"line {cut.line}: the last row lacks its sigmas; is the file cut short?")


def _to_normalised(line: int, n: int, m: int) -> float:
    exponent = 0.5 * (math.lgamma(n + m + 1) - math.lgamma(n - m + 1))
    if exponent > 690.0:
        raise ValueError(f"line {line}: unnormalised coefficients underflow at degree {n}")
    return math.exp(exponent) / math.sqrt((2 if m else 1) * (2 * n + 1))
