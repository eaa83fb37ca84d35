"""A deployment's schedule as a scenario file that `lander fly` accepts."""

from lander_design.deployment.inputs import Inputs
from lander_design.deployment.schedule import (
    EARTH_ROTATION_RAD_S,
    Event,
    Schedule,
    propellant_by_event,
)
from lander_design.deployment.search import Plan

_TURN_S = 300.0  # what the guidance laws take to turn and settle, rounded up
_THRUSTER_N_PER_KG = 50.0 / 5500.0  # keeps the turns of any stack as brisk as the Volga's
_LONGEST_FLIGHT_S = 99 * 86_400.0

_TEMPLATE = """\
# Written by `lander design deployment`. Planned: {hours:.2f} h, {propellant:.2f} kg of propellant.
format: 1
name: volga-deployment
description: Space {i.satellites} satellites evenly round one orbit, by {direction} ellipses.

planet: {{gm_m3_s2: {i.gm_m3_s2:.12g}, radius_m: {i.planet_radius_m:.12g}, rotation_rad_s: {spin}}}
{gravity}vehicle:
  extends: volga
  dry_mass_kg: {attached:.12g}  # with the payload that stays attached
  propellant_kg: {i.propellant_kg:.12g}
  payloads: {{count: {i.satellites}, mass_kg: {i.satellite_mass_kg:.12g}}}
  engine: {{thrust_n: {i.thrust_n:.12g}, isp_s: {i.isp_s:.12g}}}
  thrusters: {{thrust_n: {thruster:.4g}}}
start:  # at the parking orbit's perigee and ascending node
  altitude_m: {i.parking_perigee_m:.12g}
  speed_m_s: {speed:.4f}
  heading_deg: {heading:.12g}

sensors:
  imu: {{plugin: imu}}
  star_tracker: {{plugin: star_tracker, period_s: 5}}
  satellite_navigation: {{plugin: satellite_navigation, period_s: 5}}
navigation:
  plugin: aided
  position_sigma_m: 300
  velocity_sigma_m_s: 0.3
  attitude_sigma_deg: 0.1
  thrust_scale_sigma: 0.02
  mascon_sigma_m_s2: 1.0e-5  # of the gravity that the on-board map lacks

phases:
{phases}
control:
  attitude: {{plugin: phase_plane}}
  allocator: {{plugin: staged}}

goal: {{plugin: deployment, radius_m: {i.radius_m:.12g}, max_disposal_perigee_m: {disposal:.12g}}}
max_duration_s: {limit:.0f}

errors: {{thrust_noise_sigma: 0.003, thruster_scale_sigma: 0.02}}
dispersions:
  errors.position_m: {{normal: {{sigma: 300}}}}
  errors.velocity_m_s: {{normal: {{sigma: 0.3}}}}
  errors.attitude_deg: {{normal: {{sigma: 0.1}}}}
  errors.thrust_scale: {{normal: {{sigma: 0.02}}}}
  errors.thrust_misalignment_deg: {{normal: {{sigma: 0.1}}}}
"""

_OBLATE = "environment: {gravity: {plugin: j2}}\nmaps: {gravity: {plugin: j2}}\n"


def obstacle(inputs: Inputs, schedule: Schedule) -> str:
    """Why the schedule, which takes burns as impulses, cannot be flown; empty if it can."""
    free_s = 0.0
    for event, burnt in zip(
        schedule.events, propellant_by_event(inputs, schedule.events), strict=True
    ):
        half_s = 0.5 * burnt * inputs.exhaust_speed_m_s / inputs.thrust_n
        if event.time_s - half_s - free_s < _TURN_S:
            return (
                f"less than {_TURN_S:.0f} s is left to turn before '{event.name}'; raise "
                "release_s, disposal_s or thrust_n"
            )
        free_s = event.time_s + half_s
    return "it would last over 99 days" if free_s > _LONGEST_FLIGHT_S else ""


def flight_plan(inputs: Inputs, plan: Plan, schedule: Schedule) -> str:
    satellites_kg = inputs.satellites * inputs.satellite_mass_kg
    return _TEMPLATE.format(
        i=inputs,
        hours=plan.duration_s / 3600.0,
        propellant=plan.propellant_kg,
        direction=plan.direction,
        spin=EARTH_ROTATION_RAD_S,
        gravity=_OBLATE if inputs.gravity == "j2" else "",
        attached=inputs.dry_mass_kg + inputs.payload_kg - satellites_kg,
        thruster=_THRUSTER_N_PER_KG * inputs.mass_kg,
        speed=schedule.start_speed_m_s,
        heading=90.0 - inputs.inclination_deg,
        phases="".join(_phase(event, inputs.correction) for event in schedule.events),
        disposal=inputs.disposal_perigee_m + 25_000.0,
        limit=plan.duration_s + 7200.0,
    )


def _phase(event: Event, corrected: bool) -> str:
    head, when = f"  - name: {event.name}\n    guidance:", f"at_s: {event.time_s:.2f}"
    if event.impulse_m_s is None:
        return f"{head} {{plugin: release, {when}, attitude_deg: [90, 0]}}\n"
    fields = [
        "plugin: orbit_burn",
        when,
        f"impulse_m_s: {event.impulse_m_s:.4f}",
        f"attitude_deg: [{180 if event.impulse_m_s < 0.0 else 0}, 0]",
    ]
    if not (corrected and (c := event.correction)):
        return f"{head} {{{', '.join(fields)}}}\n"
    fields += [
        "correction:",
        f"  apsis: {c.apsis}",
        f"  period_s: {c.period_s:.4f}",
        f"  radius_m: {c.radius_m:.1f}",
        f"  period_gain_m_s2: {c.period_gain_m_s2:.6g}",
        f"  radius_gain_per_s: {c.radius_gain_per_s:.6g}",
    ]
    return head + "".join(f"\n      {field}" for field in fields) + "\n"
