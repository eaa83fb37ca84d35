"""`lander design`."""

from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lander_tools.cli import shell
from lander_tools.results.as_json import to_json

if TYPE_CHECKING:
    from lander_design.result import Design


class Planner(str, Enum):
    approach = "approach"
    braking = "braking"
    divert = "divert"
    pulses = "pulses"
    burn = "burn"
    deployment = "deployment"

    @property
    def module(self) -> str:
        """It holds `Inputs` and `design`. The planning package may not import control."""
        return "lander_tools.pulses" if self is Planner.pulses else f"lander_design.{self.value}"


def design(
    planner: Annotated[Planner, typer.Argument(help="What to design.")],
    file: Annotated[
        Path | None, typer.Argument(help="Inputs as YAML. They default to the reference case.")
    ] = None,
    overrides: shell.Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the result, its CSV and its plot.")
    ] = None,
    as_json: shell.Json = False,
) -> None:
    """Plan a manoeuvre or a deployment, without flying it."""
    with shell.command(as_json) as output:
        from lander_core.loading import load_params
        from lander_tools.folders import new_folder

        module = import_module(planner.module)
        inputs = load_params(module.Inputs, file, overrides or ())
        folder = new_folder(out, planner.value) if out else None
        result: Design = module.design(inputs)
        fields = {
            "feasible": result.feasible,
            **({} if result.feasible else {"reason": result.reason}),
            **result.results,
            "warnings": result.warnings,
        }
        if folder:
            from lander_tools.design_folder import FORMAT, save_design

            saved = {"format": FORMAT, "inputs": inputs.model_dump(mode="json"), **fields}
            save_design(folder, planner.value, result, to_json(saved, indent=2))
        output.show(fields, _describe(planner.value, result, folder))
        raise typer.Exit(0 if result.feasible else 1)


def _describe(name: str, result: "Design", folder: Path | None) -> Iterator[str]:
    yield f"{name}: feasible" if result.feasible else f"{name}: infeasible. {result.reason}"
    yield from shell.table(result.results.items())
    yield from (f"Warning: {warning}" for warning in result.warnings)
    if folder:
        yield f"Saved in {folder}: {', '.join(sorted(path.name for path in folder.iterdir()))}"
    elif result.files:
        yield f"Add --out DIR to save {', '.join(result.files)}."
