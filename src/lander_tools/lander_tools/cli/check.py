"""`lander check`: whether a file is valid, and whether its vehicle can fly its mission."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lander_tools.cli import shell
from lander_tools.cli.shell import columns, table

if TYPE_CHECKING:
    from lander_control.allocation.authority import Report
    from lander_design.mission import Plan


def check(
    file: Annotated[
        str, typer.Argument(help="A scenario, or a thruster layout in CSV to fit to --vehicle.")
    ],
    overrides: shell.Overrides = None,
    vehicle: Annotated[
        str, typer.Option(metavar="NAME", help="The vehicle that carries a CSV layout.")
    ] = "orel",
    as_json: shell.Json = False,
) -> None:
    """Validate a file, and say whether its vehicle can fly it."""
    with shell.command(as_json) as output:
        from lander_control.allocation import authority
        from lander_core.loading import load_scenario, load_vehicle
        from lander_design.mission import Plan, plan
        from lander_tools.engines.local import LocalFlight
        from lander_tools.ground import describe_ground, ground_heights

        ground, planned = None, Plan()
        if Path(file).suffix.lower() in (".csv", ".tsv"):
            name, checked = file, load_vehicle(vehicle, Path(file), overrides or ())
        else:
            scenario = load_scenario(file, overrides or ())
            LocalFlight(scenario)  # plugins read their files and check their needs when built
            name, checked = scenario.name, scenario.vehicle
            ground, planned = ground_heights(scenario), plan(scenario)
        report = authority.report(checked) if checked.thrusters.layout else None
        output.show(
            {
                "name": name,
                "valid": True,
                **_plan_fields(planned),
                "authority": report and asdict(report),
                "ground": ground,
                "warnings": output.warnings,
            },
            [
                *_verdict(name, planned),
                *_describe_plan(planned),
                *describe_ground(ground),
                *(_describe(report) if report else ()),
            ],
        )
        if planned.shortfalls:
            raise typer.Exit(1)


def _verdict(name: str, plan: "Plan") -> list[str]:
    if plan.shortfalls:
        return [f"{name}: valid, but it cannot be flown", *(s.text for s in plan.shortfalls), ""]
    judged = plan.margins and not plan.unknown_phases
    return [f"{name}: valid, and feasible" if judged else f"{name}: valid", ""]


def _describe(report: "Report") -> Iterator[str]:
    yield "Weakest of the 12 channels, with the other five components held at zero:"
    cases = {
        "all thrusters": report.all_thrusters,
        **{f"manifold {number} alone": case for number, case in report.manifolds.items()},
        **{f"without thruster {number}": case for number, case in report.failures.items()},
    }
    yield from shell.table(
        (
            name,
            f"{case.force_n:7,.0f} N ({case.force_axis})  "
            f"{case.torque_n_m:7,.0f} N m ({case.torque_axis})"
            f"{'' if case.complete else '  a channel is lost'}",
        )
        for name, case in cases.items()
    )


def _plan_fields(plan: "Plan") -> dict[str, Any]:
    figures = plan.margins and {
        "phases": [asdict(leg) for leg in plan.legs],
        "turns": [asdict(turn) for turn in plan.turns],
        **asdict(plan.margins),
        "shortfalls": [shortfall.of for shortfall in plan.shortfalls],
        "estimated_phases": plan.unknown_phases,
    }
    return {"feasible": not plan.shortfalls, "reason": plan.reason, "plan": figures}


def _describe_plan(plan: "Plan") -> Iterator[str]:
    if (margins := plan.margins) is None:
        return
    legs = [(leg.phase, [leg.duration_s, leg.delta_v_m_s, leg.propellant_kg]) for leg in plan.legs]
    legs.append(("in all", [sum(figures[n] for _, figures in legs) for n in range(3)]))
    rows = [(name, *(f"{figure:,.1f}" for figure in figures)) for name, figures in legs]
    yield from columns([("Phase", "Time, s", "Velocity, m/s", "Propellant, kg"), *rows], "", 1)
    if plan.unknown_phases:
        names = ", ".join(plan.unknown_phases)
        yield f"The planner has no model of {names}, so from there on the figures are rough."
    spare = margins.available_m_s - margins.needed_m_s - margins.reserve_m_s
    hovers = "can" if margins.last_least_thrust_to_weight < 1.0 else "cannot"
    yield ""
    yield from table(
        {
            "Velocity": f"{margins.available_m_s:,.0f} m/s in the tanks; {spare:,.0f} m/s to spare "
            f"beyond a reserve of {margins.reserve_m_s:,.0f} m/s",
            "Propellant left": f"{margins.propellant_left_kg:,.1f} kg",
            "Thrust over weight": f"{margins.first_thrust_to_weight:.2f} at the start and "
            f"{margins.last_thrust_to_weight:.2f} at touchdown",
            "Least thrust": f"{margins.last_least_thrust_to_weight:.2f} times the weight at "
            f"touchdown, so it {hovers} hover",
            "Centre of mass": f"control holds {1e3 * margins.offset_held_m:,.1f} mm off the "
            f"thrust's line, and must allow for {1e3 * margins.offset_needed_m:,.1f} mm",
        }.items(),
        indent="",
    )
    turns = [
        (turn.phase, f"{turn.angle_deg:.0f}", f"{turn.least_s:.1f}", f"{turn.planned_s:.1f}")
        for turn in plan.turns
    ]
    if turns:
        yield ""
        yield from columns([("Turn in", "Angle, °", "Least time, s", "Planned, s"), *turns], "", 1)
    yield ""
