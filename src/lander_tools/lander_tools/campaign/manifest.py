"""`campaign.json`: everything that decides a campaign's rows."""

import json
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from lander_core.assembly.plugin_files import files_in_use
from lander_core.assembly.registry import lander_version
from lander_core.errors import InputError
from lander_core.files.text import read_text
from lander_core.scenario import Scenario
from lander_tools.campaign.data_files import fingerprint, named_files
from lander_tools.stress.sweep import Sweep

FORMAT = 1
MANIFEST = "campaign.json"
MAX_RUNS = 10_000_000

# A prime under 10^15, so that a seed survives JSON readers and spreadsheets.
_SEED_MODULUS = 999_999_999_999_989


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: int = FORMAT
    name: str
    runs: int  # asked for
    seed: int
    lander_version: str
    files: dict[str, dict[str, str]]  # SHA-256 by name, of each named file and its companions
    scenario: dict[str, Any]
    plugins: tuple[str, ...] = ()  # the files that --plugin gave, which are among `files` too
    sweep: Sweep | None = None  # makes it a stress test, whose runs differ by a fault

    def seed_of(self, run: int) -> int:
        """Each campaign seed has a block of its own, so that two campaigns are independent."""
        if self.sweep:
            return self.sweep.seed
        return (self.seed * MAX_RUNS + run) % _SEED_MODULUS

    def difference(self, earlier: "Manifest") -> str:
        """Why this campaign's rows cannot join the earlier one's; empty if they can."""
        if self.seed != earlier.seed:
            return f"--seed was {earlier.seed} and is now {self.seed}"
        if self.lander_version != earlier.lander_version:
            return f"it was flown with Lander {earlier.lander_version}"
        old, new = dict(leaves(earlier.scenario)), dict(leaves(self.scenario))
        for key in old | new:
            if (before := old.get(key, "absent")) != (after := new.get(key, "absent")):
                return f"the scenario has changed: {key} was {before} and is now {after}"
        if list(self.scenario["sensors"]) != list(earlier.scenario["sensors"]):
            return "the scenario has changed: its sensors are in another order"
        if bool(self.sweep) != bool(earlier.sweep):
            return "only one of them is a stress test"
        if self.sweep != earlier.sweep:
            return "its cases differ, so give the same --times and --only"
        changed = [path for path in self.files if self.files[path] != earlier.files.get(path)]
        return f"{changed[0]} has changed" if changed else ""

    def plugin_options(self) -> str:
        """What a command that repeats a run needs after its scenario."""
        return "".join(f" --plugin {shlex.quote(path)}" for path in self.plugins)

    def text(self) -> str:
        return json.dumps(self.model_dump(), indent=1) + "\n"


def plan(scenario: Scenario, runs: int, seed: int) -> Manifest:
    data = scenario.model_dump(mode="json")
    plugins = files_in_use()
    paths = [*(holder[key] for holder, key in named_files(data)), *plugins]
    return Manifest(
        name=scenario.name,
        runs=runs,
        seed=seed,
        lander_version=lander_version(),
        files={path: fingerprint(Path(path)) for path in paths},
        scenario=data,
        plugins=plugins,
    )


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        fields = json.loads(read_text(path).content)
        if isinstance(fields, dict) and fields.get("format", FORMAT) != FORMAT:
            raise InputError(f"{path} has format {fields['format']}, which needs a later release.")
        return Manifest.model_validate(fields)
    except (ValidationError, json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a campaign's.") from error


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value, with its dotted key."""
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{key}.{step}" if key else str(step))
    else:
        yield key, value
