"""Where a planned flight begins."""

import math

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.assembly.flight_software import build_model, site_frame, start_axes, start_state
from lander_core.maths.ground import on_ground
from lander_core.scenario import Planning, Scenario
from lander_design.mission.flight import Point
from lander_design.mission.keys import Section


def site_radius_m(scenario: Scenario) -> float:
    """On the map."""
    if scenario.maps.terrain is None:
        return scenario.planet.radius_m + scenario.site.elevation_m
    terrain, below = build_model(scenario, "maps", "terrain", 0), site_frame(scenario).origin_fixed
    return float(np.linalg.norm(on_ground(scenario.planet, terrain, below)))


def ground_speed_m_s(scenario: Scenario, radius_m: float) -> float:
    """Of the site, along the approach."""
    east = scenario.planet.rotation_rad_s * radius_m
    latitude, heading = map(math.radians, (scenario.site.latitude_deg, scenario.start.heading_deg))
    return east * math.cos(latitude) * math.sin(heading)


def settle_start(scenario: Scenario, start: Section, planning: Planning, radius_m: float) -> Point:
    """The height and the speed. The phases settle the distance and the attitude."""
    planet, ground_m = scenario.planet, radius_m - scenario.planet.radius_m
    deorbits = any(phase.guidance.plugin == "deorbit" for phase in scenario.phases)
    usual_m = planning.orbit_m if deorbits else planning.periapsis_m + max(ground_m, 0.0)
    altitude_m = start.settle("altitude_m", usual_m, digits=5)
    radius = planet.radius_m + altitude_m
    other = radius if deorbits else max(planet.radius_m + planning.orbit_m, radius)
    speed = math.sqrt(2.0 * planet.gm_m3_s2 * other / (radius * (radius + other)))
    if scenario.start.speed_frame == "ground":
        speed = max(speed - ground_speed_m_s(scenario, radius), 0.0)
    settled = {"altitude_m": altitude_m, "speed_m_s": start.settle("speed_m_s", speed, digits=7)}
    scenario = scenario.model_copy(update={"start": scenario.start.model_copy(update=settled)})

    state, (forward, _, up) = start_state(scenario), start_axes(scenario).T
    position, site = state.position_inertial, site_frame(scenario).axes_fixed[2]
    velocity = planet.ground_velocity(position, state.velocity_inertial)
    axis = rotate_vector([1.0, 0.0, 0.0], state.q_inertial_body)
    standing_m = scenario.vehicle.standing_height_m(scenario.vehicle.mass_kg)
    return Point(
        0.0 if scenario.start.on_legs else float(np.linalg.norm(position)) - radius_m - standing_m,
        radius_m * math.atan2(site @ forward, site @ up),
        round(float(velocity @ forward), 9),
        -float(velocity @ up),
        math.atan2(-(axis @ forward), axis @ up),
    )
