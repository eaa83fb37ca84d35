"""A flight, or a replay's flight software, as supervised node processes."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from lander_core.errors import InputError
from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance, Result
from lander_ros import graph
from lander_ros.heartbeat import Heartbeat
from lander_tools.engines.ros.availability import unavailable
from lander_tools.engines.ros.processes import supervised
from lander_tools.engines.ros.watch import POLL_S

Outputs: TypeAlias = tuple[Estimate, Guidance | None, Command | None]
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
    _require_ros()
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
    result = Result(**reports[graph.SIMULATOR]["result"])
    result.phase_starts_s = [(name, start_s) for name, start_s in result.phase_starts_s]
    return result, sum(report.get("cpu_s", 0.0) for report in reports.values())


@contextmanager
def flight_nodes(
    scenario: Scenario, seed: int | None, navigation_only: bool
) -> Iterator[Callable[[Cycle], Outputs]]:
    """A replay's engine: each step publishes a cycle and waits for the nodes' answers."""
    _require_ros()
    from lander_ros.process import ros_context
    from lander_tools.engines.ros.player import Player

    roles = (graph.NAVIGATION,) if navigation_only else graph.FLIGHT_SOFTWARE
    with supervised(roles) as nodes:
        file = nodes.folder / "scenario.yaml"
        file.write_text(dump_scenario(scenario), encoding="utf-8")
        common = graph.common_parameters(file, seed, (graph.PLAYER, *roles))
        for role in roles:
            nodes.start(role, common | {"use_sim_time": True})
        arguments = nodes.arguments(common)
        with (
            ros_context(arguments, nodes.domain) as context,
            closing(Player(context, arguments, Heartbeat())) as player,
        ):
            yield lambda cycle: player.step(cycle, nodes.check)


def _require_ros() -> None:
    if reason := unavailable():
        raise InputError(reason)
