"""Quick copies between a record and a dataclass, of the fields that have the same name in both."""

import dataclasses
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from lander_core.compiled.kernel import Record


class Part:
    """`part["name"]` is a view of a field. `apart` names the fields that the caller converts."""

    def __init__(self, record: Record, signal: type, apart: str = "") -> None:
        self._whole = whole = np.asarray(record).reshape(1)
        self._signal, self._kind = signal, whole.dtype
        self._names: tuple[str, ...] = record.dtype.names
        self._shared = _shared(self._names, signal, apart)
        self._views: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        try:
            return self._views[name]
        except KeyError:
            return self._views.setdefault(name, self._whole[name][0, ...])

    @cached_property
    def _numbers(self) -> list[tuple[str, Any]]:
        return [(name, self[name]) for name in self._shared if not self[name].ndim]

    @cached_property
    def _arrays(self) -> list[tuple[str, Any]]:
        return [(name, self[name]) for name in self._shared if self[name].ndim]

    def read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The shared fields and the others, as values that the record's future leaves alone."""
        values = np.frombuffer(bytearray(self._whole.tobytes()), self._kind).item(0)
        others = dict(zip(self._names, values, strict=True))
        return {name: others.pop(name) for name in self._shared}, others

    def reader(self, **converted: Callable[[], Any]) -> Callable[[], Any]:
        """The quickest way to the whole signal, given a function for each unshared field."""
        getters = {name: view.item for name, view in self._numbers} | converted
        getters |= {name: view.copy for name, view in self._arrays}
        in_order = [getters[field.name] for field in dataclasses.fields(self._signal)]
        return lambda: self._signal(*[get() for get in in_order])

    def write(self, signal: Any) -> None:
        """Raises `ValueError` or `TypeError` for a field that is not of the record's shape."""
        for name, view in self._numbers:
            view[()] = getattr(signal, name)
        for name, view in self._arrays:
            value = getattr(signal, name)
            if getattr(value, "shape", None) != view.shape:
                value = np.asarray(value, view.dtype)
                if value.size != view.size:
                    raise ValueError(f"expected {view.size} numbers in {name}, not {value.size}")
                value = value.reshape(view.shape)
            view[...] = value


@cache
def _shared(names: tuple[str, ...], signal: type, apart: str) -> list[str]:
    own = (field.name for field in dataclasses.fields(signal))
    return [name for name in own if name in names and name not in apart.split()]
