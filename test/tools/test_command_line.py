"""The commands as real processes: their output, their folders and their exit status."""

import csv
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

QUICK = ("--engine", "local", "--no-record")
SHORT = (*QUICK, "--set", "max_duration_s=2")
SCENARIOS = {
    *("powered-descent", "hover-landing", "pinpoint-landing", "apollo-11", "hop"),
    *("orel-forward", "orel-reverse", "orel-polar", "orel-slew"),
    *("atmospheric-burn", "volga-deployment"),
}


def test_fly_gives_the_promised_fields_and_never_overwrites(lander, tmp_path):
    done = lander("fly", *QUICK, "--seed", 3, "--out", "run", "--json")
    assert (done.returncode, done.json["outcome"], done.json["engine"]) == (0, "landed", "local")
    assert done.json.keys() >= {
        *("name", "cycles", "duration_s", "propellant_kg", "digest", "loop_cpu_s"),
        *("miss_m", "vertical_speed_m_s", "horizontal_speed_m_s", "tilt_deg"),
    }
    assert sorted(os.listdir(tmp_path / "run")) == ["scenario.yaml", "summary.json"]
    saved = (tmp_path / "run/summary.json").read_text()
    assert json.loads(saved) | {"folder": "run"} == done.json

    again = lander("fly", *QUICK, "--out", "run")
    assert (again.returncode, (tmp_path / "run/summary.json").read_text()) == (2, saved)

    repeated = lander("fly", "run/scenario.yaml", *QUICK, "--seed", 3, "--rate", 5000)
    assert repeated.stdout.startswith("powered-descent: landed")
    assert done.json["digest"] in repeated.stdout


def test_a_bad_scenario_exits_2_with_file_line_key_and_expectation(lander, tmp_path):
    (tmp_path / "bad.yaml").write_text(
        "extends: powered-descent\nvehicle:\n  propellant_kg: full\n"
    )
    message = "bad.yaml:3: vehicle.propellant_kg: expected a number, got 'full'"
    for command in ("fly", "check", "show"):
        done = lander(command, "bad.yaml", "--json")
        assert (done.returncode, done.stderr.strip(), done.json["error"]) == (2, message, message)
    assert os.listdir(tmp_path) == ["bad.yaml"]


@pytest.mark.parametrize(
    "arguments",
    [("--rate", "0"), ("--seed", "-1"), ("--engine", "warp"), ("powered-decent",), ("--sed", "1")],
)
def test_bad_arguments_exit_2_and_still_give_json(arguments, lander):
    done = lander("fly", *arguments, "--json")
    assert (done.returncode, done.json["exit_status"]) == (2, 2)


def test_input_that_a_plugin_refuses_leaves_the_folder_free(lander, tmp_path):
    done = lander("fly", *QUICK, "--out", "run", "--set", "vehicle.engine=null")
    assert (done.returncode, os.listdir(tmp_path / "run")) == (2, [])
    assert "vehicle.engine" in done.stderr


def test_too_little_propellant_exits_1(lander):
    done = lander("fly", *QUICK, "--set", "vehicle.propellant_kg=3000", "--json")
    assert (done.returncode, done.json["outcome"]) == (1, "aborted")
    assert done.json["reason"].startswith("Too little propellant")
    assert (done.json["propellant_kg"], done.stderr) == (0, "")


def test_a_name_stays_text_in_paths_and_on_the_terminal(lander, tmp_path):
    done = lander("fly", *SHORT, "--set", r'name="../../[red]\e[2J x"')
    assert done.stdout.startswith(r"../../[red]\x1b[2J x: aborted")
    (folder,) = (tmp_path / "runs").iterdir()
    assert folder.name.startswith("red-2J-x-")


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [Path(sys.executable).with_name("lander"), "fly", *SHORT, "--rate", "2"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=theirs, stderr=theirs):
        seen = b""
        while b"Saved in" not in seen and b"Traceback" not in seen:
            seen += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert all(word in seen for word in (b"approach", b"altitude", b"15,000", b"speed", b"1,687"))


def test_list_names_the_scenarios_without_importing_the_numerics(lander):
    done = lander("list", "--json", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert set(done.json["scenarios"]) == SCENARIOS
    assert all(done.json["scenarios"].values())
    assert {"strapdown", "unaided", "aided"} <= set(done.json["plugins"]["navigation"])
    assert not any(heavy in done.stderr for heavy in ("numba", "scipy", "pydantic"))


def test_help_describes_each_command_in_full(lander):
    assert "..." not in lander("--help", env={"COLUMNS": "80"}).stdout.split("Commands:")[1]


def test_show_prints_what_fly_accepts(lander, tmp_path):
    (tmp_path / "shown.yaml").write_text(lander("show", "powered-descent").stdout)
    digests = [
        lander("fly", *name, *SHORT, "--json").json["digest"] for name in (["shown.yaml"], [])
    ]
    assert digests[0] == digests[1]


def test_check_reports_the_weakest_channels(lander, tmp_path):
    report = lander("check", "orel-forward", "--json").json["authority"]
    assert report["manifolds"]["1"]["force_n"] == pytest.approx(442, abs=1)
    assert len(report["failures"]) == 30
    (tmp_path / "one.csv").write_text("id;x_m;y_m;z_m;dir_x;dir_y;dir_z\n1;0;0,5;0;1;0;0\n")
    assert "a channel is lost" in lander("check", "one.csv").stdout


def test_design_saves_its_history_and_exits_1_when_infeasible(lander, tmp_path):
    (tmp_path / "case.yaml").write_text("mode: cubic\nstep_s: 1")
    done = lander("design", "approach", "case.yaml", "--out", "plan", "--json")
    assert (done.returncode, done.json["feasible"]) == (0, True)
    assert done.json["time_to_go_s"] == pytest.approx(202.17, abs=0.01)
    last = list(csv.DictReader((tmp_path / "plan/history.csv").read_text().splitlines()))[-1]
    assert float(last["z_m"]) == pytest.approx(2000, abs=0.1)
    assert "thrust_n" in (tmp_path / "plan/plot.html").read_text()

    done = lander("design", "approach", "--set", "mass_kg=1.5e3", "--json")
    assert (done.returncode, done.json["feasible"]) == (1, False)
    assert "needs" in done.json["reason"]


def test_a_flight_imports_no_solver_that_it_does_not_use(lander):
    done = lander("fly", *SHORT, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "scipy.optimize" not in done.stderr
    assert "lander_design.mission" in done.stderr
