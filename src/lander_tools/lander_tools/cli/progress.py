"""The progress bar of a flight, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from lander_core.compiled import linker
from lander_core.scenario import Scenario
from lander_tools.cli.shell import printable
from lander_tools.engines.run_folder import OnProgress


@contextmanager
def flight_progress(scenario: Scenario) -> Iterator[OnProgress]:
    """The bar advances by phases. It is drawn only on a terminal."""
    console = Console(stderr=True)
    names = [phase.name for phase in scenario.phases]
    index = 0
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[state]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=5,
    ) as bar:
        task = bar.add_task("starting", total=len(names), state="")

        def compiled(done: int, total: int) -> None:
            state = f"{done} of {total} stages; a first flight compiles its code"
            bar.update(
                task, description="compiling", completed=len(names) * done / total, state=state
            )

        def update(time_s: float, phase: str, altitude_m: float, speed_m_s: float) -> None:
            nonlocal index
            index = names.index(phase, index) if phase in names[index:] else index
            state = f"{time_s:7.1f} s  altitude {altitude_m:9,.1f} m  speed {speed_m_s:7,.1f} m/s"
            bar.update(task, description=printable(phase), completed=index + 0.5, state=state)

        linker.observers.append(compiled)
        try:
            yield update
        finally:
            linker.observers.remove(compiled)
