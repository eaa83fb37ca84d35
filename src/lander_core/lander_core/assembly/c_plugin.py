"""A shared library, built with the header of `c_header`, as a plugin class."""

import ctypes
import itertools
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pydantic import create_model

from lander_core.assembly.c_header import ONBOARD, layout_fingerprint
from lander_core.compiled.address import address_of
from lander_core.compiled.kernel import Record, blank, record
from lander_core.compiled.layouts import code
from lander_core.compiled.stage import Stage
from lander_core.errors import ComponentError, InputError
from lander_core.interfaces import Onboard
from lander_core.params import Params

KINDS = ("navigation", "guidance", "attitude", "allocator")

_REBUILD = "Write the header again with `lander header`, and rebuild the library with it."
_opened: dict[Path, dict[bytes, ctypes.CDLL]] = {}  # by path and contents


class _Description(ctypes.Structure):
    _fields_ = (
        ("layout", ctypes.c_uint64),
        ("kind", ctypes.c_char_p),
        ("name", ctypes.c_char_p),
        ("state_size", ctypes.c_uint64),
    )


class _Setting(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("offset", ctypes.c_uint64),
        ("size", ctypes.c_uint64),
        ("value", ctypes.c_double),
    )


def library_plugin(path: Path, content: bytes) -> tuple[str, str, type]:
    """The kind, the name and the class."""
    library = _open(path, content)
    if not hasattr(library, "lander_plugin"):
        raise InputError(
            f"{path} is no plugin: its source needs the line LANDER_PLUGIN(kind, name, state), "
            "which `lander header` explains."
        )
    if ctypes.c_uint64.in_dll(library, "lander_plugin").value != layout_fingerprint():
        raise InputError(f"{path} was built for another layout of the bus. {_REBUILD}")
    description = _Description.in_dll(library, "lander_plugin")
    kind, name = (
        (text or b"").decode(errors="replace") for text in (description.kind, description.name)
    )
    if kind not in KINDS:
        raise InputError(f"{path}: expected one of the kinds {', '.join(KINDS)}, not '{kind}'.")
    settings = _settings(path, library)
    fields: dict[str, Any] = {key: (float, setting.value) for key, setting in settings.items()}
    model = create_model("Params", __base__=Params, **fields)

    class Plugin:
        Params = model

        def __init__(self, params: Any, onboard: Onboard) -> None:
            words = np.zeros(description.state_size // 8 + 1, np.int64)
            self.state = state = record(status=0, unused=0, own=words)
            own = address_of(state) + state.dtype.fields["own"][1]
            for key, setting in settings.items():
                ctypes.c_double.from_address(own + setting.offset).value = getattr(params, key)
            if hasattr(library, "init"):
                known = _known(onboard)
                if status := library.init(*map(ctypes.c_void_p, (own, address_of(known)))):
                    raise InputError(f"its init refused this scenario, and returned {status}.")
            self.stage = Stage(library.lander_step, state, self._fail)

        def _fail(self, _: object) -> None:
            raise ComponentError(f"its step returned {self.state.status}.")

    return kind, name, Plugin


def _open(path: Path, content: bytes) -> ctypes.CDLL:
    """The system keeps a library by its path, so a rebuilt one must be opened as a copy."""
    versions = _opened.setdefault(path, {})
    if content not in versions:
        with TemporaryDirectory(prefix="lander-") as folder:
            file = Path(folder, path.name) if versions else path
            if versions:
                file.write_bytes(content)
            try:
                versions[content] = ctypes.CDLL(str(file))
            except OSError as error:
                cause = str(error).removeprefix(f"{file}: ")
                raise InputError(f"{path} cannot be loaded as a library: {cause}") from error
    return versions[content]


def _settings(path: Path, library: ctypes.CDLL) -> dict[str, _Setting]:
    if not hasattr(library, "lander_settings"):
        return {}
    table = ctypes.pointer(_Setting.in_dll(library, "lander_settings"))
    rows = itertools.takewhile(lambda row: row.name, (table[n] for n in itertools.count()))
    settings = {row.name.decode(): row for row in rows}
    for name, setting in settings.items():
        if setting.size != 8:
            raise InputError(f"{path}: the setting {name} must be a double.")
        if not name.isidentifier() or name.startswith("_") or name == "plugin":
            raise InputError(f"{path}: a setting cannot be named '{name}'.")
    return settings


def _known(onboard: Onboard) -> Record:
    known, vehicle = blank(ONBOARD), onboard.vehicle
    for source in (onboard.planet, vehicle, vehicle.propulsion, onboard.start):
        for name in ONBOARD.names or ():
            if hasattr(source, name):
                known[name] = getattr(source, name)
    known.inertia_kg_m2 = vehicle.properties_at(vehicle.mass_kg)[0]
    known.site_fixed = onboard.site.position_fixed
    known.sensor_count = len(onboard.sensors)
    known.sensor_names[: len(onboard.sensors)] = [code(name) for name in onboard.sensors]
    return known
