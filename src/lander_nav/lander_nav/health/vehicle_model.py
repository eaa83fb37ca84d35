"""The vehicle's model as a witness against the IMU, and as a stand-in for it.

While it stands in, its own errors are states of the filter. So the covariance covers what is flown
blind, and the aiding sensors and the first gyro sample afterwards correct it.
"""

import math

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.compiled.kernel import Record
from lander_core.compiled.plain import plain
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_models.authority import wrenches
from lander_nav.health.news import News
from lander_nav.kalman import apply_correction, update
from lander_nav.state import (
    ATTITUDE,
    MASS,
    MISALIGNMENT,
    THRUST_SCALE,
    VELOCITY,
    Filter,
    Tuning,
)
from lander_nav.thrust import expected_force

# Its errors, three states each: the rate; the angular acceleration, steady and for each newton of
# the engine's thrust; and the specific force.
_RATE, _STEADY, _PER_NEWTON, _FORCE = 0, 3, 6, 9
_PULSE_S = 0.2  # for which a thruster's error lasts
_THRUSTER_ERROR = 0.03  # share of its push
_CENTRE_ERROR = 0.005  # share of the radius of gyration
_LEARNT_AFTER_S, _LEARNT_SHARE = 2.0, 0.1  # of the engine's torque, which the rate filter learns
_BENDING_FACTOR = 5.0  # by which a bending mode spoils the rate from which the model sets out
_WANDER_S = 30.0  # in which a steady error changes by its own size


