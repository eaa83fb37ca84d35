"""The record of the true body, which its tanks and legs are handed too."""

import math

import numpy as np

from lander_core.compiled.kernel import Record, record
from lander_core.interfaces import State
from lander_core.maths.vector import ZERO
from lander_core.scenario import Scenario
from lander_core.structure import MAX_TANKS
from lander_models.mass import mass_model
from lander_sim.body.bending import bending_fields


def body_state(scenario: Scenario, start: State) -> Record:
    """With tanks, the centre of mass is the point where it would be with the liquid at rest."""
    air = scenario.vehicle.aerodynamics
    bank = math.radians(air.bank_deg) if air else 0.0
    return record(
        gm=scenario.planet.gm_m3_s2,
        rotation_rate=scenario.planet.rotation_rad_s,
        masses=mass_model(scenario.vehicle),
        centre_offset=scenario.errors.centre_of_mass_m,
        empty_mass=scenario.vehicle.mass_kg - scenario.vehicle.propellant_kg,
        leak=0.0,  # kg/s
        drag_factor=0.5 / air.ballistic_coefficient_kg_m2 if air else 0.0,
        lift_up=air.lift_to_drag * math.cos(bank) if air else 0.0,
        lift_left=air.lift_to_drag * math.sin(bank) if air else 0.0,
        # The environment, held over a cycle.
        modelled_anomaly=ZERO,
        density=0.0,
        time=0.0,
        step=0.0,  # the length of the one under way
        position=start.position_inertial,
        velocity=start.velocity_inertial,
        attitude=start.q_inertial_body,
        rate=start.rate_body,
        mass=scenario.vehicle.mass_kg,
        thrust=0.0,
        # Over the last interval, as an IMU would sense them.
        mean_rate=start.rate_body,
        specific_force=ZERO,
        **bending_fields(scenario.vehicle.bending),
        # Tanks and legs are stages, called at these addresses. 0 leaves one out.
        tanks=0,
        slosh=record(
            swing=np.zeros((MAX_TANKS, 2, 3)),  # of each pendulum: its direction, and that's rate
            longest_step=math.inf,
            moving=False,
            unsettled_for=math.inf,
        ),
        trial=_trial(),
        legs=0,
        ground=record(force=ZERO, torque=ZERO, pads=0, flight_over=False),  # what the legs feel
    )


def _trial() -> Record:
    """One of a step's four evaluations, in body axes, for the tanks to give its accelerations."""
    return record(
        first=False,
        weight=0.0,  # of this one's slopes in the step
        then=0.0,  # where in the step the next one is
        mass=0.0,
        rate=ZERO,
        force=ZERO,
        torque=ZERO,  # less the gyroscopic one
        specific_force=ZERO,
        angular_acceleration=ZERO,
    )
