"""The report of one flight or replay, made from its run folder."""

import json
from pathlib import Path
from typing import Any

from lander_core.assembly.flight_software import site_frame
from lander_core.errors import InputError
from lander_core.files.text import read_text
from lander_core.frames import SiteFrame
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.report import charts
from lander_tools.report.page import Figure, Table, Text, Verdict, write_page
from lander_tools.report.site_map import site_maps
from lander_tools.report.tracks import Tracks, read_tracks
from lander_tools.report.trajectory import trajectories

_SHOWN_ELSEWHERE = ("format", "name", "outcome", "reason", "phases", "warnings")


def write_report(run_folder: Path) -> Path:
    """Write `report.html` into a run folder, from its scenario, summary and bag."""
    if not (run_folder / "bag").is_dir():
        raise InputError(
            f"{run_folder} has no bag folder; a flight with --no-record has no report."
        )
    scenario = load_scenario(run_folder / "scenario.yaml")
    summary = _read_summary(run_folder / "summary.json")
    bag = Bag(run_folder / "bag")
    tracks = read_tracks(RecordedFlight(bag), scenario, bag.end_ns / 1e9)
    warnings = [str(warning) for warning in summary.get("warnings") or ()]
    if bag.incomplete:
        warnings.insert(0, f"The recording is incomplete: {bag.incomplete}.")
    blocks: list[Table | Text | Figure | None] = [
        Text("Warnings", warnings) if warnings else None,
        Table("Results", _result_rows(summary)) if summary else None,
    ]
    if len(tracks.poses):
        blocks += _flight_blocks(tracks, scenario, summary.get("duration_s"))
    verdict = _verdict(summary, scenario)
    return write_page(run_folder / "report.html", scenario.name, filter(None, blocks), verdict)


def _flight_blocks(
    tracks: Tracks, scenario: Scenario, duration_s: object
) -> list[Table | Figure | None]:
    planet = scenario.planet
    site = tracks.site_fixed
    lands = site is not None and getattr(scenario.goal.plugin_class, "lands", False)
    frame = site_frame(scenario) if site is None else SiteFrame(planet, site)
    end_s = duration_s if isinstance(duration_s, float) else float(tracks.poses[-1, 0])
    return [
        *trajectories(tracks, planet, frame, lands),
        _phase_table(tracks, end_s) if tracks.phases else None,
        charts.motion(tracks),
        charts.propulsion(tracks),
        charts.estimation(tracks),
        charts.pointing(tracks),
        charts.phase_plane(tracks),
        charts.firing(tracks, scenario),
        *(site_maps(tracks, scenario, frame) if lands else ()),
    ]


def _read_summary(path: Path) -> dict[str, Any]:
    """A flight that was stopped has none."""
    if not path.exists():
        return {}
    text = read_text(path)
    if text.guessed:
        raise InputError(f"{path} is in a legacy code page; save it as UTF-8.")
    try:
        summary = json.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(summary, dict) or not {"outcome", "identical"} & summary.keys():
        raise InputError(f"{path} is not the summary of a flight or a replay.")
    if not isinstance(summary.get("warnings") or [], list):
        raise InputError(f"{path}: warnings: expected a list.")
    if summary.get("format", 1) not in (1, "1"):
        raise InputError(f"{path} has format {summary['format']}, which needs a later release.")
    return summary


def _verdict(summary: dict[str, Any], scenario: Scenario) -> Verdict:
    if "outcome" in summary:
        outcome = str(summary["outcome"])
        detail = str(summary.get("reason") or scenario.description)
        good = outcome in ("landed", "completed")
        return Verdict(outcome.replace("_", " ").capitalize(), good, detail)
    if not summary:
        return Verdict("Unfinished", False, "The run was stopped before it had a result.")
    detail = "The sensors and any truth are the recorded ones; all else was computed again."
    if summary["identical"] is None:
        return Verdict("Replayed, with no outputs to compare", True, detail)
    if summary["identical"]:
        return Verdict("Replay identical", True, detail)
    return Verdict(f"Replay differs from {summary.get('first_difference_s')} s", False, detail)


def _result_rows(summary: dict[str, Any]) -> list[list[object]]:
    """Names and values, two pairs to a row."""
    pairs: list[tuple[str, object]] = []
    for name, value in summary.items():
        if isinstance(value, dict) and name not in _SHOWN_ELSEWHERE:
            pairs += [(f"{name}.{part}", inner) for part, inner in value.items()]
        elif name not in _SHOWN_ELSEWHERE:
            pairs.append((name, "none" if value is None else value))
    half = (len(pairs) + 1) // 2
    return [[cell for pair in pairs[row::half] for cell in pair] for row in range(half)]


def _phase_table(tracks: Tracks, end_s: float) -> Table:
    ends = [start for _, start in tracks.phases[1:]] + [end_s]
    rows = [
        (name, f"{start:,.1f}", f"{end - start:,.1f}", f"{altitude:,.1f}", f"{speed:,.2f}")
        for (name, start), end, (altitude, speed) in zip(
            tracks.phases, ends, tracks.phase_entries, strict=True
        )
    ]
    columns = ("phase", "starts, s", "lasts, s", "from altitude, m", "from ground speed, m/s")
    return Table("Phases", rows, columns)
