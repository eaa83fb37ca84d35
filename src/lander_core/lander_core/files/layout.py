"""Thruster layouts from CSV files, as spreadsheets and people write them."""

import csv
import io
import re
from difflib import get_close_matches
from pathlib import Path

from lander_core.errors import InputError
from lander_core.files.document import Node
from lander_core.files.text import Text, read_text

_POSITION = ("x_m", "y_m", "z_m")
_DIRECTION = ("dir_x", "dir_y", "dir_z")
_REQUIRED = ("id", *_POSITION, *_DIRECTION)
_OPTIONAL = ("manifold", "role", "thrust_n", "isp_s")
_DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]  # line number and cells


def read_layout(path: Path) -> Node:
    """The `layout` list of a vehicle, with each value's origin in the file."""
    text = read_text(path)
    header, rows = _table(text)
    _refuse_mixed_decimal_marks(text, header, rows)
    thrusters = []
    for line, cells in rows:
        origin = f"{text.source}:{line}"
        if any(cells[len(header) :]):
            raise InputError(
                f"{origin}: has {len(cells)} cells under {len(header)} columns. With decimal "
                "commas, separate the cells by semicolons."
            )
        named = dict(zip(header, cells, strict=False))
        for column in (*_REQUIRED, "manifold"):
            if column in header and not named.get(column):
                raise InputError(f"{origin}: {column}: expected a number, but the cell is empty.")
        fields: dict[str, Node] = {
            name: _number(named[name], origin) for name in ("id", "manifold") if name in named
        }
        for name in ("thrust_n", "isp_s"):
            if named.get(name):
                fields[name] = _number(named[name], origin)
        fields["role"] = Node(named.get("role", "").lower(), origin)
        for key, columns in (("position_m", _POSITION), ("direction", _DIRECTION)):
            fields[key] = Node([_number(named[column], origin) for column in columns], origin)
        thrusters.append(Node(fields, origin))
    return Node(thrusters, text.source)


def _number(cell: str, origin: str) -> Node:
    return Node(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"), origin)


def _column_name(cell: str) -> str:
    """`X (m)`, `x m` and `x_m` are one name."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _rows(text: Text, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text.content), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{text.source}:{reader.line_num}: not valid CSV: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]


def _table(text: Text) -> tuple[list[str], list[Row]]:
    """The header is the row, under any delimiter, that names the most columns."""
    best: tuple[int, int, list[str], list[Row]] = (0, 1, [], [])
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter)
        for index, (line, cells) in enumerate(rows[:20]):
            names = [_column_name(cell) for cell in cells]
            found = len(set(names) & set(_REQUIRED))
            if found > best[0]:
                best = (found, line, names, rows[index + 1 :])
    _, line, header, body = best
    where = f"{text.source}:{line}"
    absent = [column for column in (*_REQUIRED, *_OPTIONAL) if column not in header]
    for name in header:
        if name in _REQUIRED or name in _OPTIONAL:
            if header.count(name) > 1:
                raise InputError(f"{where}: the column {name} stands twice.")
        elif nearest := get_close_matches(name, absent, n=1, cutoff=0.7):
            raise InputError(f"{where}: unknown column '{name}'; did you mean '{nearest[0]}'?")
    if missing := [column for column in absent if column in _REQUIRED]:
        raise InputError(f"{where}: expected a header with the columns {', '.join(missing)}.")
    return header, body


def _refuse_mixed_decimal_marks(text: Text, header: list[str], rows: list[Row]) -> None:
    marks: dict[str, str] = {}
    for line, cells in rows:
        for column, cell in zip(header, cells, strict=False):
            if column in _POSITION or column in _DIRECTION:
                for mark in set(cell) & set(".,"):
                    marks.setdefault(mark, f"'{cell}' on line {line}")
    if len(marks) > 1:
        raise InputError(
            f"{text.source}: {marks[',']} has a comma and {marks['.']} a point, so the decimal "
            "mark is unclear. Use one throughout, and no thousands separator."
        )
