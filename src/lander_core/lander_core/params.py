"""The base of every typed section of a scenario, plugins' parameters included."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

__all__ = ["AUTO", "Direction", "NonNegative", "Params", "Positive", "Triple"]


def _normalised(value: tuple[float, float, float]) -> tuple[float, float, float]:
    length = sum(x * x for x in value) ** 0.5
    if not 1e-9 < length < 1e9:
        raise ValueError("expected a direction, which cannot be zero")
    # Leave a unit vector alone, so that a saved scenario reloads bit for bit.
    if abs(length - 1.0) < 1e-12:
        return value
    return (value[0] / length, value[1] / length, value[2] / length)


AUTO = "auto"
"""In `Annotated`, marks a plugin's key that is `auto` unless the scenario gives it.

The loader takes its value from the mapping that the `Params`' method `for_vehicle(vehicle)`
returns. The field's own default serves only where no scenario is loaded.
"""

Positive: TypeAlias = Annotated[float, Field(gt=0)]
NonNegative: TypeAlias = Annotated[float, Field(ge=0)]
Triple: TypeAlias = tuple[float, float, float]
Direction: TypeAlias = Annotated[Triple, AfterValidator(_normalised)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest match, or else all the choices."""
    choices = sorted(known)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"expected one of: {', '.join(choices)}" if choices else "none is expected here"


def key_error(message: str, *key: str | int) -> PydanticCustomError:
    """An error that a section's validator pins on one of the keys below it."""
    return PydanticCustomError("bad_key", "{message}", {"message": message, "path": key})


class Params(BaseModel):
    """Immutable and finite, with unknown keys refused.

    A docstring under a field becomes its description in the manual. A key that ends in `file`
    is a path, relative to the scenario file in which it stands.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise PydanticCustomError(
                    "unknown_key",
                    "unknown key; {hint}",
                    {"key": str(key), "hint": suggestion(str(key), cls.model_fields)},
                )
        return data


def define_quickly() -> None:
    """For a process that shows no key's description, before it imports the sections.

    Reading those from the source, and building a validator for every section by itself, would
    take a tenth of a flight's whole command.
    """
    Params.model_config.update(ConfigDict(use_attribute_docstrings=False, defer_build=True))
