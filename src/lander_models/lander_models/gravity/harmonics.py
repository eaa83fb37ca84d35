"""Gravity as a series of spherical harmonics.

Cunningham's recursion builds the solid harmonics V + iW from Cartesian coordinates, so nothing
is divided by the cosine of the latitude and the poles are ordinary points. The gradient of a
harmonic of degree n is a sum of three of degree n + 1. Their factors are folded into the
coefficients once, which leaves one weighted sum for each axis.
"""

import datetime
import math
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.environment import QUERY, Model
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.plain import plain
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Setting
from lander_core.maths.streams import stream
from lander_core.maths.vector import ZERO, Array, add, dot, put, scale, vec
from lander_core.params import NonNegative, Params
from lander_core.planet import Planet
from lander_models.gravity.files import Coefficients, read_field

_MAX_DEGREE = 1500
_LANES = 8  # each degree's orders are padded with zeros to fill the processor's vectors
_ORDERS = (float, (_MAX_DEGREE + 2 * _LANES,))
# For each order: V and W of the degree in hand and of the one before, and the sums so far.
_WORK = layout(
    v=_ORDERS, w=_ORDERS, last_v=_ORDERS, last_w=_ORDERS, x=_ORDERS, y=_ORDERS, z=_ORDERS
)


class HarmonicsParams(Params):
    file: str | None = None
    """A PDS SHADR table or an ICGEM file. If absent, a field is drawn from Kaula's rule."""
    degree: Annotated[int, Field(ge=0, le=_MAX_DEGREE)] = 60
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
            field, terms = _generated(params, setting.planet)
        else:
            field = read_field(Path(params.file), params.degree, setting.planet, params.date)
            terms = _terms(field)
        state = record(
            radius=field.radius_m,
            degrees=len(field.cosine) + 1,
            work=blank(_WORK),
            **{name: reference(values) for name, values in terms.items()},
        )
        super().__init__(Stage(_pull, state, on=QUERY))


@lru_cache(maxsize=2)  # for the truth and the map
def _generated(params: HarmonicsParams, planet: Planet) -> tuple[Coefficients, dict[str, Array]]:
    field = _kaula_field(params, planet)
    return field, _terms(field)


def _kaula_field(params: HarmonicsParams, planet: Planet) -> Coefficients:
    cosine, sine = np.zeros((2, params.degree + 1, params.degree + 1))
    cosine[0, 0] = 1.0
    random = stream(params.seed, "kaula")
    for n in range(2, params.degree + 1):
        cosine[n, : n + 1] = random.normal(0.0, params.kaula / n**2, n + 1)
        sine[n, 1 : n + 1] = random.normal(0.0, params.kaula / n**2, n)
    return Coefficients(planet.gm_m3_s2, planet.radius_m, cosine, sine)


def _terms(field: Coefficients) -> dict[str, Array]:
    """From degree 0 up, and within each degree from order 0 up.

    `x_of_v` and its like weigh V and W in each axis of the acceleration. `previous` and `second`
    are the factors by which the next degree follows from this one and the one before.
    """
    size = len(field.cosine) + 1
    n, m = np.tril_indices(size - 1)
    coefficient = (field.cosine - 1j * field.sine)[n, m] * field.gm_m3_s2 / field.radius_m**2
    coefficient *= np.sqrt((2 * n + 1) / (2 * n + 3))
    above = coefficient * np.sqrt((n + m + 1) * (n + m + 2) / np.where(m == 0, 2.0, 4.0))
    below = coefficient * np.sqrt((n - m + 1) * (n - m + 2) / np.where(m == 1, 2.0, 4.0))
    # Each axis is the real part of the sum of these weights times V + iW.
    x, y, z = np.zeros((3, size, size + _LANES), dtype=complex)
    x[n + 1, m + 1] -= above
    y[n + 1, m + 1] += 1j * above
    x[n[m > 0] + 1, m[m > 0] - 1] += below[m > 0]
    y[n[m > 0] + 1, m[m > 0] - 1] += 1j * below[m > 0]
    z[n + 1, m] -= coefficient * np.sqrt((n - m + 1) * (n + m + 1))

    previous, second = np.zeros((2, *x.shape))
    m = np.tril_indices(size)[1]
    n = np.tril_indices(size)[0] + 1
    previous[n - 1, m] = np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
    second[n - 1, m] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m**2) / ((2 * n - 3) * (n**2 - m**2)))
    terms = {"previous": previous, "second": second}
    for axis, weights in {"x": x, "y": y, "z": z}.items():
        terms |= {f"{axis}_of_v": weights.real, f"{axis}_of_w": -weights.imag}
    kept = np.arange(size + _LANES) < plain(_width)(np.arange(size))[:, None]
    return {name: values[kept] for name, values in terms.items()}


@kernel
def _width(degree: Any) -> Any:
    return (degree // _LANES + 1) * _LANES


@kernel
def _pull(state: Record, query: Record) -> int:
    position, work = vec(query.position_fixed), state.work
    squared = dot(position, position)
    x, y, z = scale(position, state.radius / squared)
    shrink = state.radius * (state.radius / squared)
    for m in range(_width(state.degrees)):
        work.v[m] = work.w[m] = work.last_v[m] = work.last_w[m] = 0.0
        work.x[m] = work.y[m] = work.z[m] = 0.0

    first, v, w = 0, state.radius / math.sqrt(squared), 0.0  # of the order that equals the degree
    for n in range(state.degrees):
        work.v[n], work.w[n] = v, w
        _add_degree(state, first, _width(n), z, shrink)
        first += _width(n)
        factor = math.sqrt((2 * n + 3) / (2 * n + 2 if n else 1))
        v, w = factor * (x * v - y * w), factor * (x * w + y * v)

    total = ZERO
    for m in range(state.degrees):
        total = add(total, (work.x[m], work.y[m], work.z[m]))
    put(query.acceleration, total)
    return NEXT


@kernel
def _add_degree(state: Record, first: int, orders: int, z: float, shrink: float) -> None:
    """Add the degree in hand to the sums, and go on to the next. No order waits for another."""
    work = state.work
    previous, second = referred(state.previous)[first:], referred(state.second)[first:]
    x_of_v, x_of_w = referred(state.x_of_v)[first:], referred(state.x_of_w)[first:]
    y_of_v, y_of_w = referred(state.y_of_v)[first:], referred(state.y_of_w)[first:]
    z_of_v, z_of_w = referred(state.z_of_v)[first:], referred(state.z_of_w)[first:]
    for m in range(orders):
        v, w = work.v[m], work.w[m]
        work.x[m] += x_of_v[m] * v + x_of_w[m] * w
        work.y[m] += y_of_v[m] * v + y_of_w[m] * w
        work.z[m] += z_of_v[m] * v + z_of_w[m] * w
        work.v[m] = previous[m] * z * v - second[m] * shrink * work.last_v[m]
        work.w[m] = previous[m] * z * w - second[m] * shrink * work.last_w[m]
        work.last_v[m], work.last_w[m] = v, w
