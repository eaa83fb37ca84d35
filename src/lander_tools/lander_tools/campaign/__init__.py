"""Monte Carlo campaigns on Dask, their folders and their report."""

from lander_core.errors import import_extra


def require_extra() -> None:
    """Say what to install, before any module that needs it is imported."""
    for module in ("distributed", "pyarrow", "cryptography"):
        import_extra(module, "campaign")
