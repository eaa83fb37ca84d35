"""A replay's flight software as supervised node processes."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_ros import graph
from lander_ros.heartbeat import Heartbeat
from lander_tools.engines.ros.availability import require_ros
from lander_tools.engines.ros.processes import supervised
from lander_tools.replay.run import Software


@contextmanager
def flight_nodes(scenario: Scenario, seed: int | None, navigation_only: bool) -> Iterator[Software]:
    """A replay's engine: each step publishes a cycle and waits for the nodes' answers."""
    require_ros()
    from lander_ros.process import ros_context
    from lander_tools.engines.ros.player import Player

    roles = (graph.NAVIGATION,) if navigation_only else graph.FLIGHT_SOFTWARE
    with supervised(roles) as nodes:
        file = nodes.folder / "scenario.yaml"
        file.write_text(dump_scenario(scenario), encoding="utf-8")
        common = graph.common_parameters(file, seed, (graph.PLAYER, *roles))
        for role in roles:
            nodes.start(role, common)
        arguments = nodes.arguments(common)
        with (
            ros_context(arguments, nodes.domain) as context,
            closing(Player(context, arguments, Heartbeat())) as player,
        ):
            yield player.software(nodes.check)
