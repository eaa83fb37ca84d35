"""A recorded flight's history, as a CSV or Parquet file or in memory."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from lander_core.errors import InputError, import_extra
from lander_tools.folders import draft_of
from lander_tools.replay.source import find_flight, find_scenario, open_bag, recorded_seed
from lander_tools.results.history import Columns, History

# What a spreadsheet or pandas would take for a formula, a number, a date, a truth value or a gap.
_NOT_TEXT = re.compile(
    r"\s|[=+\-@'#(%$€£＝＋－＠]|[.,]?\d"
    r"|(true|false|n/?a|nan|null|none|<na>|inf(inity)?)\s*$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s\-/.]*\d",
    re.IGNORECASE,
)


class Recording:
    """A run folder or bag. `scenario` and `seed` are for a bag that carries none."""

    def __init__(
        self, source: Path, scenario: str | None, seed: int | None, namespace: str | None
    ) -> None:
        self._bag = bag = open_bag(source)
        self._flight = find_flight(bag, namespace)
        self.scenario = find_scenario(source, bag, scenario, ())
        self._flight.check_vehicle(self.scenario)
        self._seed = recorded_seed(bag) if seed is None else seed
        self.rows = 0
        self.columns: list[str] = []
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[Columns]:
        for block in History(self.scenario, self._seed).blocks(self._flight):
            self.rows, self.columns = self.rows + len(block["time_s"]), list(block)
            yield block
        if not self.rows:
            raise InputError(f"{self._bag.path} holds no whole cycle.")
        for gap in self._flight.gaps():
            self.warnings.append(f"The recording is incomplete: {gap}.")
            warnings.warn(self.warnings[-1], stacklevel=2)


def check_target(out: Path) -> None:
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out: expected a file name that ends in .csv or .parquet, not {out}")
    if out.exists():
        raise InputError(f"{out} exists, and nothing is written over. Choose another.")
    if out.suffix.lower() == ".parquet":
        import_extra("pyarrow", "campaign")


def export(recording: Recording, out: Path) -> None:
    """The file appears only when it is whole."""
    with draft_of(out) as draft:
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            file = draft.open("wb")
        except OSError as error:
            raise InputError(f"{out} cannot be written: {error.strerror}.") from error
        with file:
            if out.suffix.lower() == ".csv":
                plain = all(phase.name.isascii() for phase in recording.scenario.phases)
                # Without the byte-order mark, Excel reads UTF-8 as a local code page.
                _write_csv(file, recording.blocks(), "utf-8" if plain else "utf-8-sig")
            else:
                _write_parquet(file, recording.blocks())
        check_target(out)


def as_text(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running or converting it."""
    return f"'{text}" if _NOT_TEXT.match(text) else text


def _write_csv(file: BinaryIO, blocks: Iterable[Columns], encoding: str) -> None:
    """Numbers keep every digit, and a missing one is an empty cell."""
    with io.TextIOWrapper(file, encoding, "backslashreplace", newline="") as stream:
        writer = csv.writer(stream)
        for index, block in enumerate(blocks):
            if index == 0:
                writer.writerow(block)
            cells = [
                [as_text(text) for text in values]
                if values.dtype == object
                else [value if value == value else None for value in values.tolist()]
                for values in block.values()
            ]
            writer.writerows(zip(*cells, strict=True))


def _write_parquet(file: BinaryIO, blocks: Iterator[Columns]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = next(blocks)
    schema = pa.schema((n, "string" if v.dtype == object else "double") for n, v in first.items())
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for block in chain([first], blocks):
            writer.write_table(pa.Table.from_pydict(block, schema))
