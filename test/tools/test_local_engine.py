"""What the compiled loop must not take away."""

import copy
import signal
import time
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from lander_tools.api import fly

TESTS = Path(__file__).parents[1]
HOP = TESTS / "graph/hop.yaml"


def test_a_flight_lands_without_numba_as_it_does_with_it(lander, without):
    plain = lander("fly", HOP, "--engine=local", "--seed=1", "--json", env=without("numba"))
    assert plain.returncode == 0, plain.stderr
    compiled = fly(HOP, seed=1)
    assert plain.json["cycles"] == compiled.cycles
    assert plain.json["propellant_kg"] == pytest.approx(compiled.propellant_kg, rel=1e-6)


def test_what_an_observer_was_handed_never_changes():
    handed, copies = [], []

    def keep(*signals):
        handed.append(signals)
        copies.append(copy.deepcopy(signals))

    fly(HOP, seed=1, on_cycle=keep)
    assert len({truth.altitude_m for truth, *_ in handed}) == len(handed) > 50
    for signals, as_they_were in zip(handed, copies, strict=True):
        np.testing.assert_equal(*([asdict(s) for s in each] for each in (signals, as_they_were)))


def test_a_signal_is_heard_in_the_midst_of_a_long_flight():
    """A hundred days take the loop minutes. The alarm must end the flight, not wait for it."""
    endless = ["phases=[{name: wait, guidance: {plugin: coast}}]", "max_duration_s=8e6"]
    fly("orel-slew", overrides=[endless[0], "max_duration_s=1"])  # compiles
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    began = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        with pytest.raises(KeyboardInterrupt):
            fly("orel-slew", overrides=endless)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert time.process_time() - began < 30


def test_every_public_name_imports():
    for name in (TESTS / "fixtures/public-names.txt").read_text().split():
        module, _, member = name.rpartition(".")
        assert hasattr(import_module(module), member), name