class VehicleModel:
    def __init__(
        self,
        tuning: Tuning,
        onboard: Onboard,
        filter: Filter,
        news: News,
        rate_filter: Stage,
        model: Record,
    ) -> None:
        self._tuning, self._vehicle = tuning, onboard.vehicle
        self._filter, self._news = filter, news
        self._rate_filter, self._model = rate_filter, model
        self._first = -1  # of its states, once it has needed them
        self._no_gyros = self._no_accelerometers = False
        self._coasted = np.zeros(3)  # the model's rate, before the filter's correction

    def expect_rate(self) -> tuple[Array, Array]:
        """The mean over this interval. Call it before the rate filter has run."""
        start = self._coasted if self._no_gyros else self._filter.state.rate_body
        return 0.5 * (start + self._trial()), np.ones(3)

    def expect_force(self) -> tuple[Array, Array]:
        state = self._filter.state
        force = np.array(plain(expected_force)(state, self._model, state.step)[0])
        return force, np.array([3.0, 1.0, 1.0])  # the engine is least steady along its axis

    def _trial(self) -> Array:
        """The rate at the end of this interval, had there been no gyro."""
        bus, memory = self._news.bus, np.asarray(self._rate_filter.state)
        saved = memory.copy()
        bus.record.estimate.mean_rate_body = math.nan
        self._rate_filter.run(bus)
        memory[()] = saved
        return np.array(bus.record.estimate.rate_body)

    def before_gyros_return(self) -> None:
        self._coasted = self._trial()

    def stand_in_for_gyros(self, gyros: bool, rate_before: Array) -> None:
        """Set the state's rates from the model; or, if the gyros are back, learn from them."""
        state, step = self._filter.state, float(self._filter.state.step)
        if not self._no_gyros:
            self._begin_without_gyros()
        self._no_gyros = not gyros
        rate, thrust = self._first + _RATE, float(np.linalg.norm(self._model.engine_force))
        # The error of the mean rate over this interval.
        mean = np.zeros((3, state.size_in_use))
        mean[:, rate : rate + 9] = np.kron([1.0, 0.5 * step, 0.5 * step * thrust], np.eye(3))
        learnt, jets = state.learnt[: state.size_in_use], self._jets()
        pulses = _THRUSTER_ERROR * jets * self._model.thruster_effort / self._strongest_n()
        if gyros:
            surprise = state.rate_body - self._coasted - mean @ learnt
            for axis in range(3):
                noise = (_THRUSTER_ERROR * jets[axis] + pulses[axis]) * step
                plain(update)(state, mean[axis], surprise[axis], noise**2)
            plain(apply_correction)(state)
            return
        self._coasted = np.array(state.rate_body)
        growth = 2.0 * mean
        growth[:, rate : rate + 3] = 0.0
        learnt[rate : rate + 3] += growth @ learnt
        state.rate_body += learnt[rate : rate + 3]
        state.mean_rate_body = 0.5 * (rate_before + state.rate_body)
        self._filter.couple({ATTITUDE: quat2mat(state.attitude) @ mean * step, rate: growth})
        self._filter.widen(rate, 3, pulses * math.sqrt(_PULSE_S * step))
        wander = self._acceleration_sigmas(_LEARNT_SHARE) * math.sqrt(step / _WANDER_S)
        self._filter.widen(self._first + _STEADY, 6, wander)

    def _begin_without_gyros(self) -> None:
        self._claim_states()
        share = _LEARNT_SHARE if self._filter.state.burned_s > _LEARNT_AFTER_S else 1.0
        rate = _THRUSTER_ERROR * self._jets() * _PULSE_S
        if bending := self._vehicle.bending:  # the last sample held its deflection too
            deflection = (
                np.abs(bending.coupling) * self._jets() / (math.tau * bending.frequency_hz) ** 2
            )
            self._filter.widen(ATTITUDE, 3, 2.0 * deflection.max())
            rate *= _BENDING_FACTOR
        self._filter.restart(self._first + _RATE, [*rate, *self._acceleration_sigmas(share)])

    def stand_in_for_accelerometers(self, accelerometers: bool) -> None:
        """Set the state's force from the model."""
        state, step, model = self._filter.state, float(self._filter.state.step), self._model
        begins, self._no_accelerometers = not self._no_accelerometers, not accelerometers
        if accelerometers:
            return
        self._claim_states()
        force, mass = plain(expected_force)(state, model, step)
        own, pushed = self._first + _FORCE, model.engine_force / mass
        push = float(np.linalg.norm(pushed))
        # The air and the ground are not in the model, and are taken to go on as they were.
        unknown = (
            0.2 * np.linalg.norm(state.unmodelled_force) + self._tuning.thrust_noise_sigma * push
        )
        if begins:
            self._filter.restart(own, [unknown] * 3)
        state.force_body = force + state.unmodelled_force + state.learnt[own : own + 3]
        error = np.zeros((3, state.size_in_use))
        error[:, THRUST_SCALE], error[:, MASS] = pushed, -np.array(force) / mass
        error[1:, MISALIGNMENT : MISALIGNMENT + 2] = push * np.eye(2)
        error[:, own : own + 3] = np.eye(3)
        self._filter.couple({VELOCITY: quat2mat(state.attitude) @ error * step})
        jets = self._tuning.thruster_sigma * model.thruster_effort / mass
        self._filter.widen(VELOCITY, 3, self._tuning.thrust_noise_sigma * push * step)
        self._filter.widen(VELOCITY, 3, jets * math.sqrt(_PULSE_S * step))
        self._filter.widen(own, 3, unknown * math.sqrt(step / _WANDER_S))

    def _claim_states(self) -> None:
        if self._first < 0:
            self._first = self._filter.add_states([0.0] * (_FORCE + 3), spare=True)

    def _strongest_n(self) -> float:
        return float(self._vehicle.thrusters.thrusts().max(initial=1e-9))

    def _jets(self) -> Array:
        """The most that one thruster accelerates the vehicle about each axis."""
        mass = float(self._filter.state.mass)
        inverse = np.linalg.inv(self._vehicle.properties_at(mass)[0])
        return np.asarray(
            np.abs(wrenches(self._vehicle, mass)[:, 3:] @ inverse).max(0, initial=0.0)
        )

    def _acceleration_sigmas(self, share: float) -> Array:
        """Of the steady angular acceleration, and of this share of that for each newton."""
        mass = float(self._filter.state.mass)
        inertia, centre = self._vehicle.properties_at(mass)
        engines = self._vehicle.main_engines
        arms = np.abs([np.subtract(e.position_m, centre) for e in engines] or [centre * 0.0]).max(0)
        tilt = math.radians(self._tuning.misalignment_sigma_deg)
        gyration = math.sqrt(inertia[1, 1] / mass)
        # Several engines differ in thrust, which turns the vehicle too.
        uneven = self._tuning.thrust_scale_sigma * math.hypot(*arms[1:])
        across = math.hypot(tilt * arms[0], _CENTRE_ERROR * gyration, uneven)
        arm = np.array([tilt * math.hypot(*arms[1:]) + 0.01 * across, across, across])
        steady = _LEARNT_SHARE * _THRUSTER_ERROR * self._jets()
        return np.concatenate([steady, share * arm / inertia.diagonal()])
