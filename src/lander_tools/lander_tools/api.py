"""Flying from Python, for scripts and notebooks."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.compiled.jit.compiler import seldom_collecting
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_core.signals import Result
from lander_tools.campaign import require_extra
from lander_tools.engines.local import LocalFlight, Observer

__all__ = ["campaign", "fly", "history", "use_plugins"]


@seldom_collecting()
def fly(
    scenario: Scenario | str | Path = "powered-descent",
    seed: int | None = None,
    overrides: Sequence[str] = (),
    on_cycle: Observer | None = None,
    history: bool = False,
) -> Result:
    """Fly on the local engine, writing nothing to disk.

    `overrides` are `KEY=VALUE` texts, as for `--set`; they go with a name or a file.
    `on_cycle(truth, cycle, estimate, guidance, command)` is called in every cycle.
    With `history`, the result's `history` holds the columns of `lander export`.
    """
    seed = None if seed is None else _whole("seed", seed, 0)
    scenario = _loaded(scenario, overrides)
    flight = LocalFlight(scenario, seed)
    observers = [] if on_cycle is None else [on_cycle]
    if not history:
        return flight.run(observers)
    from lander_tools.results.history import History

    table = History(scenario, seed)
    result = flight.run([table, *observers])
    result.history = table.columns()
    return result


def history(
    run_or_bag: str | Path,
    *,
    scenario: str | None = None,
    seed: int | None = None,
    namespace: str | None = None,
) -> dict[str, NDArray[Any]]:
    """The columns of `lander export`, by name. `pandas.DataFrame` accepts them as they are."""
    from lander_tools.results.export import Recording
    from lander_tools.results.history import joined

    return joined(list(Recording(Path(run_or_bag), scenario, seed, namespace).blocks()))


def campaign(
    scenario: Scenario | str | Path,
    runs: int,
    out: str | Path | None = None,
    seed: int = 0,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    wait_s: float = 120.0,
) -> dict[str, Any]:
    """Fly a campaign, and return the fields of `lander campaign --json`.

    They gain `rows`, the columns of `runs.parquet` by name. Without `out`, no folder is kept.
    """
    from lander_tools.campaign.manifest import MAX_RUNS, plan

    runs, seed = _whole("runs", runs, 1), _whole("seed", seed, 0)
    if runs > MAX_RUNS:
        raise InputError(f"runs: expected at most {MAX_RUNS:,}, got {runs:,}")
    if workers is not None and scheduler is not None:
        raise InputError("workers starts local workers, so it cannot go with scheduler.")
    workers = None if workers is None else _whole("workers", workers, 1)
    scenario = _loaded(scenario, overrides)
    require_extra()
    from lander_tools.campaign.run import run_campaign
    from lander_tools.campaign.table import TABLE, Runs

    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        stack.enter_context(_script_hidden())
        manifest, note = plan(scenario, runs, seed), partial(print, file=sys.stderr)
        summary = run_campaign(scenario, manifest, folder, workers, scheduler, wait_s, note)
        rows = Runs(folder / TABLE).columns()
    return summary | {"folder": None if out is None else str(out), "rows": rows}


def use_plugins(*files: str | Path) -> None:
    """Let scenarios name the plugins in these files, as `--plugin` does. Repeat after an edit."""
    load_plugin_files(files).use()


def _loaded(scenario: Scenario | str | Path, overrides: Sequence[str]) -> Scenario:
    if not isinstance(scenario, Scenario):
        return load_scenario(scenario, overrides)
    if overrides:
        raise InputError("Overrides need a scenario's name or file; give them to load_scenario.")
    return scenario


def _whole(name: str, value: object, least: int) -> int:
    if not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name}: expected a whole number from {least} up, not {value!r}")
    return int(value)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new worker process runs its parent's main script, which would start the campaign again."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
