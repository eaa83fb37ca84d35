"""The cases of a stress test, and the columns that they add to a campaign's rows."""

import json
import re
import shlex
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict

from lander_core.assembly.unknowns import Fault
from lander_core.scenario import Scenario
from lander_core.signals import Event

SAFE_ORBIT_M = 10_000.0

# By Arrow type.
COLUMNS = {
    "fault": "string",
    "kind": "string",
    "part": "string",
    "mode": "string",
    "by": "double",
    "for_s": "double",
    "at_s": "double",
    "phase": "string",
    "survived": "bool",
    "noticed_s": "double",
    "unexplained": "bool",
    "options": "string",
}


class Sweep(BaseModel):
    """Each fault at each time. The runs go through the times of one fault, and then the next."""

    model_config = ConfigDict(frozen=True)

    faults: tuple[dict[str, Any], ...]  # as in a scenario, but for `at_s`
    times: tuple[tuple[float, str], ...]  # and the phase in which each lies
    seed: int  # of every flight
    standing_faults: tuple[dict[str, Any], ...]  # the scenario's own
    engines: int
    unfaulted_outcome: str
    unfaulted_reason: str

    @property
    def cases(self) -> int:
        return len(self.faults) * len(self.times)

    def case(self, run: int) -> dict[str, Any]:
        fault, time = divmod(run, len(self.times))
        return {"at_s": self.times[time][0], **self.faults[fault]}

    def applied(self, scenario: Scenario, run: int) -> Scenario:
        return scenario.model_copy(update={"faults": (*scenario.faults, Fault(**self.case(run)))})

    def columns(self, row: dict[str, Any], events: Iterable[Event]) -> dict[str, Any]:
        case = self.case(row["run"])
        fault = Fault(**case)
        named = _naming(fault, self.engines)
        noticed = (
            event.at_s
            for event in events
            if event.source != "fault" and event.at_s >= fault.at_s and named.search(event.text)
        )
        noticed_s = next(noticed, None)
        faults = json.dumps([*self.standing_faults, case])
        return {
            "fault": describe(fault),
            "kind": fault.kind,
            "part": str(getattr(fault, fault.kind)),
            "mode": fault.mode,
            "by": fault.by,
            "for_s": fault.for_s,
            "at_s": fault.at_s,
            "phase": self.times[row["run"] % len(self.times)][1],
            "survived": _survived(row),
            "noticed_s": noticed_s,
            "unexplained": not row["succeeded"] and noticed_s is None,
            "options": f"--seed {self.seed} --set {shlex.quote(f'faults={faults}')}",
        }


def describe(fault: Fault) -> str:
    """Such as "sensor imu, gyro: biased by 0.5"."""
    part = f", {fault.part}" if fault.part else ""
    size = "" if fault.by is None else f" by {fault.by:g}"
    span = "" if fault.for_s is None else f" for {fault.for_s:g} s"
    return f"{fault.kind} {getattr(fault, fault.kind)}{part}: {fault.mode}{size}{span}"


def _survived(row: dict[str, Any]) -> bool:
    """Safely down, wherever and with whatever reserve, or else in an orbit that lasts."""
    if row["succeeded"] or row["outcome"] == "missed":
        return True
    if row["outcome"] == "out_of_propellant":
        return bool(row.get("propellant_left_kg", 0.0) > 0.0)
    return bool(row["outcome"] == "aborted" and row.get("periapsis_m", 0.0) > SAFE_ORBIT_M)


def _naming(fault: Fault, engines: int) -> re.Pattern[str]:
    """Finds the faulty part in a text, also in a list such as "thrusters 1, 3 and 5"."""
    name = re.escape(str(getattr(fault, fault.kind)))
    if fault.kind == "sensor":
        pattern = rf"\b{name}\b"
    elif fault.kind == "engine" and engines == 1:
        pattern = r"\bengine\b(?!'s range)"  # saturation is guidance's doing, not the engine's
    else:
        pattern = rf"\b{fault.kind}s? (\d+(, | and ))*{name}\b(?!\.\d)"
    return re.compile(pattern, re.IGNORECASE)
