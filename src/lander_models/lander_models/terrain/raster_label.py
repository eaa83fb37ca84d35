"""PDS3 labels, for what GDAL leaves out of them or misreads."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lander_core.errors import InputError, import_extra

_LABEL_BYTES = 262_144
_END = re.compile(r"^[ \t]*END[ \t]*\r?$", re.MULTILINE)


@dataclass(frozen=True)
class Label:
    """The keys of the IMAGE and IMAGE_MAP_PROJECTION objects. A GeoTIFF has an empty one."""

    keys: Mapping[str, Any] = field(default_factory=dict)

    def text(self, key: str) -> str:
        value = self.keys.get(key)
        return value.strip().upper() if isinstance(value, str) else ""

    def number(self, key: str) -> float | None:
        value = self.keys.get(key)
        try:
            return float(getattr(value, "value", value))  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            return None

    def unit(self, key: str) -> str:
        """What stands in angle brackets after a number."""
        return str(getattr(self.keys.get(key), "units", ""))


def has_label(path: Path) -> bool:
    return "PDS_VERSION_ID" in _head(path, 1024)


def read_label(path: Path) -> Label:
    if not has_label(path):
        return Label()
    text = _head(path, _LABEL_BYTES)
    end = _END.search(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pvl names the optional libraries that it lacks
        pvl = import_extra("pvl", "terrain")
        # Its most lenient parser, the default, can loop for ever on a stray equals sign.
        grammar = pvl.grammar.OmniGrammar()
        parser = pvl.parser.PVLParser(grammar, pvl.decoder.OmniDecoder(grammar))
        try:
            tree = parser.parse(text[: end.end() if end else None].replace("\0", " "))
        except Exception as error:  # pvl raises many kinds, StopIteration among them
            problem = " ".join(str(error.args[-1] if error.args else "it ends too soon").split())
            raise InputError(f"{path}: its PDS label is not valid: {problem[:200]}") from error
    return Label({**_object(tree, "IMAGE_MAP_PROJECTION"), **_object(tree, "IMAGE")})


def _object(tree: Any, name: str) -> dict[str, Any]:
    """The first object of this name, at any depth."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            own = {inner.upper(): item for inner, item in value.items()}
            if found := own if key.upper() == name else _object(value, name):
                return found
    return {}


def _head(path: Path, size: int) -> str:
    try:
        with path.open("rb") as file:
            return file.read(size).decode("latin-1")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
