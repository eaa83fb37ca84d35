"""The flight report: what it holds, and how a real browser shows it."""

import json
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.loading import dump_scenario, load_scenario
from lander_tools.api import fly
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.bags.recorder import Recorder
from lander_tools.report import tracks as reduction
from lander_tools.report.flight import write_report
from lander_tools.report.site_map import site_maps

SCRIPT = "<script>alert(1)</script>"
PHASE = '</script><a href="x">&amp;</a><img src=x onerror=alert(2)>'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def record(folder, scenario, cycles):
    with Recorder(folder / "bag", scenario, 1) as recorder:
        for signals in cycles:
            recorder(*signals)
    (folder / "scenario.yaml").write_text(dump_scenario(scenario))
    return folder


def tracks_of(folder):
    bag = Bag(folder / "bag")
    scenario = load_scenario(folder / "scenario.yaml")
    return reduction.read_tracks(RecordedFlight(bag), scenario, bag.end_ns / 1e9)


@pytest.fixture(scope="module")
def minute():
    scenario, cycles = load_scenario("powered-descent", ["max_duration_s=60"]), []
    fly(scenario, 1, on_cycle=lambda *signals: cycles.append(signals))
    return scenario, cycles


@pytest.fixture(scope="module")
def landing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("landing")
    names = {"name": SCRIPT, "description": SCRIPT, "phases.braking.name": PHASE}
    settings = [f"--set={key}={json.dumps(value)}" for key, value in names.items()]
    command = [Path(sys.executable).with_name("lander"), "fly", "--engine", "local", *settings]
    subprocess.run([*command, "--out", folder], check=True, capture_output=True)
    return folder


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_chromium_draws_the_report_offline_and_shows_names_as_text(landing):
    from playwright.sync_api import sync_playwright

    problems, requests = [], []
    with sync_playwright() as playwright:
        # Without a graphics card, WebGL runs in software.
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_context(offline=True).new_page()
        page.set_default_timeout(300_000)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((landing / "report.html").as_uri())
        page.wait_for_function(
            "() => [...document.querySelectorAll('[id^=figure-]')].every(f => f._fullLayout)"
        )

        def section(heading):
            return page.locator("section", has=page.locator(f"h2:text-is('{heading}')"))

        assert page.title() == page.inner_text("h1") == SCRIPT
        assert page.inner_text("h1 + div") == f"Landed\n{SCRIPT}"
        assert PHASE in section("Phases").inner_text()
        assert PHASE in page.locator(".annotation-text").all_text_contents()
        assert page.locator("section a[href], section img, section script").count() == 0

        lines = {"Throttle and propellant": 3, "Estimation error": 27, "Landing site": 1}
        for heading, count in lines.items():
            paths = section(heading).locator(".scatterlayer path.js-line")
            sizes = paths.evaluate_all("paths => paths.map(path => path.getTotalLength())")
            assert len(sizes) == count and min(sizes) > 100, heading
        assert section("Thruster firing").locator(".heatmaplayer image").count() == 1
        # WebGL plots leave no elements, so count their pixels that are neither white nor grey.
        for heading in ("Trajectory and attitude", "Phase plane"):
            coloured = section(heading).locator("canvas").first.evaluate(COLOURED_PIXELS)
            assert coloured > 300, heading
        browser.close()
    assert problems == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [
        (landing / "report.html").as_uri()
    ]


COLOURED_PIXELS = """source => {
  source.closest('.js-plotly-plot')._fullLayout.scene?._scene.glplot.redraw();
  const copy = new OffscreenCanvas(source.width, source.height).getContext('2d');
  copy.drawImage(source, 0, 0);
  const {data} = copy.getImageData(0, 0, source.width, source.height);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += Math.abs(data[i] - data[i + 2]) > 40;
  return count;
}"""


