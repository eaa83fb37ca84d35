"""A campaign from its scenario to its results."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lander_core.errors import LanderError
from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_tools.campaign.cluster import connect
from lander_tools.campaign.dispatch import Dispatcher
from lander_tools.campaign.folder import begin, claim, mixing_error, write_results
from lander_tools.campaign.journal import Journal
from lander_tools.campaign.manifest import Manifest
from lander_tools.campaign.progress import campaign_progress
from lander_tools.campaign.table import write_table


def run_campaign(
    scenario: Scenario,
    manifest: Manifest,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    wait_s: float,
    note: Callable[[str], None],
) -> dict[str, Any]:
    """Fly the runs that the folder lacks, and return the summary of all."""
    with claim(folder, manifest, dump_scenario(scenario)) as journal:
        if stored := len(journal):
            note(f"{folder} already holds {stored} of the {manifest.runs} runs.")
        try:
            with connect(scheduler, workers, max(manifest.runs - stored, 1)) as client:
                dispatcher = Dispatcher(client, manifest, wait_s, note)
                _refuse_changed_code(dispatcher, journal, folder)
                begin(folder, manifest)
                failed = sum(not row["succeeded"] for row in journal.rows())
                missing = (run for run in range(manifest.runs) if run not in journal)
                with campaign_progress(manifest.runs, stored, failed, note) as advance:
                    for ended in dispatcher.fly(missing):
                        journal.add(ended)
                        for flown in ended:
                            advance(flown.row["succeeded"])
        except (KeyboardInterrupt, LanderError):
            if len(journal) > stored:
                with suppress(LanderError):  # the first failure is the one to tell
                    write_table(journal, folder, manifest.sweep)
                note(f"{len(journal)} runs are saved in {folder}; the same command resumes.")
            raise
        return write_results(folder, manifest, journal)


def _refuse_changed_code(dispatcher: Dispatcher, journal: Journal, folder: Path) -> None:
    """An edited plugin changes neither scenario nor version, so fly one stored run again."""
    if old := next((row for row in journal.rows() if "digest" in row), None):
        (new,) = (flown.row for ended in dispatcher.fly([old["run"]]) for flown in ended)
        if (new.get("digest"), new["outcome"]) != (old["digest"], old["outcome"]):
            raise mixing_error(
                folder,
                f"run {old['run']} no longer flies as it did, so a plugin, a library or the "
                "kind of processor has changed",
            )
