"""A campaign's folder: starting or resuming it, and writing its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lander_core.errors import InputError, LanderError
from lander_tools.campaign.analysis.report import REPORT, write_report
from lander_tools.campaign.analysis.summary import summarise
from lander_tools.campaign.journal import JOURNAL, Journal, open_journal
from lander_tools.campaign.manifest import MANIFEST, Manifest, read_manifest
from lander_tools.campaign.table import TABLE, write_table
from lander_tools.folders import new_folder, write_new, write_whole
from lander_tools.results.as_json import to_json
from lander_tools.stress.report import stress_summary, write_stress_report

_SCENARIO, _SUMMARY = "scenario.yaml", "summary.json"


@contextmanager
def claim(folder: Path, manifest: Manifest, scenario_text: str) -> Iterator[Journal]:
    """The journal of a new folder, or of an earlier campaign that this one continues."""
    if not (folder / MANIFEST).is_file():
        new_folder(folder, manifest.name)
        try:
            write_new(folder / MANIFEST, manifest.text())
        except OSError:
            (folder / MANIFEST).unlink(missing_ok=True)
            raise
    with _reopen(folder) as (earlier, journal):
        if difference := manifest.difference(earlier):
            raise mixing_error(folder, difference)
        if journal.last_run() >= manifest.runs:
            raise InputError(
                f"{folder} holds a campaign of {earlier.runs} runs, and nothing is written over. "
                f"Give --runs {earlier.runs} or more, or another --out."
            )
        if not (folder / _SCENARIO).exists():
            write_whole(folder / _SCENARIO, scenario_text)
        try:
            yield journal
        except LanderError:
            if not len(journal):  # leave the folder free for the corrected command
                for name in (_SCENARIO, JOURNAL, MANIFEST):
                    (folder / name).unlink()
            raise


def mixing_error(folder: Path, difference: str) -> InputError:
    return InputError(
        f"{folder} holds another campaign, and their runs cannot be mixed: {difference}. "
        "Choose another --out."
    )


def begin(folder: Path, manifest: Manifest) -> None:
    """Runs are about to be added, so the summary and the report would no longer hold."""
    write_whole(folder / MANIFEST, manifest.text())
    for name in (_SUMMARY, REPORT):
        (folder / name).unlink(missing_ok=True)


def write_results(folder: Path, manifest: Manifest, journal: Journal) -> dict[str, Any]:
    runs = write_table(journal, folder, manifest.sweep)
    summary = summarise(manifest, runs, journal)
    if manifest.sweep:
        summary = stress_summary(manifest.sweep, summary, runs)
    write_whole(folder / _SUMMARY, to_json(summary, indent=2) + "\n")
    if manifest.sweep:
        write_stress_report(folder, manifest, manifest.sweep, summary, runs)
    else:
        write_report(folder, summary, runs, journal.histories(), manifest.plugin_options())
    return summary


def report(folder: Path) -> Path:
    """Bring the results up to date with the journal, also of an unfinished campaign."""
    with _reopen(folder) as (manifest, journal):
        if not len(journal):
            raise InputError(f"{folder} holds no finished run yet.")
        write_results(folder, manifest, journal)
    return folder / REPORT


@contextmanager
def _reopen(folder: Path) -> Iterator[tuple[Manifest, Journal]]:
    manifest = read_manifest(folder)
    journal_file = folder / JOURNAL
    if (folder / TABLE).exists() and not (journal_file.exists() and journal_file.stat().st_size):
        raise InputError(f"{journal_file} is missing, and {TABLE} will not be written over.")
    with open_journal(folder) as journal:
        yield manifest, journal