def test_the_curves_are_those_of_the_flight(minute, tmp_path):
    scenario, cycles = minute
    tracks = tracks_of(record(tmp_path, scenario, cycles))
    truth, _, estimate, guidance, _ = cycles[-1]
    up = truth.position_inertial / np.linalg.norm(truth.position_inertial)
    true, target = (
        Rotation.from_quat(np.roll(q, -1))
        for q in (truth.q_inertial_body, guidance.demand.q_inertial_body)
    )
    expected = {
        "propellant_kg": truth.propellant_kg,
        "error/0/2": up @ (estimate.position_inertial - truth.position_inertial),
        "error/1/1": (estimate.velocity_inertial - truth.velocity_inertial)[2],  # left is north
        "band/1/2": 3 * np.sqrt(up @ estimate.covariance[3:6, 3:6] @ up),
        "pointing/1": (target.inv() * true).as_rotvec(degrees=True)[1],
    }
    for name, value in expected.items():
        assert tracks.curves[name][:, -1] == pytest.approx([59.8, value], rel=1e-3), name
    rate_error = truth.rate_body - (true.inv() * target).apply(guidance.demand.rate_body)
    assert tracks.phase_plane[-1, 4:] == pytest.approx(np.degrees(rate_error))
    on_times_s = sum(command.actuation.on_times_ms for *_, command in cycles) / 1000
    assert on_times_s.any() and tracks.firing_s.sum(axis=1) == pytest.approx(on_times_s)


def test_a_long_flight_keeps_its_peaks_and_costs_no_more(minute, tmp_path, monkeypatch):
    """Shrinking the report's resolution makes a flight of a few thousand cycles a long one."""
    scenario, cycles = minute
    monkeypatch.setattr(reduction, "GROUPS", 50)
    monkeypatch.setattr(reduction, "POSES", 100)
    monkeypatch.setattr(reduction, "_BLOCK", 100)
    monkeypatch.setattr("lander_tools.bags.flight.WINDOW_CYCLES", 20)

    def stretched(count):
        for index in range(count):
            truth, cycle, estimate, guidance, command = (
                replace(signal, stamp_ns=200_000_000 * index) for signal in cycles[index % 300]
            )
            estimate.time_s = 0.2 * index
            if index == 123:
                estimate.position_inertial = truth.position_inertial * 1.01
            yield truth, cycle, estimate, guidance, command

    peaks, points = [], []
    for count in (200, 2000):
        folder = record(tmp_path / str(count), scenario, stretched(count))
        tracemalloc.start()
        tracks = tracks_of(folder)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        points.append(sum(curve.size for curve in tracks.curves.values()) + tracks.poses.size)
        assert tracks.curves["error/0/2"][1].max() == pytest.approx(17_525, abs=5)
        assert tracks.within_three_sigma[0, 2] == pytest.approx(1 - 1 / count)
    # The extra 1,800 cycles are 4 MB of messages.
    assert peaks[1] < peaks[0] + 500_000 and points[1] < 1.1 * points[0]


def test_a_stopped_flight_has_a_report_that_says_so(minute, tmp_path):
    scenario, cycles = minute
    for count in (0, 1):
        page = write_report(record(tmp_path / str(count), scenario, cycles[:count]))
        assert "<strong>Unfinished</strong>" in page.read_text("utf-8")


@pytest.mark.parametrize("text", ["{", "[]", '{"outcome": "landed", "format": 2}'])
def test_a_bad_summary_gets_a_message(minute, tmp_path, text):
    folder = record(tmp_path, minute[0], minute[1][:2])
    (folder / "summary.json").write_text(text)
    with pytest.raises(InputError, match=r"summary\.json"):
        write_report(folder)


def test_the_hazard_maps_lie_on_the_ground_that_was_scanned(tmp_path):
    scenario = load_scenario("hover-landing")
    with Recorder(tmp_path / "bag", scenario, 1) as recorder:
        result = fly(scenario, 1, on_cycle=recorder)
    (tmp_path / "scenario.yaml").write_text(dump_scenario(scenario))
    tracks = tracks_of(tmp_path)
    maps = site_maps(tracks, scenario, SiteFrame(scenario.planet, tracks.site_fixed))
    assert len(maps) == 2
    for figure in maps:
        picture, _, site, last = figure.figure["data"]
        row, column = (np.abs(picture[axis] - site[axis][0]).argmin() for axis in "yx")
        assert picture["z"][row, column] <= 1.0 < np.nanmax(picture["z"])
    # The simulator scores the miss against the true ground, which navigation places far off.
    miss = [result.metrics["miss_east_m"], result.metrics["miss_north_m"]]
    assert [last["x"][0], last["y"][0]] == pytest.approx(miss, abs=0.2)
    assert write_report(tmp_path).stat().st_size < 10_000_000
