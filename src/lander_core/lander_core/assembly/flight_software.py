"""The part of a scenario that navigation, guidance and control are allowed to know."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from lander_core.assembly.auto import refusal
from lander_core.assembly.dispersion import SOFTWARE_SECTIONS, draw
from lander_core.assembly.goal_limits import LandingLimits
from lander_core.assembly.guarded import Guarded
from lander_core.assembly.plugins import Choice, choose
from lander_core.assembly.standing import stand
from lander_core.compiled.plain import plain
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard, Setting, State, Terrain
from lander_core.maths.ground import on_ground
from lander_core.maths.streams import stream
from lander_core.maths.vector import ZERO, Array, cross
from lander_core.planet import Planet
from lander_core.scenario import Control, Phase, Retarget, Scenario
from lander_core.signals import Site


@dataclass(frozen=True)
class FlightSoftware:
    onboard: Onboard
    navigation: Choice
    phases: tuple[Phase, ...]
    retargets: tuple[Retarget, ...]
    control: Control
    fallbacks: tuple[Phase, ...]
    landing_limits: LandingLimits  # what the user calls a safe landing
    refusal: str = ""  # why the plan, which knows only the nominal vehicle, forbids the flight


def flight_software(scenario: Scenario, seed: int | None = None) -> FlightSoftware:
    """Leave out the environment, the errors, the faults and every draw but its own settings'."""
    refused = refusal(scenario)
    scenario = draw(scenario, seed, SOFTWARE_SECTIONS).scenario
    maps = build_models(scenario, "maps", seed=0)
    onboard = Onboard(
        planet=scenario.planet,
        vehicle=scenario.vehicle,
        start=start_state(scenario, maps["terrain"]),
        site=Site(on_ground(scenario.planet, maps["terrain"], site_frame(scenario).origin_fixed)),
        sensors={name: choice.params for name, choice in scenario.sensors.items()},
        seed=int(stream(seed or 0, "onboard").integers(2**63)),
        on_legs=scenario.start.on_legs,
        **maps,
    )
    goal = scenario.goal.params
    return FlightSoftware(
        onboard,
        scenario.navigation,
        scenario.phases,
        scenario.retargets,
        scenario.control,
        scenario.fallbacks,
        goal if isinstance(goal, LandingLimits) else LandingLimits(),
        refused,
    )


def site_frame(scenario: Scenario) -> SiteFrame:
    """On the reference sphere, under the scenario's site."""
    site, planet = scenario.site, scenario.planet
    origin = planet.point(math.radians(site.latitude_deg), math.radians(site.longitude_deg))
    return SiteFrame(planet, origin)


def build_models(scenario: Scenario, section: str, seed: int) -> dict[str, Any]:
    """The gravity, terrain and atmosphere of "environment" or "maps"; None where absent."""
    kinds = (kind for kind, _ in getattr(scenario, section))
    return {kind: build_model(scenario, section, kind, seed) for kind in kinds}


def build_model(scenario: Scenario, section: str, kind: str, seed: int) -> Any:
    choice = getattr(getattr(scenario, section), kind)
    elevation_m = scenario.site.elevation_m
    if kind == "terrain" and choice is None and elevation_m:
        choice = choose(kind, {"plugin": "plane"})
    setting = Setting(scenario.planet, site_frame(scenario), seed, f"{section}/{kind}", elevation_m)
    return choice and Guarded(choice, choice.build(setting))


def start_axes(scenario: Scenario) -> Array:
    """Forward, left and up at the nominal start, as inertial columns."""
    start, planet = scenario.start, scenario.planet
    if start.position_m is not None:
        return _axes_of_motion(np.array(start.position_m), np.array(start.velocity_m_s or ZERO))
    east, north, zenith = (
        site_frame(scenario).axes_fixed @ planet.fixed_to_inertial(start.arrival_s).T
    )
    heading, angle = math.radians(start.heading_deg), start.uprange_m / planet.radius_m
    track = north * math.cos(heading) + east * math.sin(heading)
    up = zenith * math.cos(angle) - track * math.sin(angle)
    forward = track * math.cos(angle) + zenith * math.sin(angle)
    return np.array([forward, plain(cross)(up, forward), up]).T


def _axes_of_motion(position: Array, velocity: Array) -> Array:
    """Forward is along the level part of the velocity, and east if it has none."""
    up = position / np.linalg.norm(position)
    left = np.cross(up, velocity)
    if np.linalg.norm(left) <= 1e-9 * np.linalg.norm(velocity):
        left = SiteFrame(Planet(), position).axes_fixed[1]
    left /= np.linalg.norm(left)
    return np.column_stack([np.cross(left, up), left, up])


def start_state(scenario: Scenario, terrain: Terrain | None = None) -> State:
    """The terrain matters only to a vehicle that starts on its legs."""
    start, planet, vehicle = scenario.start, scenario.planet, scenario.vehicle
    axes = start_axes(scenario)
    if start.position_m is not None:
        position, velocity = np.array(start.position_m), np.array(start.velocity_m_s or ZERO)
    else:
        height_m = start.altitude_m + vehicle.standing_height_m(vehicle.mass_kg)
        position = axes[:, 2] * (planet.radius_m + height_m)
        climb = math.radians(start.path_angle_deg)
        velocity = axes @ np.array([math.cos(climb), 0.0, math.sin(climb)]) * start.speed_m_s
        if start.speed_frame == "ground":
            velocity -= planet.ground_velocity(position, np.zeros(3))
    if start.quaternion is not None:
        attitude = np.array(start.quaternion) / math.hypot(*start.quaternion)
    else:
        yaw, pitch, roll = np.radians(start.attitude_deg)
        pitch = 0.5 * math.pi if start.on_legs else pitch
        attitude = mat2quat(axes @ euler2mat(yaw, -pitch, roll, "rzyx"))
    state = State(position, velocity, np.array(attitude), np.radians(start.rate_deg_s))
    if start.on_legs and vehicle.legs:
        pads = vehicle.legs.pads() - vehicle.properties_at(vehicle.mass_kg)[1]
        return stand(planet, terrain, vehicle, vehicle.legs, pads, state)
    return state
