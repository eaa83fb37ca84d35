"""The rows, summary and report of a real campaign."""

import json
import shlex
import shutil

import numpy as np
import pytest
from drops import MARKUP, MOON_G, rows_of

pytest.importorskip("distributed")

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def test_a_drawn_height_gives_the_speed_of_free_fall(reference):
    flown = [row for row in rows_of(reference) if row["error"] is None]
    for row in flown:
        speed = np.sqrt(2 * MOON_G * row["draw.start.altitude_m"])
        assert row["vertical_speed_m_s"] == pytest.approx(speed, rel=1e-3)
        assert row["outcome"] == ("landed" if speed <= 4 else "crashed")
        assert row["miss_east_m"] == pytest.approx(row["draw.errors.position_m.0"], abs=0.01)
    assert {row["outcome"] for row in flown} == {"landed", "crashed"}
    assert {row["draw.faults.0.happens"] for row in flown} == {0, 1}


def test_a_run_that_raises_is_a_failed_row_with_its_error(reference):
    rows = rows_of(reference)
    assert {row["draw.goal.trouble"] for row in rows} == {0, 1}
    for row in rows:
        assert (row["error"] is not None) == row["draw.goal.trouble"]
        if row["error"]:
            assert (row["outcome"], row["succeeded"], row["miss_m"]) == ("aborted", False, None)
            assert "'watched' raised RuntimeError" in row["error"]


def test_the_summary_is_that_of_the_rows(reference):
    rows, summary = rows_of(reference), json.loads((reference / "summary.json").read_text())
    assert summary["succeeded"] == sum(row["outcome"] == "landed" for row in rows)
    assert summary["errors"] == sum(row["draw.goal.trouble"] for row in rows)
    misses = [row["miss_m"] for row in rows if row["error"] is None]
    levels = np.quantile(misses, [0, 0.5, 0.95, 0.99, 1])
    expected = dict(zip(("min", "p50", "p95", "p99", "max"), levels, strict=True))
    assert summary["metrics"]["miss_m"] == pytest.approx(expected)
    assert summary["metrics"]["loop_cpu_s"]["min"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--set", "dispersions.errors.thrust_scal={choice: [0]}"), "did you mean 'thrust_scale'"),
        (("--workers", 1, "--scheduler", ""), "cannot go with --scheduler"),
        (("--set", "environment.gravity={plugin: harmonics, file: no.tab}"), "No such file"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, lander, tmp_path):
    done = lander("campaign", "powered-descent", "--runs", 2, "--out", "out", "--json", *arguments)
    assert done.returncode == 2
    assert message in done.json["error"]
    assert not list(tmp_path.iterdir())


def test_report_writes_either_kind_of_folder_again(home, reference, lander, tmp_path):
    shutil.copytree(reference, tmp_path / "campaign")
    lander("fly", home / "drop.yaml", "--engine", "local", "--out", "flight")
    for folder, heading in (("campaign", "Worst runs"), ("flight", "Altitude and speed")):
        (tmp_path / folder / "report.html").unlink()
        done = lander("report", folder, "--json")
        assert heading in (tmp_path / done.json["report"]).read_text()
    assert lander("report", ".").returncode == 2


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_the_report_draws_offline_keeps_text_as_text_and_repeats_a_run(reference, lander):
    from playwright.sync_api import sync_playwright

    problems, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(offline=True)
        page.set_default_timeout(300_000)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((reference / "report.html").as_uri())
        page.wait_for_selector("#figure-3 .hm image")
        sections = {
            section.locator("h2").inner_text(): section for section in page.locator("section").all()
        }
        assert page.inner_text("h1").startswith(MARKUP)
        assert MARKUP in page.locator(".annotation-text").all_text_contents()
        assert MARKUP in sections["Worst runs"].inner_text()
        assert page.locator("section a[href], section img, section script").count() == 0
        flown = [row for row in rows_of(reference) if row["error"] is None]
        assert sections["Landing ellipse"].locator(".scatterlayer .point").count() == len(flown) + 1
        assert sections["Error tubes"].locator(".js-fill").count() >= 16
        draws = sections["Dispersions that matter most"].locator(".ytick").all_text_contents()
        assert "start.altitude_m" in draws and "errors.thrust_scale" not in draws
        fastest = page.locator("tr", has_text="Vertical speed at its largest")
        command = shlex.split(fastest.locator("td").last.inner_text())
    assert (problems, len(requests)) == ([], 1)
    done = lander(*command[1:], "--engine", "local", "--no-record", "--json")
    highest = max(flown, key=lambda row: row["draw.start.altitude_m"])
    assert done.json["digest"] == highest["digest"]
