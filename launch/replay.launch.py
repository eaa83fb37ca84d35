"""Feeds a recording's sensors to flight software, and prints how the outputs compare."""

from pathlib import Path

from launch import Action, LaunchDescription

from lander_bringup.arguments import Own, Seed, SoftwareArguments, Words, describe
from lander_bringup.flight import flight_actions
from lander_ros import graph
from lander_tools.replay.source import (
    find_flight,
    find_scenario,
    open_bag,
    recorded_seed,
    with_retargets,
)


class Arguments(SoftwareArguments):
    bag: str
    """A run folder, a bag or one of its files."""
    scenario: str = ""
    """For a bag that carries none."""
    seed: Seed | None = None
    """For a bag that carries none."""
    topics: Words = ()
    """SENSOR=TOPIC pairs, separated by spaces, to run navigation alone on a bag of sensors."""
    out: str = ""
    """Save the new outputs as this run folder."""


def start(arguments: Arguments, own: Own) -> list[Action]:
    source = Path(arguments.bag)
    bag = open_bag(source)
    scenario = find_scenario(source, bag, arguments.scenario or None, arguments.set)
    if not arguments.topics:
        scenario = with_retargets(scenario, find_flight(bag, None))
    seed = recorded_seed(bag) if arguments.seed is None else arguments.seed
    software = (graph.NAVIGATION,) if arguments.topics else graph.FLIGHT_SOFTWARE
    parameters: dict[graph.Role, dict[str, object]] = {
        graph.PLAYER: {"bag": str(source), "topics": list(arguments.topics), "out": arguments.out},
        **{role: {"use_sim_time": True} for role in software},
    }
    parameters = {role: own.get(role, {}) | values for role, values in parameters.items()}
    replaced = [role for role in software if not getattr(arguments, role.name)]
    return flight_actions(scenario, seed, arguments.namespace, parameters, replaced)


def generate_launch_description() -> LaunchDescription:
    return describe(Arguments, start)
