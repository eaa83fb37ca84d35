"""Verdicts on an IMU that does not feel what was commanded: has the engine changed, or the IMU?"""

import math

import numpy as np

from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, record
from lander_core.vehicle import Vehicle
from lander_models.authority import wrenches
from lander_nav.health.monitor import STEADY_OFFSET
from lander_nav.health.news import News
from lander_nav.health.vehicle_model import VehicleModel
from lander_nav.health.voting import Voting
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    GYRO_BIAS,
    MASS,
    MISALIGNMENT,
    POSITION,
    THRUST_SCALE,
    VELOCITY,
    Filter,
    Tuning,
)
from lander_nav.thrust import usual_thrust_error

_STRAY_THRUSTERS = 2.0  # that a fault may leave firing or dead
_ENGINE_TILT = 0.05  # rad: the most by which an engine can turn out to be askew
_SLOSH_TILT = 0.3  # rad: the most by which liquid turns the force that is felt
_LEAK_SHARE = 0.25  # of a slow change that may be a leak
_FIRST_BURN_S = 2.0  # by which that has shown
_PATIENCE_S = 10.0  # by which control has shut off a thruster that is stuck on
_NOISE_WITHIN_S = 1.0  # two jumps of an accelerometer's bias in this time are noise
_NEWS_STEP = 0.25  # change of the thrust that is worth another event


@made_once
def turning_limits(vehicle: Vehicle) -> Record:
    """The most angular acceleration, whatever has failed: `stray`, and the rest for each newton."""
    inertia, centre = vehicle.properties_at(vehicle.mass_kg - vehicle.propellant_kg)
    inverse, thrusts = np.linalg.inv(inertia), vehicle.thrusters.thrusts()
    jets = np.linalg.norm(wrenches(vehicle, vehicle.mass_kg)[:, 3:] @ inverse, axis=1)
    engines = [0.0]
    for engine in vehicle.main_engines:
        arm = np.subtract(engine.position_m, centre)
        sweep = math.radians(engine.gimbal.max_deg) * 2.0 if engine.gimbal else 0.0
        own = np.linalg.norm(inverse @ np.cross(arm, engine.direction))
        engines.append(own + np.linalg.norm(arm) * sweep / inertia.diagonal()[1:].min())
    reach = max((math.dist(e.position_m, centre) for e in vehicle.main_engines), default=0.0)
    return record(
        # A gyro also feels a bending mode, which has no such limit.
        stray=math.inf if vehicle.bending else _STRAY_THRUSTERS * jets.max(initial=0.0),
        thrusters=float((jets / thrusts).max(initial=0.0)),
        engine=float(max(engines)) + _ENGINE_TILT * reach / inertia.diagonal()[1:].min(),
    )


class CommandCheck:
    def __init__(
        self, tuning: Tuning, filter: Filter, voting: Voting, model: VehicleModel, news: News
    ) -> None:
        self._tuning, self._filter, self._voting, self._model = tuning, filter, voting, model
        self._news, self._vehicle = news, voting.onboard.vehicle
        engines = self._vehicle.main_engines
        self._sweep = max(
            (2.0 * math.radians(e.gimbal.max_deg) for e in engines if e.gimbal), default=0.0
        )
        self._cant = max((math.hypot(*e.direction[1:]) for e in engines), default=0.0)
        self._stray_n = _STRAY_THRUSTERS * float(self._vehicle.thrusters.thrusts().max(initial=0.0))
        self._at_odds_s, self._heard_s, self._blamed_s = 0.0, 0.0, -math.inf

    def gyros_jumped(self, limit: float) -> None:
        """By more than the actuators could have turned the vehicle, which is `limit`."""
        rate = self._filter.state.mean_rate_body
        if not self._voting.gyros.confirmed:
            self._voting.gyros.tell("feel a change of rate that nothing on board could cause")
            self._filter.state.learnt[GYRO_BIAS : GYRO_BIAS + 3] += (
                rate - self._model.expect_rate()[0]
            )
            self._filter.widen(GYRO_BIAS, 3, self._tuning.thruster_sigma * limit)

    def force_is_off(self, check: Record) -> None:
        """Doubt what could explain the rows in hand. A stray thruster is left to control."""
        state, widen = self._filter.state, self._filter.widen
        residual, push = state.residual[:3], float(check.push)
        off = np.abs(residual) > state.gate * np.sqrt(check.variance)
        sideways = float(np.hypot(*residual[1:])) * off[1:].any()
        untried = check.burning and state.burned_s < _FIRST_BURN_S
        tilt = self._sweep + self._cant + _ENGINE_TILT * untried
        sloshing = _SLOSH_TILT * bool(self._vehicle.tanks)
        odd = sideways > 0.0 and not (check.burning and tilt + sloshing)
        # Control needs cycles to find a stuck thruster, and the long ones of a drift are few.
        since_s, self._heard_s = state.time - self._heard_s - state.step, float(state.time)
        self._at_odds_s = (
            max(self._at_odds_s - since_s, 0.0) + min(state.step, self._vehicle.cycle_s) * odd
        )

        thrust = max(push, abs(residual[0]))
        impossible = sideways > self._stray_n / state.mass + thrust * max(tilt + sloshing, 0.01)
        if (
            impossible or self._at_odds_s > _PATIENCE_S
        ) and not self._voting.accelerometers.confirmed:
            self._voting.accelerometers.tell("feel a force that nothing on board could cause")
            size, late_s = float(np.linalg.norm(residual)), self._at_odds_s
            widen(ACCELEROMETER_BIAS, 3, state.gate * size)
            if state.time - self._blamed_s < _NOISE_WITHIN_S:  # it was no bias
                state.accelerometer_noise = max(
                    state.accelerometer_noise, size * math.sqrt(state.step)
                )
                state.variance[:3] += size**2
            self._blamed_s = float(state.time)
            if late_s > _PATIENCE_S:  # its part along the axis has passed for thrust
                widen(THRUST_SCALE, 1, size / push if check.burning else 0.0)
                widen(VELOCITY, 3, size * late_s)
                widen(POSITION, 3, 0.5 * size * late_s**2)
            self._at_odds_s = 0.0
        elif check.burning:
            widen(THRUST_SCALE, 1, state.gate * residual[0] / push * off[0])
            widen(MISALIGNMENT, 2, sideways / push * bool(tilt))
            if abs(check.lean[0]) > STEADY_OFFSET:
                share = check.lean[0] * math.sqrt(check.variance[0]) / push
                widen(THRUST_SCALE, 1, share)
                widen(MASS, 1, _LEAK_SHARE * share * state.mass)
        check.lean[0] *= abs(check.lean[0]) <= STEADY_OFFSET

    def report_thrust(self, check: Record) -> None:
        scale = float(self._filter.state.learnt[THRUST_SCALE])
        usual = usual_thrust_error(self._tuning)
        subject = "The engines give" if len(self._vehicle.main_engines) > 1 else "The engine gives"
        if abs(scale) > 0.5 * usual:
            self._news.tell("engine", f"{subject} {max(1.0 + scale, 0.0):.0%} of the thrust asked.")
            check.told_low, check.told_high = scale - _NEWS_STEP, scale + _NEWS_STEP
            # Back near the nominal thrust is news too.
            if scale > 0.0:
                check.told_low = max(check.told_low, 0.5 * usual)
            else:
                check.told_high = min(check.told_high, -0.5 * usual)
        else:
            self._news.tell("engine", f"{subject} the thrust asked again.")
            check.told_low, check.told_high = -usual, usual
