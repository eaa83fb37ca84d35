"""`--plugin FILE`: a plugin that was never installed."""

from pathlib import Path

import pytest

from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.errors import InputError

ROOT = Path(__file__).parents[2]
HOP = ROOT / "test" / "graph" / "hop.yaml"
LAW = """
from lander_core import params
from lander_core.signals import Demand

class GiveUp:
    class Params(params.Params):
        pass

    def __init__(self, settings, onboard):
        pass

    def step(self, estimate, progress):
        return Demand(estimate.q_inertial_body, abort="version one")
"""
USE = ("--set", "phases.descent.guidance={plugin: give_up}", "--json")


def test_each_class_gets_its_kind_from_its_methods_and_its_name_from_its_own(tmp_path):
    methods = {
        "MyEKF2": "step(self, cycle)",
        "PDGLaw": "step(self, estimate, progress)",
        "Bang": "rate_bounds(self, error)",
        "Greedy": "on_times(self, request)",
        "Dunes": "heights(self, points)",
        "_Base": "heights(self, points)",
    }
    text = "".join(f"class {c}:\n Params = 0\n def {m}: pass\n" for c, m in methods.items())
    file = tmp_path / "mine.py"
    file.write_text("from lander_guidance.coast import Coast\n" + text)
    assert set(load_plugin_files([file]).found) == {
        ("navigation", "my_ekf2"),
        ("guidance", "pdg_law"),
        ("attitude", "bang"),
        ("allocator", "greedy"),
        ("terrain", "dunes"),
    }


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("law.py", "x = 1\ny = x / 0\n", r"law.py:2: ZeroDivisionError"),
        ("law.py", "def (\n", r"SyntaxError.*line 1"),
        ("law.py", "x = 1\n", "holds no plugin"),
        ("law.py", LAW.replace("GiveUp", "Hover"), "Lander already has a guidance plugin 'hover'"),
        ("law.txt", LAW, "ends in .py"),
        ("law.py", None, "cannot be read"),
    ],
)
def test_a_file_that_cannot_serve_is_named(tmp_path, name, text, message):
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_plugin_files([tmp_path / name])


def test_a_scenario_alone_runs_no_file(lander, tmp_path):
    (tmp_path / "give_up.py").write_text("open('ran', 'w')\n" + LAW)
    done = lander("fly", HOP, *USE)
    assert done.returncode == 2 and "--plugin" in done.stderr
    assert not (tmp_path / "ran").exists()
    assert (
        "give_up" in lander("list", "--plugin", "give_up.py", "--json").json["plugins"]["guidance"]
    )


def test_a_campaign_flies_the_file_and_notices_an_edit(lander, tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    (tmp_path / "law.py").write_text(LAW)
    command = ("campaign", HOP, "--out", "c", "--workers", 1, "--plugin", "law.py", *USE)
    assert lander(*command, "--runs", 2).returncode == 0
    rows = parquet.read_table(tmp_path / "c" / "runs.parquet").to_pydict()
    assert rows["reason"] == ["version one"] * 2
    (tmp_path / "law.py").write_text(LAW.replace("one", "two"))
    again = lander(*command, "--runs", 3)
    assert again.returncode == 2 and "law.py has changed" in again.stderr
