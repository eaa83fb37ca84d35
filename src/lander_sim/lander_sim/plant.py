"""The true vehicle in its environment: one cycle of flight, ending early on the ground."""

import numpy as np
from numpy import empty
from transforms3d.quaternions import qmult

from lander_core.assembly.flight_software import start_axes, start_state
from lander_core.compiled.kernel import Record
from lander_core.interfaces import State
from lander_core.maths.ground import fixed_row
from lander_core.maths.quaternion import from_rotation_vector
from lander_core.maths.streams import scalar_noise, stream
from lander_core.maths.vector import Array, vec
from lander_core.scenario import Scenario
from lander_core.signals import Actuation
from lander_core.truth import Truth, World
from lander_models.gravity.anomaly import midpoint, sample_anomaly
from lander_sim.actuators import actuator_state
from lander_sim.dynamics import advance, body_state

_CONTACT_TOLERANCE_NS = 100
# Contact is looked for from twice the height that speed and this acceleration could lose.
_CONTACT_MARGIN_M_S2 = 100.0


class Plant:
    def __init__(self, world: World) -> None:
        scenario, vehicle = world.scenario, world.scenario.vehicle
        start = _true_start(scenario)
        self._world = world
        self._radius_m = scenario.planet.radius_m
        self._rotation_rate = scenario.planet.rotation_rad_s
        self._payloads = vehicle.payloads
        self._empty_kg = vehicle.mass_kg - vehicle.propellant_kg
        self._body = body_state(scenario, start)
        self._noise = scalar_noise(stream(world.seed, "thrust noise"))
        self._speed_m_s = float(np.linalg.norm(start.velocity_inertial))
        self.actuators = actuator_state(scenario, world.seed)
        self.grounded = False
        position = start.position_inertial
        self.truth = Truth(
            stamp_ns=0,
            position_inertial=position,
            velocity_inertial=start.velocity_inertial,
            q_inertial_body=start.q_inertial_body,
            rate_body=start.rate_body,
            mass_kg=vehicle.mass_kg,
            propellant_kg=vehicle.propellant_kg,
            altitude_m=self._altitude(position, float(np.linalg.norm(position)), 0),
            thrust_n=0.0,
            released=0,
            interval_s=0.0,
            mean_rate_body=start.rate_body,
            specific_force_body=np.zeros(3),
        )

    def fly(self, actuation: Actuation, cycle_ns: int) -> None:
        """Advance `truth` by one cycle, or to the moment of contact within it."""
        before, cycle_s = self.truth, cycle_ns / 1e9
        if self._world.gravity:
            sample_anomaly(self._world.gravity, self._body, before.stamp_ns / 1e9, cycle_s)
        if self._world.atmosphere:
            _, radius = midpoint(self._body, before.stamp_ns / 1e9, cycle_s)
            self._body["density"] = self._world.atmosphere.density(radius - self._radius_m)
        noise = next(self._noise)
        saved = None
        if before.altitude_m < (_CONTACT_MARGIN_M_S2 * cycle_s + 2.0 * self._speed_m_s) * cycle_s:
            saved = (self._body.copy(), self.actuators.copy())
        after = self._advance(self._body, self.actuators, actuation, cycle_s, cycle_ns, noise)
        if after.altitude_m <= 0.0:
            self.grounded = True
            above, below = 0, cycle_ns
            while saved and below - above > _CONTACT_TOLERANCE_NS:
                middle = (above + below) // 2
                body, actuators = saved[0].copy(), saved[1].copy()
                trial = self._advance(body, actuators, actuation, cycle_s, middle, noise)
                if trial.altitude_m > 0.0:
                    above = middle
                else:
                    below, after = middle, trial
        elif actuation.release and after.released < self._payloads.count:
            after.released += 1
            self._empty_kg -= self._payloads.mass_kg
            self._body["mass"] = after.mass_kg = after.mass_kg - self._payloads.mass_kg
        self.truth = after

    def _advance(
        self,
        body: Record,
        actuators: Record,
        actuation: Actuation,
        cycle_s: float,
        duration_ns: int,
        noise: float,
    ) -> Truth:
        position, velocity, attitude, rate = empty(3), empty(3), empty(4), empty(3)
        mean_rate, force = empty(3), empty(3)
        mass, radius, self._speed_m_s, thrust = advance(
            body,
            actuators,
            actuation.throttle,
            actuation.cutoff_s,
            actuation.on_times_ms,
            cycle_s,
            duration_ns / 1e9,
            noise,
            position,
            velocity,
            attitude,
            rate,
            mean_rate,
            force,
        )
        stamp_ns = self.truth.stamp_ns + duration_ns
        return Truth(
            stamp_ns,
            position,
            velocity,
            attitude,
            rate,
            mass,
            mass - self._empty_kg,
            self._altitude(position, radius, stamp_ns),
            thrust,
            self.truth.released,
            duration_ns / 1e9,
            mean_rate,
            force,
        )

    def _altitude(self, position: Array, radius_m: float, stamp_ns: int) -> float:
        if self._world.terrain is None:
            return radius_m - self._radius_m
        point = fixed_row(vec(position), self._rotation_rate * stamp_ns / 1e9)
        return radius_m - self._radius_m - float(self._world.terrain.heights(point)[0])


def _true_start(scenario: Scenario) -> State:
    nominal, axes, errors = start_state(scenario), start_axes(scenario), scenario.errors
    tilt = from_rotation_vector(vec(np.radians(errors.attitude_deg)))
    return State(
        nominal.position_inertial + axes @ errors.position_m,
        nominal.velocity_inertial + axes @ errors.velocity_m_s,
        np.array(qmult(nominal.q_inertial_body, tilt)),
        nominal.rate_body,
    )
