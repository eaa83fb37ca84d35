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

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Setting
from lander_core.maths.streams import stream
from lander_core.maths.vector import ZERO, add, add_scaled, dot, put, scale, vec
from lander_core.params import NonNegative, Params
from lander_core.planet import Planet
from lander_models.gravity.files import Coefficients, read_field

# For one degree and order: the recursion's factors on the two degrees before, and the weights of
# V and W in each axis of the acceleration.
_TERM = layout(previous=float, second=float, of_v=(float, (3,)), of_w=(float, (3,)))
_HARMONIC = layout(v=float, w=float)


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


class Harmonics(Model):
    """Spherical-harmonic gravity from a file, or a generated field."""

    Params = HarmonicsParams

    def __init__(self, params: HarmonicsParams, setting: Setting) -> None:
        if params.file is None:
            field = _kaula_field(params, setting.planet)
        else:
            field = read_field(Path(params.file), params.degree, setting.planet, params.date)
        self._terms = _terms(field)
        self._rows = np.zeros((2, len(field.cosine) + 1), _HARMONIC)
        state = record(
            radius=field.radius_m,
            terms=reference(self._terms),
            even=reference(self._rows[0]),
            odd=reference(self._rows[1]),
        )
        super().__init__(Stage(_pull, state, on=QUERY))


def _kaula_field(params: HarmonicsParams, planet: Planet) -> Coefficients:
    cosine, sine = np.zeros((2, params.degree + 1, params.degree + 1))
    cosine[0, 0] = 1.0
    random = stream(params.seed, "kaula")
    for n in range(2, params.degree + 1):
        cosine[n, : n + 1] = random.normal(0.0, params.kaula / n**2, n + 1)
        sine[n, 1 : n + 1] = random.normal(0.0, params.kaula / n**2, n)
    return Coefficients(planet.gm_m3_s2, planet.radius_m, cosine, sine)


def _terms(field: Coefficients) -> Record:
    """From degree 1 up, and within each degree from order 0 up."""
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
    terms = np.zeros((size, size), _TERM)
    terms["previous"], terms["second"] = previous, second
    weights = np.stack([x, y, z], axis=-1)
    terms["of_v"], terms["of_w"] = weights.real, -weights.imag
    return terms[np.tril_indices(size)][1:]


@kernel
def _pull(state: Record, query: Record) -> int:
    position = vec(query.position_fixed)
    squared = dot(position, position)
    x, y, z = scale(position, state.radius / squared)
    shrink = state.radius * (state.radius / squared)
    terms, row, last_row = referred(state.terms), referred(state.even), referred(state.odd)
    row[0].v, row[0].w = state.radius / math.sqrt(squared), 0.0
    total, first = ZERO, 0
    for n in range(1, len(row)):
        row, last_row = last_row, row  # degree n overwrites degree n - 2
        row[n - 1].v = row[n - 1].w = 0.0  # which has no such order
        for m in range(n):
            term, now, last = terms[first + m], row[m], last_row[m]
            now.v = term.previous * z * last.v - term.second * shrink * now.v
            now.w = term.previous * z * last.w - term.second * shrink * now.w
            total = add(total, add_scaled(scale(vec(term.of_v), now.v), vec(term.of_w), now.w))
        term, now, last = terms[first + n], row[n], last_row[n - 1]
        now.v = term.previous * (x * last.v - y * last.w)
        now.w = term.previous * (x * last.w + y * last.v)
        total = add(total, add_scaled(scale(vec(term.of_v), now.v), vec(term.of_w), now.w))
        first += n + 1
    put(query.acceleration, total)
    return NEXT
