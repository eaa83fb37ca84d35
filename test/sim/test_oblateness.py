"""J2 gravity and free flight, against the potential, secular theory and each other."""

import math

import numpy as np
import pytest
from scipy.special import eval_legendre

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.planet import Planet
from lander_models.free_flight import FreeFlight
from lander_models.gravity.oblateness import J2

GM, RADIUS, COEFFICIENT = 3.986004418e14, 6_378_137.0, 1.08262668e-3
EARTH = Planet(gm_m3_s2=GM, radius_m=6_371_000, rotation_rad_s=7.292115e-5)


def oblate(planet=EARTH, **params):
    return J2(J2.Params(**params), Setting(planet, SiteFrame(planet, planet.point(0, 0)), 0, ""))


def potential(position):
    r = np.linalg.norm(position)
    return -GM / r * (1 - COEFFICIENT * (RADIUS / r) ** 2 * eval_legendre(2, position[2] / r))


def orbit(gravity, eccentricity, inclination_deg=51.6):
    """At a perigee of 7,000 km."""
    speed, tilt = math.sqrt(GM * (1 + eccentricity) / 7e6), math.radians(inclination_deg)
    velocity = speed * np.array([0, math.cos(tilt), math.sin(tilt)])
    return FreeFlight(EARTH, gravity, 0.0, np.array([7e6, 0, 0]), velocity)


def test_the_acceleration_is_the_gradient_of_the_potential():
    at = np.array([3e6, -4e6, 4.5e6])
    gradient = [(potential(at + step) - potential(at - step)) / 20 for step in 10 * np.eye(3)]
    np.testing.assert_allclose(oblate().acceleration(at), -np.array(gradient), rtol=1e-8)


def test_the_earths_coefficient_is_refused_for_the_moon():
    with pytest.raises(InputError, match="reference_radius_m"):
        oblate(Planet())


def test_the_node_regresses_at_the_secular_rate_and_the_energy_stays():
    start = orbit(oblate(), 0.001)
    end = start.at(15 * start.period_s)
    normal = np.cross(end.position, end.velocity)
    expected = -15 * 3 * math.pi * COEFFICIENT * (RADIUS / 7e6) ** 2 * math.cos(math.radians(51.6))
    assert math.atan2(normal[0], -normal[1]) == pytest.approx(expected, rel=0.005)
    assert end.energy_m2_s2 == pytest.approx(end.speed_m_s**2 / 2 + potential(end.position), 1e-13)
    assert end.period_s == pytest.approx(start.period_s, abs=1e-4)


@pytest.mark.parametrize("eccentricity", [0.0, 0.03, 0.9])
def test_keplers_equation_agrees_with_integration(eccentricity):
    times = np.linspace(-1.3, 2.2, 30) * orbit(None, eccentricity).period_s
    exact = orbit(None, eccentricity).at(700.0).path(times)
    integrated = orbit(oblate(j2=0), eccentricity).path(times)
    np.testing.assert_allclose(exact[0], integrated[0], atol=20 * eccentricity + 0.1)
    np.testing.assert_allclose(exact[1], integrated[1], atol=0.02 * eccentricity + 1e-4)


def test_an_escape_has_no_period_but_still_a_path():
    start = orbit(None, 1.5)
    assert start.period_s == math.inf
    assert start.at(5000.0).energy_m2_s2 == pytest.approx(GM / 7e6 * 0.25, rel=1e-8)


@pytest.mark.parametrize(("apsis", "turns"), [("perigee", 3.0), ("apogee", 3.5)])
def test_the_apsides_of_an_ellipse_come_at_whole_and_half_periods(apsis, turns):
    start = orbit(None, 0.03)
    expected = turns * start.period_s
    assert start.at(1234.0).apsis_time_s(apsis, expected + 400) == pytest.approx(expected, abs=1e-3)


def test_the_mean_perigee_advances_at_the_secular_rate():
    start = orbit(oblate(), 0.02, inclination_deg=0)
    first, last = (start.at(start.apsis_time_s("perigee", n * start.period_s)) for n in (1, 11))
    expected = 10 * 3 * math.pi * COEFFICIENT * (RADIUS / (7e6 * 1.02)) ** 2
    assert first.angle_to(last.position) == pytest.approx(expected, rel=0.02)
