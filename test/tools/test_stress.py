"""`lander stress`: its cases, its verdicts, and its map in a real browser."""

import json
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pandas
import pytest

from lander_core.assembly.fault_modes import MODES, PARTS
from lander_core.loading import load_scenario
from lander_core.signals import Event
from lander_tools.stress.cases import single_faults, spread
from lander_tools.stress.sweep import Sweep

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
PHASES = [("approach", 0.0), ("braking", 10.8), ("divert", 510.0), ("descent", 640.0)]
MARKUP = "<b>'x</b>"


def test_every_mode_of_every_part_is_a_case_once():
    scenario = load_scenario("pinpoint-landing", ["sensors.spare={plugin: imu}"])
    faults = list(single_faults(scenario))
    assert len({json.dumps(fault) for fault in faults}) == len(faults)
    tried = {(kind, f[kind], f["mode"]) for f in faults for kind in PARTS if kind in f}
    for thruster in scenario.vehicle.thrusters.layout:
        assert {("thruster", thruster.id, mode) for mode in MODES["thruster"]} <= tried
        assert ("manifold", thruster.manifold, "lost") in tried
    assert {part for kind, part, mode in tried if mode == "silent"} == set(scenario.sensors)
    assert {mode for kind, _, mode in tried if kind == "sensor"} == set(MODES["sensor"])


@pytest.mark.parametrize(
    ("count", "shares"),
    [(1, [0, 1, 0, 0]), (4, [1, 1, 1, 1]), (10, [1, 5, 3, 1]), (10_000, [54, 2496, 650, 116])],
)
def test_times_are_spread_over_the_phases_and_fall_on_cycles(count, shares):
    times = spread(PHASES, 663.1, count, 0.2)
    counted = Counter(phase for _, phase in times)
    assert [counted[name] for name, _ in PHASES] == shares
    assert (10.8, "braking") in times
    seconds = [time_s for time_s, _ in times]
    assert seconds == sorted(set(seconds)) and seconds[-1] < 663.1
    assert all(round(time_s * 1e9) % 200_000_000 == 0 for time_s in seconds)


@pytest.mark.parametrize(
    ("part", "event", "explained"),
    [
        ({"thruster": 3}, Event(6, "control", "Control isolated thrusters 1, 3, 5."), True),
        ({"thruster": 3}, Event(6, "control", "Thruster 13, on manifold 3, seems dead."), False),
        ({"thruster": 3}, Event(4, "control", "Thruster 3 seems dead."), False),
        ({"thruster": 3}, Event(5, "fault", "Injected in thruster 3: stuck_off."), False),
        ({"sensor": "imu"}, Event(5, "navigation", "Sensor imu is silent."), True),
        ({"sensor": "imu"}, Event(5, "navigation", "Sensor imu_2 is silent."), False),
    ],
)
def test_a_failure_is_explained_only_if_flight_software_names_the_part(part, event, explained):
    mode = "silent" if "sensor" in part else "stuck_off"
    sweep = Sweep(
        faults=[part | {"mode": mode}],
        times=[(5.0, "a")],
        seed=0,
        standing_faults=[],
        engines=1,
        unfaulted_outcome="landed",
        unfaulted_reason="",
    )
    crash = {"run": 0, "succeeded": False, "outcome": "crashed"}
    assert sweep.columns(crash, [event])["unexplained"] is not explained
    for height_m, survived in ((9e3, False), (11e3, True)):
        row = crash | {"outcome": "aborted", "periapsis_m": height_m}
        assert sweep.columns(row, [])["survived"] is survived


def test_each_cell_of_the_map_repeats_its_flight(lander, tmp_path):
    pytest.importorskip("distributed")
    changes = [
        f"phases.descent.name={json.dumps(MARKUP)}",
        "faults=[{at_s: 0, sensor: doppler, mode: nan}]",
    ]
    options = ["--out", "a b", "--times", 2, "--seed", 2, "--workers", 1, "--json"]
    options += ["--only", "imu silent", "--only", "thruster 3", "--only", "engine lost"]
    done = lander("stress", HOP, *(f"--set={change}" for change in changes), *options)
    assert done.returncode == 0, done.stderr
    rows = pandas.read_parquet(tmp_path / "a b" / "runs.parquet")
    assert done.json["cases"] == len(rows) == 2 * len(set(rows.fault))
    assert set(rows.fault[rows.kind == "thruster"]) == {
        "thruster 3: stuck_on",
        "thruster 3: stuck_off",
    }
    assert set(rows.phase) == {MARKUP, "drop"}
    assert done.json["outcomes"] == rows.outcome.value_counts().to_dict()
    assert done.json["unexplained"] == (~rows.succeeded & rows.noticed_s.isna()).sum()
    assert 0 < done.json["succeeded"] < len(rows)
    (tmp_path / "a b" / "report.html").unlink()
    assert lander("report", "a b").returncode == 0
    if not BROWSER:
        pytest.skip("Chromium is not installed")

    from playwright.sync_api import sync_playwright

    failed = rows[~rows.succeeded].iloc[0]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_context(offline=True).new_page()
        page.goto((tmp_path / "a b" / "report.html").as_uri())
        cells = page.locator(".grid td")
        assert cells.count() == len(rows) and MARKUP in page.inner_text(".grid thead")
        colours = cells.evaluate_all("cells => cells.map(cell => cell.style.background)")
        assert colours[failed.run] != colours[rows[rows.succeeded].run.iloc[0]]
        cells.nth(int(failed.run)).click()
        story, command = page.inner_text("#cell span"), page.inner_text("#cell code")
        browser.close()
    assert failed.reason in story
    repeated = lander(*shlex.split(command)[1:], "--engine", "local", "--no-record", "--json").json
    assert (repeated["digest"], repeated["outcome"]) == (failed.digest, failed.outcome)
    assert sum(event["source"] == "fault" for event in repeated["events"]) == 2
