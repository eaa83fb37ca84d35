"""A flight as supervised node processes."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from lander_core.signals import Event, Limit, Result
from lander_ros import graph
from lander_tools.engines.ros.availability import require_ros
from lander_tools.engines.ros.processes import supervised
from lander_tools.engines.ros.watch import POLL_S

OnProgress: TypeAlias = Callable[[float, str, float, float], None]


def fly(
    scenario_file: Path,
    seed: int | None,
    rate: float | None,
    bag: Path | None,
    on_progress: OnProgress,
) -> tuple[Result, float]:
    """The result, and the CPU time of the cycles summed over the four nodes.

    `on_progress` gets the time, phase, altitude and ground speed, some ten times a second.
    """
    return outcome(fly_and_report(scenario_file, seed, rate, bag, on_progress))


def fly_and_report(
    scenario_file: Path,
    seed: int | None,
    rate: float | None,
    bag: Path | None,
    on_progress: OnProgress,
) -> dict[graph.Role, dict[str, Any]]:
    """Each node's last report."""
    require_ros()
    own: dict[graph.Role, dict[str, object]] = {graph.SIMULATOR: {"rate": rate or 0.0}}
    own |= {role: {"use_sim_time": True} for role in graph.FLIGHT_SOFTWARE}
    if bag:
        own[graph.RECORDER] = {"bag": str(bag.absolute())}
    common = graph.common_parameters(scenario_file, seed, tuple(own))
    with supervised(tuple(own)) as nodes:
        for role, parameters in own.items():
            nodes.start(role, common | parameters)
        over = False
        while not over:
            time.sleep(POLL_S)
            over = nodes.check()
            if progress := nodes.watch.report(graph.SIMULATOR).pop("progress", None):
                on_progress(*progress)
        nodes.stop()
        return {role: nodes.watch.report(role) for role in own}


def outcome(reports: dict[graph.Role, dict[str, Any]]) -> tuple[Result, float]:
    """The result and the loop's CPU time, from the nodes' last reports."""
    fields = reports[graph.SIMULATOR]["result"]
    result = Result(**fields)
    result.events = [Event(**event) for event in fields["events"]]
    result.limits = {name: Limit(**limit) for name, limit in fields["limits"].items()}
    result.phase_starts_s = [(name, start_s) for name, start_s in result.phase_starts_s]
    return result, sum(report.get("cpu_s", 0.0) for report in reports.values())
