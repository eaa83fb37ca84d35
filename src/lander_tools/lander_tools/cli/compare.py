"""`lander compare`."""

from pathlib import Path
from typing import Annotated

import typer

from lander_core.errors import InputError
from lander_tools.cli import shell

_MAX_KEYS_SHOWN = 12


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR DIR...", help="Folders of runs or campaigns.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A new .html file or folder. By default, under runs/."),
    ] = None,
    as_json: shell.Json = False,
) -> None:
    """Set runs or campaigns side by side, as a table and a page."""
    with shell.command(as_json) as output:
        from lander_tools.report.comparison import write_comparison
        from lander_tools.results import compare as comparing

        compared = comparing.read_folders(folders)
        page = write_comparison(_new_page(out), compared)
        differences = comparing.differences(compared)
        heading = ["", *(stored.title for stored in compared)]
        lines = shell.columns([heading, *comparing.figure_rows(compared)], indent="")
        if differences:
            rows = comparing.difference_rows(differences)
            lines += ["", "Scenario keys that differ:", *shell.columns(rows[:_MAX_KEYS_SHOWN])]
            if len(rows) > _MAX_KEYS_SHOWN:
                lines.append(f"  and {len(rows) - _MAX_KEYS_SHOWN} more")
        lines += ["", *comparing.notes(compared), f"Report: {page}"]
        summaries = [stored.summary | {"folder": str(stored.folder)} for stored in compared]
        output.show({"compared": summaries, "differences": differences, "report": str(page)}, lines)


def _new_page(out: Path | None) -> Path:
    from lander_tools.folders import new_folder

    if out is None or out.suffix.lower() not in (".html", ".htm"):
        return new_folder(out, "compare") / "report.html"
    if out.exists():
        raise InputError(f"{out} exists, and nothing is written over. Choose another.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from error
    return out
