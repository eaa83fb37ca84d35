"""The three navigation plugins: one error-state filter, trusting more and more."""

import math
from typing import ClassVar

import numpy as np
from numpy import empty

from lander_core.compiled.kernel import Record, kernel
from lander_core.datasheets import ImuSheet
from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.maths.ground import fixed_row
from lander_core.maths.quaternion import quat
from lander_core.maths.vector import Array, add, norm, put, vec
from lander_core.samples import ImuSample
from lander_core.signals import Cycle, Estimate
from lander_models.gravity.anomaly import sample_anomaly
from lander_models.torque_model import Counts
from lander_nav.aiding import Fusion, fusion_for
from lander_nav.kalman import doubt
from lander_nav.propulsion import (
    estimated_mass,
    expected_force,
    follow_command,
    fuse_thrust,
    propulsion_state,
    thrust_gain,
)
from lander_nav.rate import RateFilter
from lander_nav.state import ATTITUDE, VELOCITY, Tuning, filter_state
from lander_nav.strapdown import integrate_imu, predict

# How well the vehicle's model stands in for a missing IMU sample.
_BLIND_RATE_SIGMA_RAD_S = math.radians(0.05)
_BLIND_FORCE_SIGMA_M_S2 = 0.05


class Strapdown:
    """Integrates the IMU. The covariance grows, and nothing corrects it."""

    Params: ClassVar[type[Tuning]] = Tuning
    checks_thrust = False
    uses_aiding = False

    def __init__(self, tuning: Tuning, onboard: Onboard, extra_states: int = 0) -> None:
        imus = {n: sheet for n, sheet in onboard.sensors.items() if isinstance(sheet, ImuSheet)}
        if not imus:
            raise InputError("sensors: expected an IMU among them")
        self._imu_name, imu = next(iter(imus.items()))
        self.state = filter_state(tuning, imu, onboard, extra_states)
        self._onboard = onboard
        # Drag and lift would pass for errors of the engine.
        checked = self.checks_thrust and onboard.vehicle.aerodynamics is None
        self._propulsion = propulsion_state(onboard.vehicle, checked)
        self._rate_filter = RateFilter(onboard)
        self._fusions: dict[str, Fusion] = {
            name: fusion
            for name, sheet in onboard.sensors.items()
            if self.uses_aiding and (fusion := fusion_for(sheet, onboard))
        }
        self._refusals = dict.fromkeys(self._fusions, 0)
        self._recovery_samples = tuning.recovery_samples
        self._sampled_ns = 0
        self._released = 0
        self._mass_kg = onboard.vehicle.mass_kg
        self._rate = onboard.start.rate_body
        self._unmeasured = np.full(3, math.nan)
        self._mean_rate = self._force = self._unmeasured

    def step(self, cycle: Cycle) -> Estimate:
        self.advance(cycle)
        return self.estimate(cycle, self.correct(cycle))

    def advance(self, cycle: Cycle) -> None:
        """Bring the state to the time of the cycle's samples."""
        step_s = (cycle.sampled_ns - self._sampled_ns) / 1e9
        self._mean_rate = self._force = self._unmeasured
        if step_s <= 0.0:
            return
        state, model, applied = self.state, self._propulsion, cycle.applied
        if self._onboard.gravity:
            sample_anomaly(self._onboard.gravity, state, self._sampled_ns / 1e9, step_s)
        self._sampled_ns = cycle.sampled_ns
        imu, rate_before = cycle.samples.get(self._imu_name), self._rate
        command = applied.throttle, applied.cutoff_s, applied.on_times_ms
        if isinstance(imu, ImuSample):
            self._mean_rate, self._force = imu.rate_body.copy(), imu.specific_force_body.copy()
            _take_imu(state, model, *command, self._mean_rate, self._force, step_s)
        else:
            follow_command(model, *command, step_s)
        self._rate = self._rate_filter.step(applied, self._mean_rate, step_s, self._mass_kg)
        if imu is None:
            _fly_blind(state, model, 0.5 * (rate_before + self._rate), step_s)
        if applied.release and self._released < self._onboard.vehicle.payloads.count:
            self._released += 1
            model["mass_but_for_engine"] -= self._onboard.vehicle.payloads.mass_kg

    def correct(self, cycle: Cycle) -> tuple[str, ...]:
        """Fuse the aiding samples; return the sensors whose sample was refused."""
        gated: tuple[str, ...] = ()
        for name, fuse in self._fusions.items():
            sample = cycle.samples.get(name)
            if sample is None:
                continue
            if fuse(self.state, sample, self._refusals[name] >= self._recovery_samples):
                self._refusals[name] = 0
            else:
                self._refusals[name] += 1
                gated += (name,)
        return gated

    def estimate(self, cycle: Cycle, gated: tuple[str, ...]) -> Estimate:
        position, velocity, attitude = empty(3), empty(3), empty(4)
        covariance, gain, anomaly = empty((9, 9)), empty(3), empty(3)
        self._mass_kg, altitude = _read(
            self.state, self._propulsion, position, velocity, attitude, covariance, gain, anomaly
        )
        if self._onboard.terrain:
            altitude -= float(self._onboard.terrain.heights(_below_fixed(self.state))[0])
        return Estimate(
            cycle.stamp_ns,
            self._sampled_ns / 1e9,
            position,
            velocity,
            attitude,
            self._rate,
            self._mass_kg,
            altitude,
            self._mean_rate,
            self._force,
            covariance,
            gain,
            anomaly,
            self._released,
            gated,
        )


class Unaided(Strapdown):
    """Also compares the accelerometers with the commanded thrust."""

    checks_thrust = True


class Aided(Unaided):
    """Also fuses the altimeter, Doppler, star tracker and satellite navigation."""

    uses_aiding = True


@kernel
def _take_imu(
    state: Record,
    model: Record,
    throttle: float,
    cutoff: float,
    on_times_ms: Counts,
    rate: Array,
    force: Array,
    step: float,
) -> None:
    follow_command(model, throttle, cutoff, on_times_ms, step)
    integrate_imu(state, rate, force, step)
    if model.checked:
        fuse_thrust(state, model, force, step)


@kernel
def _fly_blind(state: Record, model: Record, mean_rate: Array, step: float) -> None:
    predict(state, vec(mean_rate), expected_force(state, model, step)[0], step)
    doubt(state, ATTITUDE, 3, _BLIND_RATE_SIGMA_RAD_S * step)
    doubt(state, VELOCITY, 3, _BLIND_FORCE_SIGMA_M_S2 * step)


@kernel
def _below_fixed(state: Record) -> Array:
    return fixed_row(vec(state.position), state.rotation_rate * state.time)


@kernel
def _read(
    state: Record,
    model: Record,
    position: Array,
    velocity: Array,
    attitude: Array,
    covariance: Array,
    gain: Array,
    anomaly: Array,
) -> tuple[float, float]:
    """Fill the arrays, which is quicker than returning new ones. Returns mass and height."""
    put(position, vec(state.position))
    put(velocity, vec(state.velocity))
    put(attitude, quat(state.attitude))
    for i in range(9):
        for j in range(9):
            covariance[i, j] = state.covariance[i, j]
    put(gain, thrust_gain(state))
    put(anomaly, add(vec(state.modelled_anomaly), vec(state.mascon)))
    return estimated_mass(state, model), norm(vec(position)) - state.radius - state.map_error
