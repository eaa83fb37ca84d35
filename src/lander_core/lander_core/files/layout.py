"""Thruster layouts from CSV files, as spreadsheets, programs and people write them."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path

from lander_core.errors import InputError
from lander_core.files.document import Node
from lander_core.files.text import Text, plain_cell, read_text

_POSITION = ("x_m", "y_m", "z_m")
_DIRECTION = ("dir_x", "dir_y", "dir_z")
_REQUIRED = ("id", *_POSITION, *_DIRECTION)
_OWN_VALUES = ("thrust_n", "isp_s")
_COLUMNS = (*_REQUIRED, "manifold", "role", *_OWN_VALUES)
_DELIMITERS = ",;\t| "
_COMMENT = re.compile(r"[#%]|//")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)

_LENGTHS = {"m": "1", "mm": "0.001", "cm": "0.01", "in": "0.0254", "ft": "0.3048"}
_FORCES = {"n": "1", "kn": "1000", "mn": "0.001", "lbf": "4.4482216152605", "kgf": "9.80665"}
# For each quantity that has a unit: its column, and the SI value of each unit.
_QUANTITIES = {
    **{axis: (f"{axis}_m", _LENGTHS) for axis in "xyz"},
    "thrust": ("thrust_n", _FORCES),
    "isp": ("isp_s", {"s": "1"}),
    "specific_impulse": ("isp_s", {"s": "1"}),
}
_UNIT_WORDS = {
    "m": "meters?|metres?",
    "mm": "millimeters?|millimetres?",
    "cm": "centimeters?|centimetres?",
    "in": "inch|inches",
    "ft": "foot|feet",
    "n": "newtons?",
    "s": "secs?|seconds?",
}

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class _Column:
    title: str  # as the file has it
    name: str  # one of _COLUMNS, or else the title made plain
    quantity: str = ""
    unit: str = ""


def read_layout(path: Path) -> Node:
    """The `layout` list of a vehicle, with each value's origin in the file."""
    text = read_text(path)
    where, columns, rows = _table(text)
    units, rows = _split_units(columns, rows)
    rows = [(line, cells) for line, cells in rows if not _COMMENT.match(cells[0])]
    factors = _factors(where, columns, units)
    header = [column.name for column in columns]
    _refuse_mixed_decimal_marks(text, header, rows)
    thrusters = [_thruster(f"{text.source}:{n}", header, cells, factors) for n, cells in rows]
    for place, column in enumerate(columns):
        filled = [cells[place] for _, cells in rows if any(cells[place : place + 1])]
        unused = column.name and column.name not in _COLUMNS
        if unused and filled and all(map(_NUMBER.fullmatch, filled)):
            warnings.warn(
                f"{where}: the numbers under '{column.title}' are not used. The columns of a "
                f"layout are {', '.join(_COLUMNS)}.",
                stacklevel=2,
            )
    return Node(thrusters, text.source)


def _thruster(origin: str, header: list[str], cells: list[str], factors: dict[str, str]) -> Node:
    if any(cells[len(header) :]):
        raise InputError(
            f"{origin}: has {len(cells)} cells under {len(header)} columns. With decimal "
            "commas, separate the cells by semicolons."
        )
    named = dict(zip(header, cells, strict=False))
    for column in (*_REQUIRED, "manifold"):
        if column in header and not named.get(column):
            raise InputError(f"{origin}: {column}: expected a number, but the cell is empty.")

    def number(column: str) -> Node:
        cell, factor = named[column].replace(",", "."), factors.get(column, "1")
        if factor != "1" and _NUMBER.fullmatch(cell):
            cell = str(Decimal(cell) * Decimal(factor))  # so that 1690.7 mm is exactly 1.6907 m
        return Node(cell, origin)

    fields = {name: number(name) for name in ("id", "manifold", *_OWN_VALUES) if named.get(name)}
    fields["role"] = Node(named.get("role", "").lower(), origin)
    for key, columns in (("position_m", _POSITION), ("direction", _DIRECTION)):
        fields[key] = Node([number(column) for column in columns], origin)
    return Node(fields, origin)


