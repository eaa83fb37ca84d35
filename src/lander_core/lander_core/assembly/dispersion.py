"""Drawing a flight's own scenario from the nominal one and a seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from lander_core.assembly.unknowns import Dispersion
from lander_core.errors import InputError
from lander_core.files.layering import split_key
from lander_core.files.validation import explain, key_path
from lander_core.maths.streams import stream
from lander_core.params import suggestion
from lander_core.scenario import Scenario

# Draws in these sections are settings of the flight software. All others change the truth alone.
SOFTWARE_SECTIONS = ("site", "maps", "navigation", "phases", "fallbacks", "retargets", "control")

_UNSEEDED_ERRORS = {
    "thrust_noise_sigma": 0.0,
    "thruster_scale_sigma": 0.0,
    "thruster_mounting_sigma_deg": 0.0,
}


@dataclass(frozen=True)
class Drawn:
    scenario: Scenario  # holding only the faults that happen
    values: dict[str, float]  # by dotted key, one for each element of a list


def draw(scenario: Scenario, seed: int | None, sections: tuple[str, ...] | None = None) -> Drawn:
    """Draw the dispersions, or only those in `sections`. Without a seed, all stays nominal."""
    values: dict[str, float] = {}
    if seed is None:
        errors = scenario.errors.model_copy(update=_UNSEEDED_ERRORS)
        faults = tuple(fault for fault in scenario.faults if fault.probability == 1.0)
        return Drawn(scenario.model_copy(update={"errors": errors, "faults": faults}), values)
    keys = [key for key in scenario.dispersions if not sections or key.split(".")[0] in sections]
    touched = {key.split(".")[0] for key in keys}
    data = scenario.model_dump(mode="json", include=touched)
    for key in keys:
        generator = stream(seed, f"dispersion/{key}")
        for name, holder, step in _numbers(key, data):
            value = _sample(scenario.dispersions[key], holder[step], generator)
            holder[step] = values[name] = round(value) if isinstance(holder[step], int) else value
    try:
        drawn = Scenario.model_validate({**dict(scenario), **data}) if keys else scenario
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join(map(str, key_path(error)))
        raise InputError(f"seed {seed} drew an impossible {key}: {explain(error)}") from None
    happening = []
    for index, fault in enumerate(drawn.faults if sections is None else ()):
        happens = stream(seed, f"fault/{index}").random() < fault.probability
        if fault.probability < 1.0:
            values[f"faults.{index}.happens"] = float(happens)
        if happens:
            happening.append(fault)
    return Drawn(drawn.model_copy(update={"faults": tuple(happening)}), values)


def dispersion_problems(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each dispersed key that names no number, and why."""
    data = scenario.model_dump(mode="json", exclude={"dispersions", "format"})
    for key in scenario.dispersions:
        try:
            list(_numbers(key, data))
        except InputError as error:
            yield key, str(error)


def _numbers(key: str, data: Any) -> Iterator[tuple[str, Any, str | int]]:
    """Name, container and index of each number that a dotted key stands for."""
    holder: Any = None
    for step in split_key(key, data):
        if isinstance(step, str) and not (isinstance(data, dict) and step in data):
            known = data if isinstance(data, dict) else ()
            raise InputError(f"unknown key '{step}'; {suggestion(step, known)}")
        holder, data = data, data[step]
    if type(data) in (int, float):
        yield key, holder, step
    elif isinstance(data, list) and data and all(type(item) in (int, float) for item in data):
        yield from ((f"{key}.{index}", data, index) for index in range(len(data)))
    else:
        raise InputError("expected the key of a number or of a list of numbers")


def _sample(dispersion: Dispersion, nominal: float, generator: np.random.Generator) -> float:
    if normal := dispersion.normal:
        return generator.normal(nominal if normal.mean is None else normal.mean, normal.sigma)
    if uniform := dispersion.uniform:
        return generator.uniform(uniform.low, uniform.high)
    return float(generator.choice(dispersion.choice or ()))
