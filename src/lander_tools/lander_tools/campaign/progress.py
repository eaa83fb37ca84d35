"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LINE_EVERY_S = 30.0


@contextmanager
def campaign_progress(
    runs: int, done: int, failed: int, note: Callable[[str], None]
) -> Iterator[Callable[[bool], None]]:
    """Gives the function to call with each run's success."""
    console = Console(stderr=True)
    first: tuple[float, int] | None = None  # the pace counts from here, after any compilation
    noted = time.monotonic()
    with Progress(
        BarColumn(),
        TextColumn("{task.description}"),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(
            "starting; a first flight compiles its code", total=runs, completed=done
        )

        def advance(succeeded: bool) -> None:
            nonlocal done, failed, first, noted
            done, failed, now = done + 1, failed + (not succeeded), time.monotonic()
            first = first or (now, done)
            text = f"{done} of {runs} runs, {failed} failed"
            if done > first[1]:
                left_s = (now - first[0]) / (done - first[1]) * (runs - done)
                text += f", {timedelta(seconds=round(left_s))} left"
            bar.update(task, completed=done, description=text)
            if not console.is_terminal and now - noted > _LINE_EVERY_S:
                noted = now
                note(text)

        yield advance
