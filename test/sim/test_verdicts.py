"""A goal judges by what the user asked for, whatever guidance makes of it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lander_core.assembly.timeline import MAX_EVENTS, timeline
from lander_core.loading import load_scenario
from lander_core.signals import Event, Limit
from lander_tools.api import fly

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
MOON_M = 1_737_400.0
DROP = (
    "phases=[{name: drop, guidance: {plugin: coast}}]",
    "start={altitude_m: 2, speed_m_s: 0, speed_frame: ground, attitude_deg: [0, 90, 0]}",
)
CHEATS = """
from lander_core import params
from lander_core.signals import Demand, Site

class MoveTheSite:
    Params = params.Params

    def __init__(self, settings, onboard):
        pass

    def step(self, estimate, progress):
        position, _ = progress.site_frame.state(estimate)
        below = progress.site_frame.point_fixed(position * [1, 1, 0])
        return Demand(estimate.q_inertial_body, site=Site(below))

class StayPut(MoveTheSite):
    class Params(params.Params):
        attitude_deg: params.Triple

    def step(self, estimate, progress):
        return Demand(estimate.q_inertial_body, done=progress.phase_time_s > 2)
"""


@pytest.fixture
def cheats(tmp_path):
    (tmp_path / "cheats.py").write_text(CHEATS)
    info = tmp_path / "cheats-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: cheats\nVersion: 1\n")
    entries = "[lander.guidance]\nmove = cheats:MoveTheSite\nstay = cheats:StayPut\n"
    (info / "entry_points.txt").write_text(entries)
    return {"PYTHONPATH": str(tmp_path)}


def test_a_plugin_that_moves_the_site_under_itself_has_missed(lander, cheats):
    changes = [DROP[1], "start.uprange_m=7000", "phases=[{name: a, guidance: {plugin: move}}]"]
    options = [word for change in changes for word in ("--set", change)]
    done = lander("fly", "--engine", "local", "--no-record", "--json", *options, env=cheats)
    assert (done.returncode, done.json["outcome"]) == (1, "missed")
    assert done.json["miss_m"] < 1.0
    assert done.json["distance_m"] == pytest.approx(7000, abs=0.1)
    assert done.json["limits"]["distance_m"] == {"max": 1000}
    assert any("moved the site by 7,000 m" in event["text"] for event in done.json["events"])


def test_a_plugin_that_calls_its_own_attitude_the_target_has_failed(lander, cheats):
    phases = "phases=[{name: a, guidance: {plugin: stay, attitude_deg: [30, 0, 0]}}]"
    options = ("--engine", "local", "--no-record", "--json", "--set", phases)
    done = lander("fly", "orel-slew", *options, env=cheats)
    assert done.json["outcome"] == "aborted"
    assert done.json["final_attitude_error_deg"] == pytest.approx(30, abs=0.5)


def test_the_goal_may_name_the_velocity_change_and_attitude_itself():
    idle = "phases=[{name: a, guidance: {plugin: coast}, until: {time_s: 1}}]"
    asked = "goal={delta_v_m_s: [3, 0, 4], attitude_deg: [0, 10, 0]}"
    result = fly("orel-slew", overrides=[idle, asked])
    assert result.outcome == "aborted"
    assert result.metrics["delta_v_error_m_s"] == pytest.approx(5, abs=0.01)
    assert result.metrics["final_attitude_error_deg"] == pytest.approx(10, abs=0.5)


def test_a_burn_that_is_left_running_has_not_ended_at_its_target():
    loose = "goal={max_speed_error_m_s: 1000, max_path_angle_error_deg: 10}"
    result = fly("atmospheric-burn", overrides=[loose, "phases.burn.until.time_s=5"])
    assert result.outcome == "aborted"
    assert "engine still giving" in result.reason


def test_contact_has_its_coordinates_and_its_distance_along_the_surface():
    site = "site={latitude_deg: -60, longitude_deg: 200}"
    result = fly(overrides=[*DROP, site, "start={uprange_m: 300000, heading_deg: 0}"])
    latitude = -60 - math.degrees(300_000 / MOON_M)
    assert result.outcome == "missed"
    assert result.metrics["latitude_deg"] == pytest.approx(latitude, abs=1e-5)
    assert result.metrics["longitude_deg"] == pytest.approx(-160, abs=1e-5)
    assert result.metrics["distance_m"] == pytest.approx(300_000, abs=0.1)
    assert result.metrics["distance_north_m"] == pytest.approx(-300_000, abs=0.1)
    assert "periapsis_m" not in result.metrics


def test_the_last_retarget_before_contact_is_the_commanded_site():
    given = "retargets=[{at_s: 1, east_m: 30}, {at_s: 0, east_m: 900}, {at_s: 60, east_m: 5}]"
    result = fly(overrides=[*DROP, "start.uprange_m=0", given])
    assert result.metrics["distance_east_m"] == pytest.approx(-30, abs=0.01)


def test_a_dispersed_site_and_retarget_are_the_goals_too():
    drawn = (
        "dispersions={site.latitude_deg: {uniform: {low: 20, high: 40}}, "
        "retargets.0.north_m: {uniform: {low: 2, high: 3}}}"
    )
    result = fly(HOP, seed=1, overrides=["retargets=[{at_s: 0}]", drawn])
    assert result.metrics["latitude_deg"] > 20
    assert result.metrics["distance_m"] == pytest.approx(result.metrics["miss_m"], abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        (["start.uprange_m=0"], "out_of_propellant"),
        (["start.uprange_m=2000"], "missed"),
        (["start={uprange_m: 2000, altitude_m: 20}"], "crashed"),
    ],
)
def test_the_gravest_failure_names_the_outcome(changes, outcome):
    result = fly(overrides=[*DROP, "goal.min_propellant_kg=1e6", "plan.refuse=false", *changes])
    assert result.outcome == outcome
    assert "propellant_left_kg" in result.reason
    assert result.limits["propellant_left_kg"] == Limit("min", 1e6)
    loaded = load_scenario("powered-descent").vehicle.propellant_kg
    assert result.metrics["propellant_left_kg"] == pytest.approx(loaded - result.propellant_kg)


def test_periapsis_is_that_of_vis_viva():
    radius, speed, gm = MOON_M + 100_000, 1615.0, 4.9028e12
    start = f"start={{altitude_m: 100000, speed_m_s: {speed}}}"
    drift = "phases=[{name: a, guidance: {plugin: coast, hold_attitude: false}}]"
    result = fly(overrides=[start, drift, "max_duration_s=20"])
    axis = 1 / (2 / radius - speed**2 / gm)
    assert result.metrics["periapsis_m"] == pytest.approx(2 * axis - radius - MOON_M, abs=0.1)


def test_a_failed_thruster_is_told_as_injected_and_as_noticed():
    faults = "faults=[{at_s: 1, thruster: 3, mode: stuck_on}, {at_s: 99, manifold: 1, mode: lost}]"
    injected, *noticed = fly(HOP, overrides=[faults]).events
    assert injected == Event(1.0, "fault", "Injected in thruster 3: stuck_on.")
    assert "fault" not in {event.source for event in noticed}
    assert any(e.source == "control" and "Thruster 3," in e.text for e in noticed)


def test_runs_of_like_events_are_merged_but_parts_are_kept_apart():
    moves = [Event(t, "guidance", f"Moved by {t + 1:.1f} m.") for t in (0.0, 4.0, 8.0, 30.0)]
    parts = [Event(2.0, "control", f"Thruster {n} seems dead.") for n in (1, 2)]
    merged = timeline([*parts, *moves])
    assert merged == timeline([*moves, *parts])
    assert merged == [
        replace(moves[0], text="Moved by 1.0 m. (3 times, until 8.0 s. The last: Moved by 9.0 m.)"),
        *parts,
        moves[3],
    ]


def test_a_flood_of_events_is_cut_short_and_says_so():
    merged = timeline(Event(at_s, "guidance", "Again.") for at_s in 60.0 * np.arange(600))
    assert len(merged) == MAX_EVENTS + 1
    assert merged[-1].text.startswith("100 later events")
