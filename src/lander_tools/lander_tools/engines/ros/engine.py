"""A flight as supervised node processes."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lander_core.signals import Event, Limit, Result
from lander_ros import graph
from lander_ros.heartbeat import Heartbeat
from lander_tools.engines.ros.availability import require_ros
from lander_tools.engines.ros.processes import Nodes, supervised
from lander_tools.engines.ros.watch import POLL_S
from lander_tools.engines.run_folder import OnProgress

if TYPE_CHECKING:
    from lander_tools.view.scene import Scene


def fly(
    scenario_file: Path,
    seed: int | None,
    rate: float | None,
    bag: Path | None,
    on_progress: OnProgress,
    scene: "Scene | None" = None,
) -> tuple[Result, float]:
    """The result, and the CPU time of the cycles summed over the four nodes.

    `on_progress` is called some ten times a second.
    """
    return outcome(fly_and_report(scenario_file, seed, rate, bag, on_progress, scene))


def fly_and_report(
    scenario_file: Path,
    seed: int | None,
    rate: float | None,
    bag: Path | None,
    on_progress: OnProgress,
    scene: "Scene | None" = None,
) -> dict[graph.Role, dict[str, Any]]:
    """Each node's last report."""
    require_ros()
    own: dict[graph.Role, dict[str, object]] = {graph.SIMULATOR: {"rate": rate or 0.0}}
    own |= {role: {} for role in graph.FLIGHT_SOFTWARE}
    if bag:
        own[graph.RECORDER] = {"bag": str(bag.absolute())}
    common = graph.common_parameters(
        scenario_file, seed, [*own, *([graph.VIEWER] if scene else [])]
    )
    with supervised(tuple(own)) as nodes, ExitStack() as stack:
        for role, parameters in own.items():
            nodes.start(role, common | parameters)
        wait = stack.enter_context(_viewing(nodes, common, scene)) if scene else time.sleep
        over = False
        while not over:
            wait(POLL_S)
            over = nodes.check()
            if progress := nodes.watch.report(graph.SIMULATOR).pop("progress", None):
                on_progress(*progress)
        nodes.stop()
        return {role: nodes.watch.report(role) for role in own}


@contextmanager
def _viewing(
    nodes: Nodes, parameters: dict[str, object], scene: "Scene"
) -> Iterator[Callable[[float], None]]:
    """A way to wait, during which a viewer node does its work."""
    from lander_ros.process import ros_context
    from lander_tools.engines.ros.viewer import Viewer

    arguments = nodes.arguments(parameters)
    with (
        ros_context(arguments, nodes.domain) as context,
        closing(Viewer(context, arguments, Heartbeat())) as viewer,
    ):
        viewer.scene = scene

        def wait(seconds: float) -> None:
            end_s = time.monotonic() + seconds
            while time.monotonic() < end_s:
                viewer.spin_once()

        yield wait
        shown = -1
        while shown < scene.moments:  # what is still queued
            shown = scene.moments
            wait(5 * POLL_S)


def outcome(reports: dict[graph.Role, dict[str, Any]]) -> tuple[Result, float]:
    """The result and the loop's CPU time, from the nodes' last reports."""
    fields = reports[graph.SIMULATOR]["result"]
    result = Result(**fields)
    result.events = [Event(**event) for event in fields["events"]]
    result.limits = {name: Limit(**limit) for name, limit in fields["limits"].items()}
    result.phase_starts_s = [(name, start_s) for name, start_s in result.phase_starts_s]
    return result, sum(report.get("cpu_s", 0.0) for report in reports.values())
