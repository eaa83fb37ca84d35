"""Random streams that depend only on the seed and their own name."""

import hashlib
from collections.abc import Iterator

import numpy as np

from lander_core.maths.vector import Array

_BLOCK_ROWS = 256


def stream(seed: int, name: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
    return np.random.default_rng([seed, key])


class Noise:
    """Unit Gaussian vectors, drawn in blocks because one draw a cycle is slow."""

    def __init__(self, generator: np.random.Generator, width: int) -> None:
        self._generator = generator
        self._width = width
        self._rows: list[Array] = []

    def draw(self) -> Array:
        if not self._rows:
            self._rows = list(self._generator.standard_normal((_BLOCK_ROWS, self._width)))
        return self._rows.pop()


def scalar_noise(generator: np.random.Generator) -> Iterator[float]:
    """Unit Gaussian numbers, likewise."""
    while True:
        yield from reversed(generator.standard_normal(_BLOCK_ROWS).tolist())
