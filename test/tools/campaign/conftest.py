import json
import os

import pytest
from drops import PLUGIN, RUNS, SCENARIO, campaign_process

from lander_core.assembly.registry import installed


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Holds the scenario and its plugin, which this process and its children can import."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "drop.yaml").write_text(SCENARIO)
    (folder / "watched_goal.py").write_text(PLUGIN)
    (info := folder / "watched-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: watched\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lander.goal]\nwatched = watched_goal:Watched\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        patch.syspath_prepend(folder)
        installed.cache_clear()
        yield folder
    installed.cache_clear()


@pytest.fixture(scope="module")
def reference(home):
    """The folder of an undisturbed campaign on one local worker."""
    with campaign_process(home, home / "one worker", "--workers", 1, "--require", 0.1) as process:
        printed, noted = process.communicate()
    assert (process.returncode, json.loads(printed)["runs"]) == (0, RUNS), noted
    summary = json.loads((home / "one worker/summary.json").read_text())
    assert json.loads(printed) == summary | {"folder": str(home / "one worker")}
    return home / "one worker"
