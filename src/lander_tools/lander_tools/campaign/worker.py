"""What a Dask worker does: turn a campaign's manifest and a run's number into a row."""

import json
import threading
from contextlib import suppress
from functools import lru_cache

from distributed import get_worker

from lander_core.assembly.dispersion import draw
from lander_core.assembly.plugin_files import PluginFiles, load_plugin_files
from lander_core.errors import ComponentError, InputError, LanderError
from lander_core.files.flushing import end_quickly, freeze, hold_files
from lander_core.scenario import Scenario
from lander_tools.campaign.code import require_same_code
from lander_tools.campaign.data_files import find, named_files
from lander_tools.campaign.history import History
from lander_tools.campaign.manifest import Manifest
from lander_tools.campaign.rows import Flown, NeedsFile, error_row, result_row
from lander_tools.engines.local import LocalFlight

_PREPARING = threading.Lock()

end_quickly()


def fly_run(order: str, code: dict[str, str], run: int) -> Flown | NeedsFile:
    """Raises only what would spoil every run. Anything else goes into the row."""
    require_same_code(code)
    try:
        with _PREPARING:
            manifest, scenario, moved, plugins = _prepare(order)
    except _Missing as missing:
        return NeedsFile(get_worker().address, missing.args[0])
    seed = manifest.seed_of(run)
    draws: dict[str, float] = {}
    try:
        with _PREPARING:  # another campaign on this worker may have plugins of the same names
            plugins.use()
            if manifest.sweep:
                scenario = manifest.sweep.applied(scenario, run)
            draws = draw(scenario, seed).values
            flight, history = LocalFlight(scenario, seed), History(scenario)
        result = flight.run(watchers=[history.stage])
        result.metrics["final_error_sigmas"] = history.final_sigmas(flight.bus.read_estimate())
        return Flown(result_row(run, seed, result, draws), flight.loop_cpu_s, history.packed())
    except (Exception, SystemExit) as error:
        text = str(error) if isinstance(error, LanderError) else f"{type(error).__name__}: {error}"
        return Flown(error_row(run, seed, _with_own_paths(text, moved), draws))
    finally:
        hold_files()


class _Missing(Exception):
    """Raised, since `lru_cache` would keep a returned value."""


@lru_cache(maxsize=4)
def _prepare(order: str) -> tuple[Manifest, Scenario, dict[str, str], PluginFiles]:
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
    return manifest, scenario, moved, plugins


def _with_own_paths(text: str, moved: dict[str, str]) -> str:
    for copy, original in moved.items():
        text = text.replace(copy, original)
    return text
