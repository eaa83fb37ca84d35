"""`lander header`."""

from lander_tools.cli import shell


def header(as_json: shell.Json = False) -> None:
    """Print the C header of the bus, for a plugin in C."""
    with shell.command(as_json) as output:
        from lander_core.assembly import c_header

        text = c_header.header()
        fields = {"layout": f"{c_header.layout_fingerprint():016x}", "header": text}
        output.show(fields, text.splitlines())
