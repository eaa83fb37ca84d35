"""The failures that reach a user as one message and an exit status."""

from importlib import import_module
from types import ModuleType

__all__ = ["ComponentError", "InputError", "LanderError"]


class LanderError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_status = 3


class InputError(LanderError):
    """A file, key, value or argument that cannot be used."""

    exit_status = 2


class ComponentError(LanderError):
    """A node, plugin or worker broke. The message names it."""


class UnitWarning(UserWarning):
    """A value is valid, but probably in another unit than its key's."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{module} is not installed; it comes with the '{extra}' extra "
            f'(in a checkout: pip install ".[{extra}]").'
        ) from error
