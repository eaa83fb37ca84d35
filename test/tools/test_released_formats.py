"""Files stored by format 1 open in every release. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet
import pytest

from lander_core.loading import load_scenario
from lander_tools.api import fly
from lander_tools.replay.run import replay

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
SUMMARY = json.loads((STORED / "run" / "summary.json").read_text())


@pytest.mark.parametrize("path", ["scenario.yaml", "run/scenario.yaml", "campaign/scenario.yaml"])
def test_a_stored_scenario_flies_as_it_did(path):
    result = fly(load_scenario(STORED / path), SUMMARY["seed"])
    assert result.outcome == SUMMARY["outcome"] == "landed"
    assert result.duration_s == pytest.approx(SUMMARY["duration_s"], rel=0.02)


def test_a_stored_run_replays_whole():
    replayed = replay(STORED / "run")
    assert (replayed["cycles"], replayed["complete"]) == (SUMMARY["cycles"], True)


@pytest.mark.parametrize("kind", ["run", "campaign"])
def test_a_stored_folder_gets_its_report(kind, lander, tmp_path):
    shutil.copytree(STORED / kind, tmp_path / kind)
    assert lander("report", kind).returncode == 0
    assert "short-drop" in (tmp_path / kind / "report.html").read_text("utf-8")
    if kind == "campaign":
        stored, rewritten = (
            pyarrow.parquet.read_table(f / kind / "runs.parquet") for f in (STORED, tmp_path)
        )
        assert rewritten.select(stored.column_names).to_pylist() == stored.to_pylist()
