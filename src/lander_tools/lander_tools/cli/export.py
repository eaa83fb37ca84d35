"""`lander export`."""

from pathlib import Path
from typing import Annotated

import typer

from lander_tools.cli import shell


def export(
    source: shell.RunOrBag,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .parquet file.")],
    scenario: shell.BagScenario = None,
    seed: shell.BagSeed = None,
    namespace: shell.Namespace = None,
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
