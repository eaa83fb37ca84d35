"""`runs.parquet`: written from the journal a batch at a time, and read a column at a time."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lander_core.maths.vector import Array
from lander_tools.campaign.journal import Journal, Row
from lander_tools.campaign.manifest import FORMAT
from lander_tools.campaign.rows import DRAW, FIXED, events_in, with_cause
from lander_tools.folders import draft_of
from lander_tools.stress.sweep import COLUMNS, Sweep

TABLE = "runs.parquet"
_BATCH = 1000
# The ellipses show the places, and the propellant left only mirrors that used.
_NOT_CHARTED = (
    *("miss_east_m", "miss_north_m", "distance_east_m", "distance_north_m"),
    *("latitude_deg", "longitude_deg", "propellant_left_kg"),
)


class Runs:
    """The rows, in order of run."""

    def __init__(self, path: Path) -> None:
        self._file = pq.ParquetFile(path)
        names = self._file.schema_arrow.names
        self.count: int = self._file.metadata.num_rows
        self.draws = [name for name in names if name.startswith(DRAW)]
        others = (*FIXED, *self.draws, *(COLUMNS if "unexplained" in names else ()))
        self.goal_metrics = [name for name in names if name not in others]
        charted = (name for name in self.goal_metrics if name not in _NOT_CHARTED)
        self.charted = [*charted, "propellant_kg", "duration_s"]

    def values(self, name: str) -> list[Any]:
        return list(self._file.read([name], use_threads=False)[0].to_pylist())

    def columns(self) -> dict[str, NDArray[Any]]:
        table = self._file.read(use_threads=False)
        return {name: table[name].to_numpy() for name in table.column_names}

    def numbers(self, name: str) -> Array:
        """NaN where a run has no such figure."""
        return np.array(self.values(name), dtype=float)


def write_table(journal: Journal, folder: Path, sweep: Sweep | None) -> Runs:
    def completed(row: Row) -> Row:
        return with_cause(row) | (sweep.columns(row, events_in(row)) if sweep else {})

    names = list(dict.fromkeys(name for row in journal.rows() for name in row if name not in FIXED))
    names.sort(key=lambda name: name.startswith(DRAW))
    fixed = FIXED | (COLUMNS if sweep else {})
    kinds = fixed | {name: "double" for name in names if name not in fixed}
    schema = pa.schema(kinds.items(), metadata={"lander_campaign_format": str(FORMAT)})
    rows = map(completed, journal.rows())
    with (
        draft_of(folder / TABLE, "No run is lost: the same command resumes.") as draft,
        draft.open("wb") as file,
        pq.ParquetWriter(file, schema) as writer,
    ):
        while batch := list(islice(rows, _BATCH)):
            writer.write_table(pa.Table.from_pylist(batch, schema))
    return Runs(folder / TABLE)
