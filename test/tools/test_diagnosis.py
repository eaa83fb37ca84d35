"""What a failure's output says went wrong, for one flight and for a campaign."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lander_core.signals import Event
from lander_tools.report.excursions import Excursions
from lander_tools.results.causes import cause
from lander_tools.results.labels import readings

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
DROPS = """
extends: powered-descent
start: {altitude_m: 2, speed_m_s: 0, speed_frame: ground, uprange_m: 0, attitude_deg: [0, 90, 0]}
phases: [{name: drop, guidance: {plugin: coast}}]
goal: {max_distance_m: 50}
dispersions:
  errors.position_m: null
  errors.position_m.0: {normal: {sigma: 50}}
  start.altitude_m: {choice: [2, 2, 9]}
"""


def test_a_failure_opens_with_what_went_wrong_first(lander, tmp_path):
    # Nothing observes the position along the ground, whose sigma the filter takes for 100 m.
    changes = ["errors.position_m=[2000, 0, 0]", "faults=[{at_s: 2, thruster: 3, mode: stuck_off}]"]
    options = [word for change in changes for word in ("--set", change)]
    done = lander("fly", HOP, "--engine", "local", "--out", "run", *options)
    assert done.returncode == 1
    assert re.search(r"commanded site +[12],\d{3} m +at most 1,000 m +BROKEN\n", done.stdout)
    assert re.search(r"Vertical speed +[\d.]+ m/s +at most 4 m/s\n", done.stdout)
    assert re.search(r"2.0 s +fault +Injected in thruster 3: stuck_off", done.stdout)

    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    heading, first = re.search(r"<section><h2>(.*?)</h2>(.*?)</section>", page, re.S).groups()
    assert heading == "What went wrong first"
    assert re.search(r"At 0.0 s: The true position error \(forward\) left .* never came", first)
    assert "At 2.0 s: The first event: Injected in thruster 3" in first
    figures = json.loads(re.search(r"const figures = (.*);\nfigures", page, re.S)[1])
    marked = [
        note["x"]
        for figure in figures
        for note in figure["layout"].get("annotations", ())
        if "thruster 3: stuck_off" in note.get("hovertext", "")
    ]
    assert len(marked) >= 5 and set(marked) == {2.0}


@pytest.mark.parametrize("block", [1, 7, 100])
def test_only_a_lasting_stay_outside_three_sigma_counts(block):
    time_s, errors = np.arange(100.0), np.zeros((100, 3, 3))
    errors[5:8, 0, 0] = 50.0  # too brief
    errors[20:35, 1, 2] = -4.0
    errors[97:, 2, 1] = 9.0  # brief, but the flight ends in it
    found = Excursions()
    for start in range(0, 100, block):
        part = slice(start, start + block)
        found.add(time_s[part], errors[part], np.ones_like(errors[part]))
    found.finish()
    first, worst = found.first, found.worst
    assert (first.quantity, first.direction) == ("velocity", "up")
    assert (first.start_s, first.end_s, first.sigmas, first.to_the_end) == (20, 34, 4, False)
    assert (worst.quantity, worst.start_s, worst.to_the_end) == ("attitude", 97, True)


def test_a_plugins_own_figure_gets_a_label_a_unit_and_its_limit():
    summary = {"outcome": "aborted", "sway_deg_s": 12.3456, "limits": {"sway_deg_s": {"max": 10}}}
    assert readings(summary) == [("Sway", "12.35°/s", "at most 10°/s", True)]


def test_like_failures_have_one_cause_and_others_another():
    def failure(speed, at_s, part):
        events = [
            Event(1.0, "guidance", "Guidance moved the site by 12 m."),
            Event(at_s, "fault", f"Injected in {part}: silent for {at_s} s."),
        ]
        return cause("crashed", f"At contact, vertical_speed_m_s is {speed}, above 4.", events)

    assert failure(5.1, 30, "sensor imu") == failure(250, 99.5, "sensor imu")
    assert failure(5.1, 30, "sensor imu") != failure(5.1, 30, "sensor doppler")
    assert failure(5.1, 30, "sensor imu") == (
        "crashed: vertical_speed_m_s too high. First: Injected in sensor imu: silent."
    )


def test_a_campaign_groups_its_failures_and_can_be_required_to_succeed(lander, tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "drops.yaml").write_text(DROPS)
    script = """
import json, pandas
from lander_tools.api import campaign

summary = campaign("drops.yaml", 24, "drops", workers=1)
pandas.DataFrame(summary.pop("rows")).to_json("rows.json", orient="records")
print(json.dumps(summary))
"""  # as a user writes it: with no guard for __main__
    (tmp_path / "study.py").write_text(script)
    command = [sys.executable, "study.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=600, check=True)
    summary, rows = json.loads(done.stdout), json.loads((tmp_path / "rows.json").read_text())

    east = np.array([row["draw.errors.position_m.0"] for row in rows])
    high = np.array([row["draw.start.altitude_m"] for row in rows]) == 9
    far = np.array([row["distance_m"] for row in rows]) > 50
    assert [row["distance_m"] for row in rows] == pytest.approx(np.abs(east), abs=1.5)
    assert {cause["cause"]: cause["runs"] for cause in summary["causes"]} == {
        "missed: distance_m too high.": (far & ~high).sum(),
        "crashed: vertical_speed_m_s too high.": (high & ~far).sum(),
        "crashed: vertical_speed_m_s too high, distance_m too high.": (high & far).sum(),
    }
    assert summary["distance_ellipse"]["east_m"] == pytest.approx(east.mean(), abs=0.5)
    assert summary["limits"]["distance_m"] == {"max": 50}
    assert "Failures by cause" in (tmp_path / "drops" / "report.html").read_text("utf-8")

    share = summary["succeeded"] / 24
    again = ("campaign", "drops.yaml", "--runs", 24, "--out", "drops", "--workers", 1, "--require")
    assert [lander(*again, need).returncode for need in (share + 0.01, 95)] == [1, 2]
