"""What a Dask worker does: turn a campaign's manifest and the numbers of runs into rows."""

import json
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from distributed import get_worker

from lander_core.assembly.dispersion import draw
from lander_core.assembly.plugin_files import PluginFiles, load_plugin_files
from lander_core.compiled.jit.compiler import seldom_collecting
from lander_core.errors import ComponentError, InputError, LanderError
from lander_core.files.flushing import end_quickly, freeze, hold_files
from lander_core.scenario import Scenario
from lander_tools.campaign.code import OWN_PACKAGES, require_same_code
from lander_tools.campaign.data_files import find, named_files
from lander_tools.campaign.history import History
from lander_tools.campaign.manifest import Manifest
from lander_tools.campaign.rows import TOPIC, Batch, Flown, NeedsFile, error_row, result_row
from lander_tools.engines.local import LocalFlight

_PREPARING = threading.Lock()

end_quickly()


class _Prepared(NamedTuple):
    manifest: Manifest
    scenario: Scenario
    moved: dict[str, str]  # the original path of each file's copy
    plugins: PluginFiles


def fly_runs(order: str, code: dict[str, str], campaign: str, runs: list[int]) -> Batch | NeedsFile:
    """Raises only what would spoil every run. Anything else goes into the row."""
    require_same_code(code)
    try:
        with _PREPARING:
            prepared = _prepare(order)
    except _Missing as missing:
        return NeedsFile(get_worker().address, missing.args[0])
    foreign = prepared.plugins.paths or set(code) - OWN_PACKAGES  # ours leave no file open
    began, rows = time.perf_counter(), list[Flown]()
    for run in runs:
        if rows:
            get_worker().log_event(TOPIC, {"campaign": campaign, "row": pickle.dumps(rows[-1])})
        rows.append(_fly(prepared, run, hold_files if foreign else lambda: None))
    return Batch(rows, (time.perf_counter() - began) / len(runs))


@seldom_collecting()
def _fly(prepared: _Prepared, run: int, before_dropping: Callable[[], None]) -> Flown:
    manifest, scenario, moved, plugins = prepared
    seed = manifest.seed_of(run)
    try:
        with _PREPARING:  # another campaign on this worker may have plugins of the same names
            plugins.use()
            if manifest.sweep:
                scenario = manifest.sweep.applied(scenario, run)
            flight, history = LocalFlight(scenario, seed), History(scenario)
        result = flight.run(watchers=[history.stage])
        result.metrics["final_error_sigmas"] = history.final_sigmas(flight.bus.read_estimate())
        row = result_row(run, seed, result, flight.simulator.draws)
        return Flown(row, flight.loop_cpu_s, history.packed())
    except (Exception, SystemExit) as error:
        draws: dict[str, float] = {}
        with suppress(Exception):  # the draw itself may be what has failed
            draws = draw(scenario, seed).values
        text = str(error) if isinstance(error, LanderError) else f"{type(error).__name__}: {error}"
        return Flown(error_row(run, seed, _with_own_paths(text, moved), draws))
    finally:
        before_dropping()


class _Missing(Exception):
    """Raised, since `lru_cache` would keep a returned value."""


@lru_cache(maxsize=4)
def _prepare(order: str) -> _Prepared:
    manifest = Manifest.model_validate(json.loads(order))
    moved: dict[str, str] = {}

    def own_copy(path: str) -> str:
        found = find(path, manifest.files[path], get_worker().local_directory)
        if found is None:
            raise _Missing(path)
        moved[str(found)] = path
        return str(found)

    for holder, key in named_files(manifest.scenario):
        holder[key] = own_copy(holder[key])
    copies = [own_copy(path) for path in manifest.plugins]
    try:
        plugins = load_plugin_files(copies)
    except InputError as error:
        text = _with_own_paths(str(error), moved)
        raise ComponentError(f"A worker cannot load a plugin file: {text}") from None
    plugins.use()
    try:
        scenario = Scenario.model_validate(manifest.scenario)
    except ValueError as error:
        raise ComponentError(f"A worker lacks one of the scenario's plugins: {error}") from None
    try:
        with suppress(ComponentError):  # a broken plugin is told in each row
            LocalFlight(scenario)  # plugins read their files and check their needs when built
    except InputError as error:
        raise InputError(_with_own_paths(str(error), moved)) from None
    freeze()
    return _Prepared(manifest, scenario, moved, plugins)


def _with_own_paths(text: str, moved: dict[str, str]) -> str:
    for copy, original in moved.items():
        text = text.replace(copy, original)
    return text
