"""Fly a landing into one kind of trouble many times, and count how the flights end.

Usage: python benchmarks/studies/fallbacks.py SCENARIO TROUBLE FLIGHTS

A flight survives if it is landed, missed, or aborted in an orbit above 10 km. Each that does not is
printed with the command that repeats it.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable

import numpy as np

from lander_core.signals import Result
from lander_tools.api import fly

Trouble = Callable[[np.random.Generator, Result], str]


def retarget(random: np.random.Generator, nominal: Result) -> str:
    """From 10 m to 1,000 km. Half are along the track, and half come in the last 200 s."""
    size = 10 ** random.uniform(1, 6)
    bearing = random.choice([0, math.pi, *random.uniform(0, math.tau, 2)])
    at_s = nominal.duration_s - random.uniform(0, random.choice([200, nominal.duration_s]))
    east, north = size * math.cos(bearing), size * math.sin(bearing)
    return f"retargets=[{{at_s: {at_s:.0f}, east_m: {east:.0f}, north_m: {north:.0f}}}]"


def fault(what: str, share_of_braking: float | None = None) -> Trouble:
    """At any time after braking has begun, or within this first share of it."""

    def draw(random: np.random.Generator, nominal: Result) -> str:
        names, starts = zip(*nominal.phase_starts_s, strict=True)
        began_s, ended_s = starts[names.index("braking") :][:2]
        span_s = (ended_s - began_s) * share_of_braking if share_of_braking else None
        at_s = random.uniform(0, span_s or nominal.duration_s - began_s)
        return f"faults=[{{phase: braking, at_s: {at_s:.0f}, {what}}}]"

    return draw


TROUBLES = {
    "retarget": retarget,
    "altimeter": fault("sensor: altimeter, mode: silent"),
    "strong": fault("engine: 1, mode: scaled, by: 1.15"),
    "weak": fault("engine: 1, mode: scaled, by: 0.9"),
    "stuck": fault("engine: 1, mode: stuck"),
    "outage": fault("engine: 1, mode: lost, for_s: 8", share_of_braking=0.5),
}


def main(scenario: str, trouble: str, flights: str) -> None:
    random, nominal, endings = np.random.default_rng(0), fly(scenario), Counter[str]()
    for seed in range(1, int(flights) + 1):
        override = TROUBLES[trouble](random, nominal)
        result = fly(scenario, seed, [override])
        in_orbit = result.outcome == "aborted" and result.metrics.get("periapsis_m", 0) > 10_000
        ending = "in orbit" if in_orbit else result.outcome
        endings[ending] += 1
        if ending not in ("landed", "missed", "in orbit"):
            print(f"lander fly {scenario} --seed {seed} --set '{override}'  # {result.reason}")
    print(f"{scenario}, {trouble}:", ", ".join(f"{n} {name}" for name, n in endings.most_common()))


if __name__ == "__main__":
    main(*sys.argv[1:])
