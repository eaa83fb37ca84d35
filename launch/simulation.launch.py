"""Flies one scenario, and ends when the flight does."""

from functools import partial
from pathlib import Path

from launch import Action, LaunchDescription
from launch.logging import get_logger

from lander_bringup.arguments import Own, Seed, SoftwareArguments, describe
from lander_bringup.flight import Reports, flight_actions
from lander_core.loading import dump_scenario, load_scenario
from lander_core.params import NonNegative
from lander_ros import graph
from lander_tools.engines.ros.engine import outcome
from lander_tools.folders import new_folder, write_new
from lander_tools.report.flight import write_report
from lander_tools.results.as_json import to_json
from lander_tools.summary import summarise


class Arguments(SoftwareArguments):
    scenario: str = "powered-descent"
    """A built-in name or a YAML file."""
    seed: Seed | None = None
    """Draws the dispersions. Without it the flight is nominal."""
    rate: NonNegative = 0.0
    """Multiple of real time. 0 is unlimited in lockstep, and real time without it or with rviz."""
    lockstep: bool = True
    """False runs on the wall clock, for hardware in the loop."""
    start_paused: bool = False
    """Wait for the pause or step service before cycle 0."""
    record: bool = False
    """Write a run folder: scenario, summary, bag and report."""
    out: str = ""
    """The run folder, which implies record. By default, a new one under runs/."""
    simulator: bool = True
    """False leaves this node out, for your own to take its place."""


def start(arguments: Arguments, own: Own) -> list[Action]:
    scenario = load_scenario(arguments.scenario, arguments.set)
    rate = arguments.rate or float(arguments.rviz)  # at full speed there would be nothing to see
    mode = {"lockstep": arguments.lockstep}
    parameters: dict[graph.Role, dict[str, object]] = {
        graph.SIMULATOR: {**mode, "rate": rate, "start_paused": arguments.start_paused},
        **{role: {**mode, "use_sim_time": True} for role in graph.FLIGHT_SOFTWARE},
    }
    parameters = {role: own.get(role, {}) | values for role, values in parameters.items()}
    replaced = [role for role in parameters if not getattr(arguments, role.name)]
    on_end = None
    if arguments.record or arguments.out:
        folder = new_folder(Path(arguments.out) if arguments.out else None, scenario.name)
        write_new(folder / "scenario.yaml", dump_scenario(scenario))
        parameters[graph.RECORDER] = {**mode, "bag": str(folder.absolute() / "bag")}
        on_end = partial(complete_folder, folder, scenario.name, arguments.seed)
    return flight_actions(
        scenario, arguments.seed, arguments.namespace, parameters, replaced, on_end
    )


def complete_folder(folder: Path, name: str, seed: int | None, reports: Reports) -> None:
    if graph.SIMULATOR in reports:
        fields = summarise(name, "ros", seed, *outcome(reports))
        write_new(folder / "summary.json", to_json(fields, indent=2) + "\n")
        write_report(folder)
    get_logger("lander").info(f"Saved in {folder}")


def generate_launch_description() -> LaunchDescription:
    return describe(Arguments, start)
