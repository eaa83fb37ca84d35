"""Choosing the faults of a stress test, from the table of modes, and their times."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from lander_core.assembly.fault_modes import MODES, PARTS
from lander_core.assembly.unknowns import Fault
from lander_core.errors import InputError
from lander_core.scenario import Scenario
from lander_core.signals import Result
from lander_tools.stress.sizes import variants
from lander_tools.stress.sweep import Sweep, describe

DEFAULT_TIMES = 10


def plan_sweep(
    scenario: Scenario, seed: int, unfaulted: Result, times: int | None, only: Sequence[str]
) -> Sweep:
    """A faulty flight is the same as the `unfaulted` one up to its fault, so the times hold."""
    count = times or max(DEFAULT_TIMES, len(unfaulted.phase_starts_s))
    return Sweep(
        faults=tuple(_chosen(list(single_faults(scenario)), only)),
        times=spread(
            unfaulted.phase_starts_s, unfaulted.duration_s, count, scenario.vehicle.cycle_s
        ),
        seed=seed,
        standing_faults=tuple(
            {"at_s": fault.at_s} | fault.model_dump(mode="json", exclude_defaults=True)
            for fault in scenario.faults
        ),
        engines=len(scenario.vehicle.main_engines),
        unfaulted_outcome=unfaulted.outcome,
        unfaulted_reason=unfaulted.reason,
    )


def single_faults(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Each mode of each part, where the scenario allows it."""
    layout = scenario.vehicle.thrusters.layout
    parts: dict[str, Sequence[int | str]] = {
        "sensor": list(scenario.sensors),
        "engine": range(1, len(scenario.vehicle.main_engines) + 1),
        "manifold": sorted({thruster.manifold for thruster in layout}),
        "thruster": [thruster.id for thruster in layout],
    }
    for kind in reversed(PARTS):
        for part in parts[kind]:
            for mode, size in MODES[kind].items():
                for keys in variants(scenario, kind, part, mode):
                    fault = {kind: part, "mode": mode, **keys}
                    if size and "by" not in keys and _allowed(scenario, fault | {"by": 1.0}):
                        text = f"No size is known for {kind} {part}: {mode}, so it is left out."
                        warnings.warn(text, stacklevel=2)
                    elif _allowed(scenario, fault):
                        yield fault


def spread(
    starts_s: Sequence[tuple[str, float]], end_s: float, count: int, cycle_s: float
) -> tuple[tuple[float, str], ...]:
    """Times and their phases. Each phase's are evenly spaced, and the first is at its start.

    Every phase gets one before any gets two, the longest first. The rest go by the square root of
    the length, since the short phases near the ground are the delicate ones.
    """
    ends_s = [start_s for _, start_s in starts_s[1:]] + [end_s]
    cycles = [
        max(math.ceil((stop_s - start_s) / cycle_s - 1e-6), 1)
        for (_, start_s), stop_s in zip(starts_s, ends_s, strict=True)
    ]
    shares = [0] * len(cycles)
    for _ in range(min(count, sum(cycles))):
        with_room = (index for index, share in enumerate(shares) if share < cycles[index])
        neediest = max(with_room, key=lambda i: (not shares[i], cycles[i] / (shares[i] + 0.5) ** 2))
        shares[neediest] += 1
    return tuple(
        (round(start_s + cycle_s * (length * step // share), 9), name)
        for (name, start_s), length, share in zip(starts_s, cycles, shares, strict=True)
        for step in range(share)
    )


def _chosen(faults: list[dict[str, Any]], only: Sequence[str]) -> list[dict[str, Any]]:
    """Those whose description has all the words of any of these texts."""
    if not faults:
        raise InputError("The scenario has no sensor, engine or thruster that could fail.")
    described = [describe(Fault(at_s=0.0, **fault)) for fault in faults]
    matches = {text: [_words(text) <= _words(own) for own in described] for text in only}
    for text, matched in matches.items():
        if not any(matched):
            raise InputError(f"--only: no fault matches '{text}'. They read like '{described[0]}'.")
    return [f for i, f in enumerate(faults) if not only or any(m[i] for m in matches.values())]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w.-]+", text))


def _allowed(scenario: Scenario, fault: dict[str, Any]) -> bool:
    try:
        Scenario.model_validate(
            dict(scenario) | {"faults": [{"at_s": 0.0, **fault}], "dispersions": {}}
        )
    except ValidationError:
        return False
    return True
