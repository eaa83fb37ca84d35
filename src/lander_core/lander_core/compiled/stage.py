"""A stage: one step of the cycle, with its state and the Python code for its rare work."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from lander_core.compiled import linker
from lander_core.compiled.address import ATTEND, FAILED, NEXT, STEP, Cell, address_of, trouble
from lander_core.compiled.jit.compiler import numba
from lander_core.compiled.kernel import Record, record
from lander_core.compiled.layouts import BUS
from lander_core.errors import ComponentError, LanderError

# What `attend` may return, beside None, which is NEXT, and a negative count of stages to skip.
AGAIN = 3  # run this stage's step once more
STOP = 4  # leave the loop

Step: TypeAlias = Callable[[Record, Record], int]
Attend: TypeAlias = Callable[[Any], int | None]
Blame: TypeAlias = Callable[[Exception | str], LanderError]


class Stage(Cell):
    """`step(state, bus)` is a kernel, or a C function of the type `int step(state*, bus*)`.

    It returns NEXT, or ATTEND to have `attend(bus)` called, with the `Bus` object. With no step,
    every cycle is attended to. A stage that is handed some other record names its layout in `on`.
    """

    def __init__(
        self,
        step: Step | None = None,
        state: Record = None,
        attend: Attend | None = None,
        on: np.dtype[Any] = BUS,
    ) -> None:
        super().__init__()
        self.step, self.on, self._attend = step, on, attend
        self.state = record(unused=0) if state is None else state
        self.blame: Blame | None = None  # names the plugin, if the stage is one
        self.plugin: Any = None
        self.pointers[1] = address_of(self.state)
        if isinstance(step, STEP.__mro__[1]):  # any C function
            self.pointers[0] = ctypes.cast(cast(Any, step), ctypes.c_void_p).value or 0
        elif step is not None and numba is None:
            self.plain = partial(step, self.state)
        elif step is not None:
            linker.request(self, step, self.state.dtype, on)

    def attend(self, holder: Any, status: int = ATTEND) -> int:
        """Do what the step has asked for with `status`, and say how to go on."""
        if self.step is not None and numba is not None and not self.pointers[0]:
            linker.link()  # it was built during the flight
            return AGAIN
        try:
            if status == ATTEND and self._attend is not None:
                return self._attend(holder) or NEXT
            if status == FAILED and hasattr(self.step, "py_func"):
                # Compiled code cannot say what it raised, but its source may raise it again.
                self.step.py_func(self.state, holder.record)  # type: ignore[union-attr]
        except Exception as error:
            if self.blame is None:
                raise
            raise self.blame(error) from error
        problem = "failed in its step" if status == FAILED else f"returned {status} from its step"
        raise self.blame(problem) if self.blame else ComponentError(f"A stage {problem}.")

    def run(self, holder: Any) -> int:
        """One step outside any loop, attended to if it asks. `holder.record` is handed to it."""
        linker.link()
        status = AGAIN
        while status == AGAIN:
            status = self._step(holder.record)
            if status > NEXT:
                status = self.attend(holder, status)
        return status

    def _step(self, target: Record) -> int:
        step, state = self.pointers.tolist()
        try:
            status = STEP(step)(state, address_of(target)) if step else self.plain(target)
        except Exception as error:
            if self.blame is None or isinstance(error, LanderError):
                raise
            raise self.blame(error) from error
        if trouble.error:
            trouble.throw()
        return int(status)


class Slot(Stage):
    """A place in the table that holds one of several stages, such as the law of the phase."""

    def __init__(self, first: Stage) -> None:
        super().__init__(on=first.on)
        self.select(first)

    def select(self, stage: Stage) -> None:
        self.selected, self.blame = stage, stage.blame
        self.pointers[:], self.plain = stage.pointers, stage.plain

    def attend(self, holder: Any, status: int = ATTEND) -> int:
        if self.pointers[0] != self.selected.pointers[0]:  # it has been compiled since
            self.select(self.selected)
            return AGAIN
        return self.selected.attend(holder, status)


def stage_of(
    plugin: Any, blame: Blame, adaptor: Callable[[Any], Stage], on: np.dtype[Any] = BUS
) -> Stage:
    """A plugin's own `stage`, or else the one that its kind's adaptor makes of its methods."""
    stage = plugin.stage if isinstance(getattr(plugin, "stage", None), Stage) else adaptor(plugin)
    if stage.on != on:
        raise blame("has a stage for another kind of plugin")
    stage.blame, stage.plugin = blame, plugin  # which owns the arrays that the state refers to
    return stage