def _words(cell: str) -> str:
    """`X (m)`, `x m` and `x_m` are one name."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _unit(cell: str) -> str:
    word = _words(cell)
    return next((unit for unit, names in _UNIT_WORDS.items() if re.fullmatch(names, word)), word)


def _column(title: str) -> _Column:
    name = _words(title)
    for quantity, (column, units) in _QUANTITIES.items():
        unit = _unit(name.removeprefix(quantity))
        if name == quantity or (name.startswith(f"{quantity}_") and unit in units):
            return _Column(title, column, quantity, unit)
    return _Column(title, name)


def _rows(text: Text, delimiter: str) -> list[Row]:
    content = plain_cell(text.content)
    if delimiter == " ":
        content = re.sub(r"(?m)^(\s*[#%]) +", r"\1", content.replace("\t", " "))
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{text.source}:{reader.line_num}: not valid CSV: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def _table(text: Text) -> tuple[str, list[_Column], list[Row]]:
    """The header is the row, under any delimiter, that names the most columns.

    It may be a comment, as NumPy writes it. Of equally good ones the last counts.
    """
    best: tuple[int, int, list[_Column], list[Row]] = (0, 1, [], [])
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        seen, settled = 0, best[0] > 0
        for index, (line, cells) in enumerate(rows):
            comment = bool(_COMMENT.match(cells[0]))
            columns = [_column(cell) for cell in cells[:200]]
            found = len({column.name for column in columns} & set(_REQUIRED))
            if found > best[0] or (found == best[0] > 0 and not settled):
                best, settled = (found, line, columns, rows[index + 1 :]), not comment
            seen += not comment
            if seen > 20 or index > 500:
                break
        if best[0] == len(_REQUIRED):
            break
    _, line, columns, body = best
    where = f"{text.source}:{line}"
    _check_header(where, [column.name for column in columns])
    return where, columns, body


def _check_header(where: str, header: list[str]) -> None:
    absent = [column for column in _COLUMNS if column not in (*header, *_OWN_VALUES)]
    for name in header:
        if name in _COLUMNS:
            if header.count(name) > 1:
                raise InputError(f"{where}: the column {name} stands twice.")
        elif nearest := get_close_matches(name, absent, n=1, cutoff=0.7):
            raise InputError(f"{where}: unknown column '{name}'; did you mean '{nearest[0]}'?")
    if missing := [column for column in absent if column in _REQUIRED]:
        raise InputError(f"{where}: expected a header with the columns {', '.join(missing)}.")


def _split_units(columns: list[_Column], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The row under the header gives units if it has words, and no number, for the positions."""
    cells = rows[0][1] if rows else []
    named = {column.name: cell for column, cell in zip(columns, cells, strict=False)}
    units = [_unit(named.get(name, "")) for name in _POSITION]
    numbers = any(_NUMBER.fullmatch(named.get(name, "")) for name in _POSITION)
    if any(units) and not numbers and (set(units) & {*_LENGTHS} or not _COMMENT.match(cells[0])):
        return [_unit(cell) for cell in cells], rows[1:]
    return [], rows


def _factors(where: str, columns: list[_Column], units: list[str]) -> dict[str, str]:
    """What turns each column into SI units."""
    factors = {}
    for place, column in enumerate(columns):
        if not column.quantity:
            continue
        known, below = _QUANTITIES[column.quantity][1], "".join(units[place : place + 1])
        if column.unit and below and below != column.unit:
            raise InputError(f"{where}: '{column.title}' has the unit '{below}' in the row below.")
        unit = column.unit or below
        if not unit:
            unit = next(iter(known))
            advice = f"'{column.title}' names no unit, and is read as {column.name}."
            warnings.warn(f"{where}: {advice}", stacklevel=2)
        if unit not in known:
            raise InputError(f"{where}: {column.title}: expected {', '.join(known)}, not '{unit}'.")
        factors[column.name] = known[unit]
    return factors


def _refuse_mixed_decimal_marks(text: Text, header: list[str], rows: list[Row]) -> None:
    marks: dict[str, str] = {}
    for line, cells in rows:
        for column, cell in zip(header, cells, strict=False):
            if column in (*_POSITION, *_DIRECTION, *_OWN_VALUES):
                for mark in set(cell) & set(".,"):
                    marks.setdefault(mark, f"'{cell}' on line {line}")
    if len(marks) > 1:
        raise InputError(
            f"{text.source}: {marks[',']} has a comma and {marks['.']} a point, so the decimal "
            "mark is unclear. Use one throughout, and no thousands separator."
        )
