"""The rows of a gravity file: Fortran's numbers, and ICGEM's coefficients that change with time."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import NamedTuple

# Fortran marks an exponent with E, D or Q. It drops the letter to make room for a third digit,
# and old compilers write a blank for the plus sign.
NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq] ?([+-]?\d+)|([+-]\d+))?", re.ASCII)
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4})\d*)?", re.ASCII)  # yyyymmdd.hhmm
_YEAR_DAYS = 365.25


class Row(NamedTuple):
    line: int
    key: str  # ICGEM's: gfc, gfct, trnd, dot, acos or asin
    cells: list[str]  # degree, order, C, S and whatever follows


def number(line: int, text: str) -> float:
    found = NUMBER.fullmatch(text.lower())
    value = float(f"{found[1]}e{found[2] or found[3] or 0}") if found else math.nan
    if not math.isfinite(value):
        raise ValueError(f"line {line}: expected a number, not {text[:30]!r}")
    return value


def index(line: int, text: str) -> int:
    with suppress(ValueError):
        value = float(text) if text.isdecimal() else number(line, text)
        if value >= 0.0 and value.is_integer():
            return int(value)
    raise ValueError(f"line {line}: expected a degree or order, not {text[:30]!r}")


class _Term(NamedTuple):
    row: Row
    value: complex  # C + iS
    times: tuple[float, ...]  # in days: none, an epoch, or the start and end of an interval

    def holds(self, day: float) -> bool:
        return len(self.times) < 2 or self.times[0] <= day < self.times[1]


@dataclass
class Dated:
    """One coefficient: gfct + trnd Δt + Σ acos cos(2π Δt / period) + asin sin(2π Δt / period).

    ICGEM 1.0 counts Δt from the epoch of the gfct row. In 2.0 each row has an interval of
    validity, and counts from its start.
    """

    values: list[_Term] = field(default_factory=list)
    changes: list[_Term] = field(default_factory=list)

    def add(self, row: Row, value: complex) -> None:
        times = (_days(row.line, found) for found in map(_TIME.fullmatch, row.cells[4:]) if found)
        (self.values if row.key == "gfct" else self.changes).append(_Term(row, value, (*times,)))

    def on(self, day: date | None, static: complex, name: str) -> complex:
        """Without a day, the latest gfct row counts as it stands. `static` is a gfc row's value."""
        values = sorted(self.values, key=lambda term: term.times)
        for before, after in pairwise(values):
            if len(before.times) < 2 or len(after.times) < 2 or after.times[0] < before.times[1]:
                raise ValueError(f"line {after.row.line}: {name} stands twice for one date")
        if values and static:
            raise ValueError(f"line {values[0].row.line}: {name} stands twice, as gfc and gfct")
        if day is None:
            return values[-1].value if values else static
        now = day.toordinal()
        base = next((term for term in values if term.holds(now)), None)
        if values and base is None:
            first, last = (
                date.fromordinal(int(t)) for t in (values[0].times[0], values[-1].times[1])
            )
            raise ValueError(
                f"{name} has no value on {day}; its intervals run from {first} until {last}"
            )
        epoch = base.times if base else ()
        changes = (_change(term, now, epoch) for term in self.changes if term.holds(now))
        return (base.value if base else static) + sum(changes)


def _change(term: _Term, now: float, epoch: tuple[float, ...]) -> complex:
    line, key, cells = term.row
    if not (term.times or epoch):
        raise ValueError(f"line {line}: no epoch (yyyymmdd) is given for this {key} row")
    years = (now - (term.times or epoch)[0]) / _YEAR_DAYS
    if key in ("trnd", "dot"):
        return term.value * years
    period = number(line, cells[-1]) if len(cells) > 4 and not _TIME.fullmatch(cells[-1]) else 0.0
    if period < 1e-6:
        raise ValueError(f"line {line}: expected a period in years at the end of the row")
    return term.value * (math.cos if key == "acos" else math.sin)(2.0 * math.pi * years / period)


def _days(line: int, found: re.Match[str]) -> float:
    hours, minutes = divmod(int((found[4] or "").ljust(4, "0")), 100)  # files do hold a minute 60
    try:
        midnight = date(int(found[1]), int(found[2]), int(found[3])).toordinal()
    except ValueError:
        raise ValueError(f"line {line}: expected a date as yyyymmdd, not {found[0]!r}") from None
    return midnight + (hours + minutes / 60.0) / 24.0
