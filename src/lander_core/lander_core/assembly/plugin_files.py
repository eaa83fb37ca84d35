"""Plugins from the files that a user names with `--plugin`. No scenario can name one."""

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, TypeAlias

from lander_core.assembly.registry import FILE_PLUGINS, KINDS, installed_plugins
from lander_core.errors import InputError

Found: TypeAlias = dict[tuple[str, str], Any]  # classes by kind and name

_KIND_BY_METHOD = {
    "rate_bounds": "attitude",
    "on_times": "allocator",
    "measure": "sensor",
    "judge": "goal",
    "heights": "terrain",
    "density": "atmosphere",
    "acceleration": "gravity",
}
_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@dataclass(frozen=True)
class PluginFiles:
    paths: tuple[str, ...]
    found: Found

    def use(self) -> None:
        """Make these plugins known, in place of any earlier ones of the same names."""
        _in_use[:] = self.paths
        for (kind, name), plugin in self.found.items():
            FILE_PLUGINS[kind][name] = plugin


_in_use: list[str] = []


def files_in_use() -> tuple[str, ...]:
    """What another process must load to know the same plugins."""
    return tuple(_in_use)


def load_plugin_files(files: Iterable[str | Path]) -> PluginFiles:
    """This runs the files' code."""
    paths = dict.fromkeys(Path(file).expanduser().absolute() for file in files)
    found: Found = {}
    for path in paths:
        for (kind, name), plugin in _plugins_of(path).items():
            point = installed_plugins()[kind].get(name)
            built_in = point is not None and point.value.startswith("lander_")
            if built_in or (kind, name) in found:
                owner = "Lander" if built_in else "another file"
                raise InputError(
                    f"{path}: {owner} already has a {kind} plugin '{name}'; rename yours."
                )
            found[kind, name] = plugin
    return PluginFiles(tuple(map(str, paths)), found)


def _plugins_of(path: Path) -> Found:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read as a plugin: {error.strerror}.") from error
    if path.suffix in (".so", ".dylib"):
        from lander_core.assembly.c_plugin import library_plugin

        kind, name, plugin = library_plugin(path, content)
        return {(kind, name): plugin}
    if path.suffix != ".py":
        raise InputError(
            f"{path}: expected a plugin file whose name ends in .py, or a shared library (.so)."
        )
    module = _run(path, content)
    found = {
        (kind, _WORD_BREAK.sub("_", name).lower()): value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
        if not name.startswith("_") and (kind := _kind(value))
    }
    if not found:
        raise InputError(
            f"{path} holds no plugin: expected a class with a Params attribute and the methods "
            "of one kind, as docs/guides/plugins.md lists them."
        )
    return found


def _run(path: Path, source: bytes) -> Any:
    """Not through a bytecode cache, which misses an edit that keeps the size within a second."""
    name = f"plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    spec = spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = module_from_spec(spec)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f"{path}:{lines[-1]}" if lines else path
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    return module


def _kind(plugin: Any) -> str:
    """A class may say, with a `kind` attribute. Otherwise its methods show it."""
    if not hasattr(plugin, "Params"):
        return ""
    if getattr(plugin, "kind", None) in KINDS:
        return str(plugin.kind)
    if callable(getattr(plugin, "step", None)):
        return "guidance" if len(inspect.signature(plugin.step).parameters) > 2 else "navigation"
    return next((kind for method, kind in _KIND_BY_METHOD.items() if hasattr(plugin, method)), "")
