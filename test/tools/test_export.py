"""From a flight to a table, and two tables side by side."""

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.spatial.transform import Rotation

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_tools.api import fly, history
from lander_tools.bags.recorder import Recorder
from lander_tools.results import history as tabling
from lander_tools.results.compare import read_folders
from lander_tools.results.export import as_text, check_target

ROOT = Path(__file__).parents[2]
HOP = ROOT / "test" / "graph" / "hop.yaml"
STORED = ROOT / "test" / "fixtures" / "format-1"
MOON_M = 1_737_400.0
ELSEWHERE = (
    "site={latitude_deg: -50, longitude_deg: 110}",
    "environment.terrain={plugin: generated, hills_m: 300, boulders_per_hectare: 0}",
    "maps.terrain={like: environment}",
    "start={altitude_m: 1000, uprange_m: 40, heading_deg: 0, speed_m_s: 10, path_angle_deg: -30}",
    "vehicle.measurement_delay_cycles=1",
    "max_duration_s=4",
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "run"
    command = [Path(sys.executable).with_name("lander"), "fly", HOP, "--engine", "local"]
    names = ["--set", 'phases.descent.name="=1+1"', "--set", 'phases.drop.name="Späť, \\"B\\""']
    subprocess.run([*command, *names, "--seed", "1", "--out", folder], check=True)
    return folder


def test_the_columns_are_the_flight_in_the_sites_frame(monkeypatch):
    monkeypatch.setattr(tabling, "BLOCK", 7)
    seen = []
    result = fly(HOP, 3, ELSEWHERE, lambda *signals: seen.append(signals), history=True)
    table = pandas.DataFrame(result.history)
    assert len(table) == result.cycles == 20

    first = table.iloc[0]
    assert first.east_m == pytest.approx(0.0, abs=1e-6)
    assert first.north_m == pytest.approx(-40 * (1 + 1000 / MOON_M), abs=1e-3)
    assert first.up_m == pytest.approx(first.altitude_m, abs=10)
    assert abs(first.up_m - 1000) > 10  # the site lies on the hills
    assert (first.latitude_deg, first.longitude_deg) == pytest.approx((-50, 110), abs=0.01)
    moving = (first.ground_speed_m_s, first.velocity_north_m_s, first.climb_m_s)
    assert moving == pytest.approx((10, 8.66, -5), abs=0.4)

    (before, *_), (truth, _, estimate, _, command) = seen[-2:]
    last = table.iloc[-1]
    assert last.speed_m_s == np.linalg.norm(truth.velocity_inertial)
    assert (last.mass_kg, last.thrust_n) == (truth.mass_kg, truth.thrust_n)
    assert last.commanded_throttle == command.actuation.throttle
    axis = Rotation.from_quat(np.roll(truth.q_inertial_body, -1)).apply([1, 0, 0])
    up = truth.position_inertial / np.linalg.norm(truth.position_inertial)
    assert last.tilt_deg == pytest.approx(np.degrees(np.arccos(axis @ up)), abs=1e-6)
    # The estimate is a cycle old, and is held against the truth of its own time.
    assert last.time_s - last.estimated_time_s == pytest.approx(0.2)
    assert last.error_up_m == pytest.approx(last.estimated_up_m - table.up_m.iloc[-2], abs=1e-6)
    error = (estimate.position_inertial - before.position_inertial) @ up
    assert last.error_up_m == pytest.approx(error, abs=1e-2)
    sigma = np.sqrt(up @ estimate.covariance[:3, :3] @ up)
    assert last.estimated_sigma_up_m == pytest.approx(sigma, rel=0.01)
    steps = np.diff(table.north_m) / 0.2
    assert steps == pytest.approx(table.velocity_north_m_s.rolling(2).mean()[1:], abs=0.01)


def test_files_bags_and_flights_give_the_same_table(run, lander, tmp_path):
    flown = pandas.DataFrame(fly(run / "scenario.yaml", 1, history=True).history)
    pandas.testing.assert_frame_equal(pandas.DataFrame(history(run / "bag")), flown)
    for name in ("a.csv", "new/a.parquet"):
        done = lander("export", run, "--out", name, "--json")
        assert (done.json["rows"], done.json["columns"]) == (len(flown), list(flown))
    pandas.testing.assert_frame_equal(pandas.read_parquet(tmp_path / "new/a.parquet"), flown)
    read = pandas.read_csv(tmp_path / "a.csv")
    assert list(read.phase.unique()) == ["'=1+1", 'Späť, "B"']
    pandas.testing.assert_frame_equal(read.drop(columns="phase"), flown.drop(columns="phase"))


def test_the_manuals_plot_runs_as_written(run, lander, tmp_path, monkeypatch):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/results.md").read_text(), re.S
    )
    assert len(code.strip().splitlines()) <= 5
    lander("export", run, "--out", "flight.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(code, {})
    from matplotlib import pyplot

    path, errors = (pyplot.figure(number).axes[0] for number in pyplot.get_fignums())
    assert path.lines[0].get_ydata()[0] == pytest.approx(20.0)
    assert len(errors.lines) == 3 and 0 < np.abs(errors.lines[2].get_ydata()).max() < 5
    assert (tmp_path / "errors.png").stat().st_size > 5000
    pyplot.close("all")


@pytest.mark.parametrize(
    "text", ["=A1", "+1", "-x", "@SUM(1)", "\t=1", "007", "7E3", "1/2", "MAR1", "TRUE", "NA", "'a"]
)
def test_a_text_that_a_spreadsheet_would_convert_is_guarded(text):
    assert as_text(text) == f"'{text}"


def test_an_ordinary_text_is_left_alone():
    names = ["braking", "release-1", "descent", "nadir", "P63", "mark", ""]
    assert [as_text(name) for name in names] == names


def test_bad_input_gets_a_message_and_loses_nothing(run, lander, tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    for source, out, told in (
        (run, "mine.csv", "exists"),
        (run, "mine.csv/a.csv", "cannot be written"),
    ):
        done = lander("export", source, "--out", out)
        assert (done.returncode, told in done.stderr) == (2, True), done.stderr
    with pytest.raises(InputError, match=r"\.csv or \.parquet"):
        check_target(tmp_path / "a.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_a_bag_without_truth_or_its_first_cycle_says_so(tmp_path):
    scenario = load_scenario(HOP, ["max_duration_s=1"])
    with Recorder(tmp_path / "bag", scenario, None) as recorder:

        def record(truth, cycle, estimate, guidance, command):
            if cycle.index:
                recorder(None, cycle, estimate, None, None)

        recorder.finish(fly(scenario, on_cycle=record))
    with pytest.warns(UserWarning, match="begins at cycle 1"):
        table = history(tmp_path / "bag")
    assert np.isnan(table["up_m"]).all() and np.isnan(table["error_up_m"]).all()
    assert table["estimated_up_m"] == pytest.approx([20] * 4, abs=2)
    with pytest.raises(InputError):
        history(tmp_path / "absent")


def test_a_run_of_the_first_release_exports(lander, tmp_path):
    assert lander("export", STORED / "run", "--out", "old.csv").returncode == 0
    with (tmp_path / "old.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    stored = json.loads((STORED / "run" / "summary.json").read_text())
    assert len(rows) == stored["cycles"]
    assert (rows[0]["time_s"], rows[-1]["phase"]) == ("0.0", "drop")
    assert float(rows[-1]["east_m"]) == pytest.approx(stored["miss_east_m"], abs=0.05)


def test_old_and_new_runs_and_campaigns_compare(run, lander, tmp_path):
    shutil.copytree(STORED, tmp_path / "old")
    strict = ["--seed", 1, "--set", "goal.max_distance_m=0.01", "--engine", "local"]
    lander("fly", "old/run/scenario.yaml", *strict, "--out", "strict")

    done = lander("compare", "old/run", "strict", "--out", "runs.html")
    assert done.returncode == 0, done.stderr
    assert re.search(r"Outcome +landed +missed", done.stdout)
    assert re.search(r"Distance from the commanded site, m +– +[\d.]+ !", done.stdout)
    assert re.search(r"differ:\n  goal.max_distance_m +5000.0 +0.01\n\n", done.stdout)
    assert "ground speed, m/s" in (tmp_path / "runs.html").read_text("utf-8")
    assert lander("compare", "old/run", "strict", "--out", "runs.html").returncode == 2

    mixed = lander("compare", "old/campaign", STORED / "campaign", run, "--json").json
    assert [folder.get("runs") for folder in mixed["compared"]] == [2, 2, None]
    assert "Distributions" in (tmp_path / mixed["report"]).read_text("utf-8")
    for folders in (["strict"], ["strict", "old/run/bag"], ["strict", "absent"]):
        with pytest.raises(InputError):
            read_folders([tmp_path / folder for folder in folders])
