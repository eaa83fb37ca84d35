"""The report of one flight or replay, made from its run folder."""

from pathlib import Path
from typing import Any

import numpy as np

from lander_core.assembly.flight_software import site_frame
from lander_core.assembly.timeline import timeline
from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.loading import load_scenario
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import SUCCESSES, Event
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.report import charts
from lander_tools.report.diagnosis import what_went_wrong
from lander_tools.report.page import Figure, Table, Text, Verdict, write_page
from lander_tools.report.site_map import site_maps
from lander_tools.report.tracks import Tracks, read_tracks
from lander_tools.report.trajectory import trajectories
from lander_tools.results.labels import readings
from lander_tools.results.stored import events_of, read_summary

_PROVENANCE = {"engine": "Engine", "digest": "Digest", "lander_version": "Version of Lander"}


def write_report(run_folder: Path) -> Path:
    """Write `report.html` into a run folder, from its scenario, summary and bag."""
    if not (run_folder / "bag").is_dir():
        raise InputError(
            f"{run_folder} has no bag folder; a flight with --no-record has no report."
        )
    scenario = load_scenario(run_folder / "scenario.yaml")
    summary = read_summary(run_folder / "summary.json")
    bag = Bag(run_folder / "bag")
    flight = RecordedFlight(bag)
    tracks = read_tracks(flight, scenario, bag.end_ns / 1e9)
    tracks.events = events_of(summary) if "events" in summary else timeline(flight.events())
    # A flight's own warnings are among its events, if its release kept any.
    told = "outcome" in summary and "events" in summary
    warnings = [] if told else [str(warning) for warning in summary.get("warnings") or ()]
    if "identical" not in summary:  # a replay's warnings say it already
        gaps = filter(None, [bag.incomplete, *flight.holes()])
        warnings[:0] = [f"The recording is incomplete: {gap}." for gap in gaps]
    failed = "outcome" in summary and summary["outcome"] not in SUCCESSES
    blocks: list[Table | Text | Figure | None] = [
        what_went_wrong(tracks.events if told else None, tracks.excursions) if failed else None,
        Text("Warnings", warnings) if warnings else None,
        _result_table(summary) if summary else None,
        _event_table(tracks.events) if tracks.events else None,
    ]
    if len(tracks.poses):
        blocks += _flight_blocks(tracks, scenario, summary)
    verdict = _verdict(summary, scenario)
    return write_page(run_folder / "report.html", scenario.name, filter(None, blocks), verdict)


def _flight_blocks(
    tracks: Tracks, scenario: Scenario, summary: dict[str, Any]
) -> list[Table | Figure | None]:
    planet = scenario.planet
    site = tracks.site_fixed
    lands = site is not None and getattr(scenario.goal.plugin_class, "lands", False)
    frame = site_frame(scenario) if site is None else SiteFrame(planet, site)
    duration_s = summary.get("duration_s")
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
        *(site_maps(tracks, scenario, frame, _commanded_site(summary)) if lands else ()),
    ]


def _commanded_site(summary: dict[str, Any]) -> Array | None:
    """East and north of the site that guidance chose, if that is another."""
    names = [f"{origin}_{axis}_m" for origin in ("miss", "distance") for axis in ("east", "north")]
    if not all(isinstance(summary.get(name), float) for name in names):
        return None
    from_chosen, from_commanded = np.reshape([summary[name] for name in names], (2, 2))
    offset: Array = from_chosen - from_commanded
    return offset if np.linalg.norm(offset) > 1.0 else None


def _verdict(summary: dict[str, Any], scenario: Scenario) -> Verdict:
    if "outcome" in summary:
        outcome = str(summary["outcome"])
        detail = str(summary.get("reason") or scenario.description)
        good = outcome in SUCCESSES
        return Verdict(outcome.replace("_", " ").capitalize(), good, detail)
    if not summary:
        return Verdict("Unfinished", False, "The run was stopped before it had a result.")
    detail = "The sensors and any truth are the recorded ones; all else was computed again."
    if summary["identical"] is None:
        return Verdict("Replayed, with no outputs to compare", True, detail)
    if summary["identical"]:
        return Verdict("Replay identical", True, detail)
    return Verdict(f"Replay differs from {summary.get('first_difference_s')} s", False, detail)


def _result_table(summary: dict[str, Any]) -> Table:
    found = readings(summary)
    rows = [(r.label, r.value, f"{r.limit}: broken" if r.broken else r.limit) for r in found]
    seed = summary.get("seed")
    rows.append(("Seed", "none: the nominal flight" if seed is None else str(seed), ""))
    for name, label in _PROVENANCE.items():
        if name in summary:
            rows.append((label, str(summary[name]), ""))
    broken = {index for index, reading in enumerate(found) if reading.broken}
    return Table("Results", rows, ("", "value", "limit" if summary.get("limits") else ""), broken)


def _event_table(events: list[Event]) -> Table:
    rows = [(n, f"{e.at_s:,.1f}", e.source, e.text) for n, e in enumerate(events, start=1)]
    faults = {index for index, event in enumerate(events) if event.source == "fault"}
    return Table("Events", rows, ("on the plots", "at, s", "source", "what happened"), faults)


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
