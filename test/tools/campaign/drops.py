"""A campaign that drops the vehicle from a drawn height, so every row has a closed form."""

import ctypes
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

BIN = Path(sys.executable).parent
MOON_G = 4.9028e12 / 1_737_400.0**2
MARKUP = '</script><a href="x">&amp;</a><img src=x onerror=alert(1)>'
RUNS = 60
HELD_SEED = 20

SCENARIO = f"""
extends: powered-descent
name: '{MARKUP}'
start: {{altitude_m: 3, speed_m_s: 0, speed_frame: ground, uprange_m: 0, attitude_deg: [0, 90, 0]}}
phases: [{{name: drop, guidance: {{plugin: coast}}}}]
goal: {{plugin: watched}}
faults: [{{at_s: 0, sensor: altimeter, mode: silent, probability: 0.5}}]
dispersions:
  errors.position_m: null
  errors.velocity_m_s: null
  errors.position_m.0: {{normal: {{sigma: 5}}}}
  start.altitude_m: {{uniform: {{low: 1, high: 7}}}}
  goal.trouble: {{choice: [0, 0, 0, 0, 0, 0, 0, 1]}}
"""
# Files beside the plugin let a test hold one run in mid-flight, or stand for an edit of its code.
PLUGIN = f"""
import os, pathlib, time
from lander_sim.goals.landing import Landing

HERE = pathlib.Path(__file__).parent

class Watched(Landing):
    class Params(Landing.Params):
        trouble: int = 0
        lethal_seed: int = -1

    def __init__(self, params, world):
        super().__init__(params, world)
        self.params, self.seed = params, world.seed

    def judge(self, truth):
        if self.seed == {HELD_SEED} and (HERE / "hold").exists():
            (HERE / "hold").unlink()
            (HERE / "pid").write_text(str(os.getpid()))
            (HERE / "pid").rename(HERE / "held")
            time.sleep(600)
        if self.seed == self.params.lethal_seed:
            os._exit(1)
        if self.params.trouble:
            raise RuntimeError({MARKUP!r})
        verdict = super().judge(truth)
        verdict.metrics[{MARKUP!r}] = truth.stamp_ns
        verdict.failure = "Edited." if (HERE / "edited").exists() else verdict.failure
        return verdict
"""


@contextmanager
def started(program, *arguments, **options):
    words = [BIN / program, *map(str, arguments)]
    if sys.platform == "linux":  # it then dies with the tests, even if they are killed
        prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
        options["preexec_fn"] = lambda: prctl(set_parent_death_signal, int(signal.SIGKILL))
    with subprocess.Popen(words, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def campaign_process(home, out, *more, runs=RUNS, **options):
    arguments = ("campaign", home / "drop.yaml", "--runs", runs, "--out", out, "--json", *more)
    return started("lander", *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def rows_of(folder):
    return pytest.importorskip("pyarrow.parquet").read_table(folder / "runs.parquet").to_pylist()
