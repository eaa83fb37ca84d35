"""Finds the bag, the scenario and the seed behind what a user asks to replay."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_tools.bags.flight import RecordedFlight, flight_namespaces
from lander_tools.bags.reader import Bag
from lander_tools.folders import write_whole
from lander_tools.replay.foreign import topics_needed


def open_bag(source: Path) -> Bag:
    """Of a run folder, a bag folder or one storage file."""
    return Bag(source / "bag" if (source / "bag").is_dir() else source)


def find_flight(bag: Bag, namespace: str | None) -> RecordedFlight:
    found = flight_namespaces(bag)
    if not found:
        if bag.notes.get("lander_format"):
            raise InputError(f"{bag.path} ends before its first whole chunk: nothing to replay.")
        raise topics_needed(bag)
    wanted = found if namespace is None else [f"/{namespace.strip('/')}/".replace("//", "/")]
    if len(wanted) != 1 or wanted[0] not in found:
        raise InputError(f"{bag.path}: choose a flight with --namespace: {', '.join(found)}")
    return RecordedFlight(bag, wanted[0])


def find_scenario(source: Path, bag: Bag, given: str | None, overrides: Sequence[str]) -> Scenario:
    """The one given, else the run folder's, else the one that the bag carries."""
    if given:
        return load_scenario(given, overrides)
    if (source / "scenario.yaml").is_file():
        return load_scenario(source / "scenario.yaml", overrides)
    if "scenario" not in bag.notes:
        raise InputError(
            f"{bag.path} does not say where and how it starts: give --scenario NAME_OR_FILE, "
            "whose start, planet, sensors and navigation then apply."
        )
    with TemporaryDirectory(prefix="lander-scenario-in-bag-") as folder:
        write_whole(Path(folder) / "scenario.yaml", bag.notes["scenario"])
        return load_scenario(Path(folder) / "scenario.yaml", overrides)


def with_retargets(scenario: Scenario, flight: RecordedFlight) -> Scenario:
    """Add the retargets that came by service, which guidance then obeys in the same cycles."""
    given = tuple(flight.retargets())
    if not given or scenario.retargets[-len(given) :] == given:
        return scenario
    return scenario.model_copy(update={"retargets": scenario.retargets + given})


def recorded_seed(bag: Bag) -> int | None:
    text = bag.notes.get("lander_seed", "none")
    if text != "none" and not text.isdecimal():
        raise InputError(f"{bag.path}: lander_seed: expected a whole number or 'none'.")
    return None if text == "none" else int(text)
