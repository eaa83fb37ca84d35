"""Gravity as a series of spherical harmonics.

Cunningham's recursion builds the solid harmonics V + iW from Cartesian coordinates, so nothing
is divided by the cosine of the latitude and the poles are ordinary points. The gradient of a
harmonic of degree n is a sum of three of degree n + 1. Their factors are folded into the
coefficients once, which leaves one weighted sum for each axis.
"""

import datetime
import math
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.compiled.kernel import kernel
from lander_core.interfaces import Setting
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array, arr
from lander_core.params import NonNegative, Params
from lander_core.planet import Planet
from lander_models.gravity.files import Coefficients, read_field


class HarmonicsParams(Params):
    file: str | None = None
    """A PDS SHADR table or an ICGEM file. If absent, a field is drawn from Kaula's rule."""
    degree: Annotated[int, Field(ge=0, le=1500)] = 60
    """Highest degree and order used."""
    date: datetime.date | None = None
    """The day, as 2010-06-30, for a model that changes with time. If absent, its latest values."""
    kaula: NonNegative = 2.5e-4
    """Without a file, coefficients of degree n have a sigma of this over n²."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Without a file, which field is drawn. It is the same in every flight and at any `degree`."""


class Harmonics:
    """Spherical-harmonic gravity from a file, or a generated field."""

    Params = HarmonicsParams

    def __init__(self, params: HarmonicsParams, setting: Setting) -> None:
        if params.file is None:
            field = _kaula_field(params, setting.planet)
        else:
            field = read_field(Path(params.file), params.degree, setting.planet, params.date)
        self._radius = field.radius_m
        self._terms = _terms(field)

    def acceleration(self, position_fixed: Array) -> Array:
        return _acceleration(self._terms, self._radius, position_fixed)


def _kaula_field(params: HarmonicsParams, planet: Planet) -> Coefficients:
    cosine, sine = np.zeros((2, params.degree + 1, params.degree + 1))
    cosine[0, 0] = 1.0
    random = stream(params.seed, "kaula")
    for n in range(2, params.degree + 1):
        cosine[n, : n + 1] = random.normal(0.0, params.kaula / n**2, n + 1)
        sine[n, 1 : n + 1] = random.normal(0.0, params.kaula / n**2, n)
    return Coefficients(planet.gm_m3_s2, planet.radius_m, cosine, sine)


def _terms(field: Coefficients) -> Array:
    """For each [degree, order]: two recursion factors, then the weights of V and W in x, y, z."""
    size = len(field.cosine) + 1
    n, m = np.tril_indices(size - 1)
    coefficient = (field.cosine - 1j * field.sine)[n, m] * field.gm_m3_s2 / field.radius_m**2
    coefficient *= np.sqrt((2 * n + 1) / (2 * n + 3))
    above = coefficient * np.sqrt((n + m + 1) * (n + m + 2) / np.where(m == 0, 2.0, 4.0))
    below = coefficient * np.sqrt((n - m + 1) * (n - m + 2) / np.where(m == 1, 2.0, 4.0))
    # Each axis is the real part of the sum of these weights times V + iW.
    x, y, z = np.zeros((3, size, size), dtype=complex)
    x[n + 1, m + 1] -= above
    y[n + 1, m + 1] += 1j * above
    x[n[m > 0] + 1, m[m > 0] - 1] += below[m > 0]
    y[n[m > 0] + 1, m[m > 0] - 1] += 1j * below[m > 0]
    z[n + 1, m] -= coefficient * np.sqrt((n - m + 1) * (n + m + 1))

    previous, second = np.zeros((2, size, size))
    n, m = np.tril_indices(size, -1)
    previous[n, m] = np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
    second[n, m] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m**2) / ((2 * n - 3) * (n**2 - m**2)))
    n = np.arange(1, size)
    previous[n, n] = np.sqrt((2 * n + 1) / np.where(n == 1, 1, 2 * n))
    return np.stack([previous, second, x.real, -x.imag, y.real, -y.imag, z.real, -z.imag], axis=-1)


@kernel
def _acceleration(terms: Array, radius: float, position: Array) -> Array:
    squared = position[0] ** 2 + position[1] ** 2 + position[2] ** 2
    factor = radius / squared
    x, y, z, shrink = (
        position[0] * factor,
        position[1] * factor,
        position[2] * factor,
        radius * factor,
    )
    size = len(terms)
    # Degree n overwrites degree n - 2.
    v, w, older_v, older_w = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    v[0] = radius / math.sqrt(squared)
    ax = ay = az = 0.0
    for n in range(1, size):
        v, w, older_v, older_w = older_v, older_w, v, w
        for m in range(n + 1):
            previous, second = terms[n, m, 0], terms[n, m, 1]
            if m < n:
                v[m] = previous * z * older_v[m] - second * shrink * v[m]
                w[m] = previous * z * older_w[m] - second * shrink * w[m]
            else:
                v[m] = previous * (x * older_v[m - 1] - y * older_w[m - 1])
                w[m] = previous * (x * older_w[m - 1] + y * older_v[m - 1])
            ax += terms[n, m, 2] * v[m] + terms[n, m, 3] * w[m]
            ay += terms[n, m, 4] * v[m] + terms[n, m, 5] * w[m]
            az += terms[n, m, 6] * v[m] + terms[n, m, 7] * w[m]
    return arr((ax, ay, az))
