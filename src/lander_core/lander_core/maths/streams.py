"""Random streams that depend only on the seed and their own name."""

import hashlib
from collections.abc import Callable

import numpy as np

from lander_core.compiled.address import Hook, ask, reference, referred
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import Array

_BLOCK_ROWS = 256


def stream(seed: int, name: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
    return np.random.default_rng([seed, key])


class Draws:
    """Rows of random numbers for a kernel, which takes them from `handle` with `draw`.

    `fill` is a method of a generator, such as `random`.
    """

    def __init__(self, fill: Callable[..., object], width: int) -> None:
        block = self._block = np.empty((_BLOCK_ROWS, width))

        def refill() -> None:
            fill(out=block)

        self._hook = Hook(refill)
        self.handle = record(block=reference(block), left=0, refill=self._hook.address)


class Gaussians(Draws):
    """Of unit variance."""

    def __init__(self, generator: np.random.Generator, width: int) -> None:
        super().__init__(generator.standard_normal, width)


@kernel
def draw(noise: Record) -> Array:
    if noise.left == 0:
        ask(noise.refill)
        noise.left = noise.block.rows
    noise.left -= 1
    row: Array = referred(noise.block)[noise.left]
    return row
