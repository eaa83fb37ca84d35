"""`lander view`, and the page that `lander fly --view` shares with it."""

import os
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lander_core.errors import import_extra
from lander_tools.cli import shell

if TYPE_CHECKING:
    from lander_tools.view.page import Page


def view(
    source: shell.RunOrBag,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.rrd", help="Save the view instead of showing it.")
    ] = None,
    scenario: shell.BagScenario = None,
    namespace: shell.Namespace = None,
    as_json: shell.Json = False,
) -> None:
    """Play a recorded flight in three dimensions, in the browser."""
    with shell.command(as_json) as output:
        import_extra("rerun", "view")
        from lander_tools.view.playback import Playback
        from lander_tools.view.streams import file_stream

        playback = Playback(source, scenario, namespace)
        if playback.incomplete:
            warnings.warn(f"The recording is incomplete: {playback.incomplete}.", stacklevel=1)
        fields = {"name": playback.scenario.name}
        if out:
            with file_stream(out) as stream:
                moments = playback.show(stream)
            output.show(fields | {"moments": moments, "file": str(out)}, [f"Saved in {out}"])
            return
        page = open_page()
        moments = playback.show(page.stream)
        output.show(fields | {"moments": moments, "url": page.url}, [])
        serve_until_stopped()


def open_page() -> "Page":
    import_extra("rerun", "view")
    from lander_tools.view.page import Page

    page = Page()
    shell.note(f"View: {page.url}")
    if sys.stderr.isatty() and _has_screen():
        import webbrowser

        webbrowser.open(page.url)
    return page


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())


def serve_until_stopped() -> None:
    with suppress(KeyboardInterrupt):
        shell.note("The view stays open until you press Ctrl-C.")
        while True:
            time.sleep(3600)
