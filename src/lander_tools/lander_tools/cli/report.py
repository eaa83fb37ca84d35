"""`lander report`."""

from pathlib import Path
from typing import Annotated

import typer

from lander_core.errors import InputError, import_extra
from lander_tools.cli import shell


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a flight, replay or campaign.")
    ],
    as_json: shell.Json = False,
) -> None:
    """Write a folder's report.html again, also after an interruption."""
    with shell.command(as_json) as output:
        if (folder / "campaign.json").is_file():
            import_extra("pyarrow", "campaign")
            from lander_tools.campaign.folder import report as write_report
        elif (folder / "scenario.yaml").is_file():
            from lander_tools.report.flight import write_report  # type: ignore[assignment]
        elif folder.is_dir():
            raise InputError(
                f"{folder} is not the folder of a run or a campaign: it holds neither "
                "scenario.yaml nor campaign.json."
            )
        else:
            raise InputError(f"{folder}: no such folder.")
        path = write_report(folder)
        output.show({"report": str(path)}, [f"Report: {path}"])
