"""The true vehicle, and its state at time 0."""

import math

import numpy as np
from transforms3d.quaternions import qmult

from lander_core.assembly.flight_software import start_axes, start_state
from lander_core.assembly.standing import pad_depths, stand
from lander_core.compiled.plain import plain
from lander_core.errors import InputError
from lander_core.interfaces import State
from lander_core.maths.quaternion import from_rotation_vector
from lander_core.maths.vector import ZERO, Array
from lander_core.propulsion import Engine
from lander_core.scenario import Scenario
from lander_core.truth import World

_ROUNDING_M = 0.001


def with_true_vehicle(scenario: Scenario) -> Scenario:
    """The errors that are shares of the vehicle's own figures are taken into them."""
    vehicle, errors = scenario.vehicle, scenario.errors
    true: dict[str, object] = {
        "dry_mass_kg": vehicle.dry_mass_kg * (1.0 + errors.dry_mass_scale),
        "engine": vehicle.engine and _with_isp(vehicle.engine, 1.0 + errors.isp_scale),
        "engines": tuple(_with_isp(engine, 1.0 + errors.isp_scale) for engine in vehicle.engines),
    }
    if mode := vehicle.bending:
        frequency_hz = mode.frequency_hz * (1.0 + errors.bending_frequency_scale)
        true["bending"] = mode.model_copy(update={"frequency_hz": frequency_hz})
    gyration_m = math.sqrt(vehicle.properties_at(vehicle.mass_kg)[0].trace() / 3 / vehicle.mass_kg)
    offset = np.add(errors.centre_of_mass_m, gyration_m * np.array(errors.centre_of_mass_scale))
    left = dict.fromkeys(("dry_mass_scale", "isp_scale", "bending_frequency_scale"), 0.0) | {
        "centre_of_mass_scale": ZERO,
        "centre_of_mass_m": tuple(offset.tolist()),
    }
    return scenario.model_copy(
        update={
            "vehicle": vehicle.model_copy(update=true),
            "errors": errors.model_copy(update=left),
        }
    )


def _with_isp(engine: Engine, factor: float) -> Engine:
    least = engine.isp_at_min_throttle_s
    return engine.model_copy(
        update={"isp_s": engine.isp_s * factor, "isp_at_min_throttle_s": least and least * factor}
    )


def true_start(world: World) -> State:
    scenario, vehicle = world.scenario, world.scenario.vehicle
    nominal, axes, errors = start_state(scenario), start_axes(scenario), scenario.errors
    tilt = plain(from_rotation_vector)(np.radians(errors.attitude_deg).tolist())
    start = State(
        nominal.position_inertial + axes @ errors.position_m,
        nominal.velocity_inertial + axes @ errors.velocity_m_s,
        np.array(qmult(nominal.q_inertial_body, tilt)),
        nominal.rate_body,
    )
    if scenario.start.on_legs and vehicle.legs:
        return stand(scenario.planet, world.terrain, vehicle, vehicle.legs, _feet(scenario), start)
    depth_m = depths_at_start(world, start).max()
    if depth_m >= (_ROUNDING_M if vehicle.legs else 0.0):
        key = "position_m" if scenario.start.position_m else "altitude_m"
        what = f"with a pad {depth_m:.3g}" if vehicle.legs else f"{depth_m:.1f}"
        raise InputError(f"start.{key}: the flight starts {what} m under the ground")
    return start


def depths_at_start(world: World, start: State) -> Array:
    """Of each pad under the true ground."""
    return pad_depths(world.scenario.planet, world.terrain, start, _feet(world.scenario))


def _feet(scenario: Scenario) -> Array:
    """From the centre of mass, which stands for them in a vehicle without legs."""
    vehicle = scenario.vehicle
    if vehicle.legs is None:
        return np.zeros((1, 3))
    centre = vehicle.properties_at(vehicle.mass_kg)[1] + scenario.errors.centre_of_mass_m
    return np.asarray(vehicle.legs.pads() - centre)
