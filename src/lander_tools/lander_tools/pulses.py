"""`lander design pulses`: the least thruster time for one cycle's change of rate."""

import numpy as np
from pydantic import Field, model_validator

from lander_control.allocation.on_pulse import flags, pulse_solver, solve_on_pulse
from lander_control.allocation.simplex import OPTIMAL
from lander_control.allocation.timing import quantise, valve_timing
from lander_core.compiled.kernel import blank
from lander_core.compiled.layouts import PULSE_REQUEST
from lander_core.loading import load_params
from lander_core.params import Params, Triple, key_error
from lander_core.vehicle import Vehicle
from lander_design.result import Design
from lander_models.authority import wrenches

__all__ = ["Inputs", "design"]


class _NamedVehicle(Params):
    vehicle: Vehicle


def _orel() -> Vehicle:
    return load_params(_NamedVehicle, None, ["vehicle=orel"]).vehicle


class Inputs(Params):
    """Axes are roll (X), pitch (Y) and yaw (Z)."""

    lower_rad_s: Triple = (-0.002, 0.001, -0.003)
    """The rate must change by at least this."""
    upper_rad_s: Triple = (0.002, 0.004, -0.0005)
    """And by at most this."""
    failed: tuple[int, ...] = ()
    """Ids of the thrusters that cannot be used."""
    vehicle: Vehicle = Field(default_factory=_orel)
    """A built-in vehicle, a vehicle file or a mapping; `orel` if absent."""

    @model_validator(mode="after")
    def _failed_thrusters_exist(self) -> "Inputs":
        for number in self.failed:
            if number not in self.vehicle.thrusters.ids:
                raise key_error(f"the vehicle has no thruster {number}", "failed")
        return self


def design(inputs: Inputs) -> Design:
    vehicle, ids = inputs.vehicle, inputs.vehicle.thrusters.ids
    lower, upper = np.array(inputs.lower_rad_s), np.array(inputs.upper_rad_s)
    if np.any(lower > upper):
        axis = "XYZ"[int(np.argmax(lower > upper))]
        return Design(reason=f"The lower bound about {axis} lies above the upper.")
    inertia, _ = vehicle.properties_at(vehicle.mass_kg)
    angular = wrenches(vehicle, vehicle.mass_kg)[:, 3:] @ np.linalg.inv(inertia)
    solver, request = pulse_solver(vehicle), blank(PULSE_REQUEST)
    request.lower_rad_s, request.upper_rad_s = lower, upper
    request.angular_rad_s2[: len(ids)] = angular
    request.available = flags(~np.isin(ids, inputs.failed))
    if solve_on_pulse(solver, request, False) != OPTIMAL:
        return Design(
            reason="The healthy thrusters cannot give a change of rate within the bounds."
        )

    optimum, timing = solver.lp.x[: len(ids)], valve_timing(vehicle)
    share = vehicle.cycle_s / max(optimum.max(), vehicle.cycle_s)
    on_times_ms = np.array([quantise(timing, time) for time in share * optimum])
    valves = vehicle.thrusters
    effective = np.where(
        on_times_ms, 1e-3 * on_times_ms - valves.on_delay_s + valves.off_delay_s, 0
    )
    result = Design(
        {
            "thruster_seconds": float(optimum.sum()),
            "thrusters": [
                number for number, time in zip(ids, optimum, strict=True) if time > 1e-12
            ],
            "on_times_ms": on_times_ms.tolist(),
            "rate_change_rad_s": (effective @ angular).tolist(),
        },
        history={
            "thruster": np.array(ids, float),
            "optimum_ms": 1e3 * optimum,
            "on_time_ms": on_times_ms.astype(float),
        },
    )
    if share < 1.0:
        result.warnings.append(f"One cycle is too short: on-times are scaled to {share:.0%}.")
    return result
