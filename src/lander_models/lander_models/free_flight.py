"""Unpowered flight in a vacuum over whole orbits: where it leads, its period and its apsides."""

import math
from dataclasses import dataclass

import numpy as np

from lander_core.compiled.kernel import kernel
from lander_core.compiled.plain import plain
from lander_core.interfaces import Gravity
from lander_core.maths.vector import (
    Array,
    Vec,
    cross,
    dot,
    norm,
    scale,
    sub,
    turn_about_z,
    unit,
)
from lander_core.planet import Planet

_SAMPLES = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, slots=True)
class FreeFlight:
    """An inertial state, and the gravity in which it coasts: a point mass if that is None."""

    planet: Planet
    gravity: Gravity | None
    time_s: float
    position: Array
    velocity: Array

    @property
    def radius_m(self) -> float:
        return math.hypot(*self.position)

    @property
    def speed_m_s(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def energy_m2_s2(self) -> float:
        """Kinetic plus potential. Any field that is symmetric about the pole conserves it."""
        potential = -self.planet.gm_m3_s2 / self.radius_m
        if self.gravity is not None:
            # Work from infinity, over u = r / distance: exact for harmonics up to degree 7.
            potential = sum(
                0.5 * weight * float(self._pull(self.time_s, self.position / u) @ self.position)
                / u**2
                for u, weight in zip(0.5 * (_NODES + 1.0), _WEIGHTS, strict=True)
            )  # fmt: skip
        return 0.5 * self.speed_m_s**2 + float(potential)

    @property
    def period_s(self) -> float:
        """That of a two-body orbit with this energy; infinite for an escape.

        Unlike the osculating period, it does not swing round the orbit of an oblate planet.
        """
        energy = self.energy_m2_s2
        if energy >= 0.0:
            return math.inf
        return math.tau * self.planet.gm_m3_s2 / math.pow(-2.0 * energy, 1.5)

    def at(self, time_s: float) -> "FreeFlight":
        positions, velocities = self.path(np.array([time_s]))
        return FreeFlight(self.planet, self.gravity, time_s, positions[0], velocities[0])

    def after_impulse(self, along_velocity_m_s: float) -> "FreeFlight":
        velocity = self.velocity * (1.0 + along_velocity_m_s / self.speed_m_s)
        return FreeFlight(self.planet, self.gravity, self.time_s, self.position, velocity)

    def path(self, times_s: Array) -> tuple[Array, Array]:
        """Positions and velocities, (n, 3), at rising times."""
        if self.gravity is None and self.energy_m2_s2 < 0.0:
            return self._ellipse(times_s - self.time_s)
        first = self._integrate(self.time_s, np.r_[self.position, self.velocity], times_s[:1])
        states = self._integrate(times_s[0], first[0], times_s)
        return states[:, :3], states[:, 3:]

    def radial_swing(self, around_s: float) -> complex:
        """The once-an-orbit part of the radius, in m: Re(swing exp(2πi (t - around_s) / period)).

        Oblateness moves the radius twice an orbit, so this shows the mean ellipse even where
        the osculating apsides wander right round the orbit.
        """
        turns = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
        radii = np.linalg.norm(self.path(around_s + turns * self.period_s)[0], axis=1)
        return complex(2.0 * np.mean(radii * np.exp(-1j * math.tau * turns)))

    def apsis_time_s(self, apsis: str, near_s: float) -> float:
        """The passage of the mean "perigee" or "apogee" that lies nearest to `near_s`."""
        swing = self.radial_swing(near_s) * (1.0 if apsis == "apogee" else -1.0)
        return near_s - math.atan2(swing.imag, swing.real) / math.tau * self.period_s

    def angle_to(self, other_position: Array) -> float:
        """How far a point lies ahead in this orbit's plane, from -π to π."""
        normal = np.cross(self.position, self.velocity)
        ahead = np.cross(normal, self.position) / np.linalg.norm(normal)
        return math.atan2(other_position @ ahead, other_position @ self.position)

    def _ellipse(self, elapsed: Array) -> tuple[Array, Array]:
        """Lagrange's f and g, from Kepler's equation for the change x in eccentric anomaly."""
        gm, start = self.planet.gm_m3_s2, self.radius_m
        axis = -0.5 * gm / self.energy_m2_s2
        motion = math.sqrt(gm / axis**3)
        e_cos = 1.0 - start / axis
        e_sin = float(self.position @ self.velocity) / math.sqrt(gm * axis)
        mean = np.remainder(motion * elapsed, math.tau)
        # Danby's first guess, from which Newton's method converges at every eccentricity.
        anomaly = math.atan2(e_sin, e_cos) - e_sin + mean
        x = mean - e_sin + 0.85 * math.hypot(e_sin, e_cos) * np.sign(np.sin(anomaly))
        for _ in range(50):
            sine, cosine = np.sin(x), np.cos(x)
            relative_radius = 1.0 - e_cos * cosine + e_sin * sine
            change = (x - e_cos * sine + e_sin * (1.0 - cosine) - mean) / relative_radius
            if np.abs(change).max() < 1e-14:
                break
            x = x - change
        f, g = 1.0 - axis / start * (1.0 - cosine), (mean - x + sine) / motion
        f_rate = -motion * axis * sine / (relative_radius * start)
        g_rate = 1.0 - (1.0 - cosine) / relative_radius
        return (
            np.outer(f, self.position) + np.outer(g, self.velocity),
            np.outer(f_rate, self.position) + np.outer(g_rate, self.velocity),
        )

    def _integrate(self, start_s: float, state: Array, times_s: Array) -> Array:
        if times_s[-1] == start_s:
            return np.tile(state, (len(times_s), 1))
        # SciPy's integrators take a third of a second to import, and a point mass needs none.
        from scipy.integrate import solve_ivp

        solution = solve_ivp(
            lambda time_s, y: np.concatenate((y[3:], self._pull(time_s, y[:3]))),
            (start_s, times_s[-1]),
            state,
            method="DOP853",
            t_eval=times_s,
            rtol=1e-10,
            atol=1e-6,
        )
        if not solution.success:
            raise ArithmeticError(f"the orbit cannot be integrated: {solution.message}")
        return np.array(solution.y.T)

    def _pull(self, time_s: float, position: Array) -> Array:
        if self.gravity is None:
            return position * (-self.planet.gm_m3_s2 / math.hypot(*position) ** 3)
        angle = self.planet.rotation_rad_s * time_s
        fixed = np.array(plain(turn_about_z)(position.tolist(), -angle))
        return np.array(plain(turn_about_z)(self.gravity.acceleration(fixed).tolist(), angle))


@kernel
def periapsis_radius(gm: float, position: Vec, velocity: Vec) -> float:
    """Of the two-body orbit through this state."""
    momentum = cross(position, velocity)
    eccentricity = sub(scale(cross(velocity, momentum), 1.0 / gm), unit(position))
    return dot(momentum, momentum) / gm / (1.0 + norm(eccentricity))
