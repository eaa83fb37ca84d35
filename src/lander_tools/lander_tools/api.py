"""Flying from Python, for scripts and notebooks."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_core.signals import Result
from lander_tools.engines.local import LocalFlight, Observer

__all__ = ["fly", "use_plugins"]


def fly(
    scenario: Scenario | str | Path = "powered-descent",
    seed: int | None = None,
    overrides: Sequence[str] = (),
    on_cycle: Observer | None = None,
) -> Result:
    """Fly on the local engine, writing nothing to disk.

    `overrides` are `KEY=VALUE` texts, as for `--set`; they go with a name or a file.
    `on_cycle(truth, cycle, estimate, guidance, command)` is called in every cycle.
    """
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed: expected a whole number from 0 up, not {seed!r}")
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario, overrides)
    elif overrides:
        raise InputError("Overrides need a scenario's name or file; give them to load_scenario.")
    return LocalFlight(scenario, seed).run(() if on_cycle is None else [on_cycle])


def use_plugins(*files: str | Path) -> None:
    """Let scenarios name the plugins in these files, as `--plugin` does. Repeat after an edit."""
    load_plugin_files(files).use()
