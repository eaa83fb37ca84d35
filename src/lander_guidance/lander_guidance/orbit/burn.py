"""One finite burn of a flight plan, ended by the accelerometers."""

import math
from typing import Literal

from pydantic import model_validator

from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.quaternion import rotate
from lander_core.params import NonNegative, Params, Positive, key_error
from lander_core.signals import Demand, Estimate
from lander_guidance.firing import Firing
from lander_guidance.orbit.pointing import Appointment, Pointing
from lander_models.free_flight import FreeFlight

_PRIOR_M_S = 0.02  # the nominal engine counts for this much measured velocity change
_LONGEST_BURN = 2.0  # times the nominal length


class Correction(Params):
    """The impulse changes by KT (measured - nominal period) + Kr (measured - nominal radius)."""

    apsis: Literal["perigee", "apogee"]
    """The burn is centred on the measured passage of this apsis."""
    period_s: Positive
    """Nominal, before the burn: that of a two-body orbit with the same energy."""
    radius_m: Positive
    """Nominal, at the apsis."""
    period_gain_m_s2: float
    """KT."""
    radius_gain_per_s: float
    """Kr."""
    max_shift_s: NonNegative = 300.0
    """Furthest that the burn moves from its planned time."""


class BurnPlan(Appointment):
    impulse_m_s: float
    """Planned velocity change, signed along the velocity."""
    correction: Correction | None = None
    """Without it, time and impulse are as planned."""

    @model_validator(mode="after")
    def _points_the_right_way(self) -> "BurnPlan":
        along = math.prod(math.cos(math.radians(angle)) for angle in self.attitude_deg)
        if abs(along) < 0.5 or along * self.impulse_m_s < 0.0:
            yaw = 180 if self.impulse_m_s < 0.0 else 0
            message = f"expected a direction within 60° of [{yaw}, 0] for this impulse"
            raise key_error(message, "attitude_deg")
        return self


class OrbitBurn:
    """Drift, turn, and burn at full throttle at a fixed angle to the velocity."""

    Params = BurnPlan

    def __init__(self, plan: BurnPlan, onboard: Onboard) -> None:
        self._plan = plan
        self._onboard = onboard
        self._firing = Firing(onboard)
        self._pointing = Pointing(plan, onboard.vehicle.cycle_s)
        along = float(self._pointing.direction[0])
        self._sign, self._efficiency = math.copysign(1.0, along), abs(along)
        self._centre_s = plan.at_s
        self._ignition_s: float | None = None
        self._give_up_s = math.inf
        # Sizes of velocity changes along the velocity: wanted, measured, and by the nominal engine.
        self._wanted = abs(plan.impulse_m_s)
        self._gained = self._expected = 0.0
        self._measured_s = self._delivered_s = 0.0

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        now_s, firing = estimate.stamp_ns / 1e9, self._firing
        if firing.lit_s == math.inf:
            # The thrusters that turn the vehicle also push it a little.
            if progress.previous.hold_attitude and progress.phase_time_s > 0.0:
                self._wanted -= self._sensed(estimate, 0.0)
            self._measured_s = estimate.time_s
            if demand := self._await_ignition(estimate, now_s):
                return demand
        demand = self._pointing.hold(estimate)
        if firing.end_s < math.inf:
            demand.done = firing.over(now_s)
            return demand
        acceleration = self._measure(estimate)
        left_s = (self._wanted - self._gained) / acceleration
        firing.command(demand, left_s - firing.owed_s(estimate.time_s, now_s), now_s)
        if now_s > self._give_up_s:
            demand.abort = f"The burn gave only {self._gained:.1f} of {self._wanted:.1f} m/s."
        return demand

    def _await_ignition(self, estimate: Estimate, now_s: float) -> Demand | None:
        plan, correction, warning = self._plan, self._plan.correction, ""
        if self._ignition_s is None:
            half_s = 0.5 * self._duration_s(estimate.mass_kg)
            early_s = half_s + plan.settle_s + plan.turn_s
            wait_s = plan.at_s - early_s - (correction.max_shift_s if correction else 0.0) - now_s
            if wait_s > self._firing.cycle_s:
                return self._pointing.drift(estimate, wait_s)
            if correction:
                orbit = self._orbit(estimate)
                if orbit.period_s == math.inf:
                    return Demand(estimate.q_inertial_body, abort="The orbit is not closed.")
                shift_s = orbit.apsis_time_s(correction.apsis, plan.at_s) - plan.at_s
                limit_s = correction.max_shift_s
                self._centre_s += min(max(shift_s, -limit_s), limit_s)
                if abs(shift_s) > limit_s:
                    warning = "An apsis lay further than max_shift_s from its planned time."
            self._ignition_s = self._centre_s - half_s - self._firing.delay_s
        if demand := self._pointing.prepare(estimate, self._ignition_s):
            demand.warning = warning
            return demand
        if correction:
            # Measured after the turn, whose thrusters have changed the orbit a little.
            apsis = self._orbit(estimate).at(self._centre_s)
            self._wanted = self._sign * (
                plan.impulse_m_s
                + correction.period_gain_m_s2 * (apsis.period_s - correction.period_s)
                + correction.radius_gain_per_s * (apsis.radius_m - correction.radius_m)
            )
        self._firing.lit_s = now_s
        self._give_up_s = now_s + _LONGEST_BURN * self._duration_s(estimate.mass_kg) + 5.0
        return None

    def _measure(self, estimate: Estimate) -> float:
        """Add up the last interval. Returns the acceleration along the velocity at full thrust."""
        nominal = self._efficiency * self._firing.thrust_n / estimate.mass_kg
        delivered_s = self._firing.delivered_s(estimate.time_s)
        expected = nominal * (delivered_s - self._delivered_s)
        gain = max((self._gained + _PRIOR_M_S) / (self._expected + _PRIOR_M_S), 0.1)
        self._gained += self._sensed(estimate, gain * expected)
        self._expected += expected
        self._measured_s, self._delivered_s = estimate.time_s, delivered_s
        return gain * nominal

    def _sensed(self, estimate: Estimate, without_imu: float) -> float:
        """What the last interval gave towards the impulse."""
        attitude, velocity = estimate.q_inertial_body.tolist(), estimate.velocity_inertial
        sensed = plain(rotate)(attitude, estimate.specific_force_body.tolist())
        force = self._sign * float(velocity.dot(sensed)) / math.hypot(*velocity.tolist())
        return without_imu if math.isnan(force) else force * (estimate.time_s - self._measured_s)

    def _duration_s(self, mass_kg: float) -> float:
        engine = self._firing
        burnt = -math.expm1(-max(self._wanted, 0.0) / (self._efficiency * engine.exhaust_speed_m_s))
        return mass_kg * burnt * engine.exhaust_speed_m_s / engine.thrust_n

    def _orbit(self, estimate: Estimate) -> FreeFlight:
        return FreeFlight(
            self._onboard.planet,
            self._onboard.gravity,
            estimate.time_s,
            estimate.position_inertial,
            estimate.velocity_inertial,
        )
