"""`lander export`."""

from pathlib import Path
from typing import Annotated

import typer

from lander_tools.cli import shell


def export(
    source: Annotated[
        Path, typer.Argument(metavar="RUN_OR_BAG", help="A run folder, a bag or one of its files.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .parquet file.")],
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME_OR_FILE", help="For a bag that carries none.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=shell.MAX_SEED, metavar="N", help="For a bag that carries none."),
    ] = None,
    namespace: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which flight, if the bag holds several.")
    ] = None,
    as_json: shell.Json = False,
) -> None:
    """Save a flight's time histories as a table, one row a cycle."""
    with shell.command(as_json) as output:
        from lander_tools.results import export as exporting

        exporting.check_target(out)
        recording = exporting.Recording(source, scenario, seed, namespace)
        exporting.export(recording, out)
        rows, columns = recording.rows, recording.columns
        fields = {"file": str(out), "rows": rows, "columns": columns}
        line = f"{out}: {rows:,} rows of {len(columns)} columns."
        output.show(fields | {"warnings": recording.warnings}, [line])
