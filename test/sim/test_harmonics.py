import math
from pathlib import Path

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.planet import Planet
from lander_models.gravity.harmonics import Harmonics

GRAIL = Path(__file__).parents[3] / "shared/data/gravity/gggrx_1200a_sha_to120.tab"
needs_grail = pytest.mark.skipif(not GRAIL.exists(), reason="the GRAIL table is not in ../shared")
MOON = Planet()
GM, RADIUS, J2, C22 = 4.9028e12, 1738e3, 2.03224e-4, 2.2381e-5
C20_BAR, C22_BAR = -J2 / math.sqrt(5), C22 / math.sqrt(5 / 12)

SHADR = f"""1.738E+03, 4.9028E+03, 0.0, 2, 2, 1, 0.0, 0.0
2, 0, {C20_BAR!r}, 0.0, 0.0, 0.0
2, 1, 0.0, 0.0, 0.0, 0.0
2, 2, {C22_BAR!r}, 0.0, 0.0, 0.0
"""
ICGEM = f"""A model whose radius is given below, by Förste
begin_of_head
product_type gravity_field
earth_gravity_constant 4.9028D+12
radius 1738000.0
max_degree 2
norm unnormalized
key L M C S
end_of_head ======
gfc 0 0 1.0 0.0
gfct 2 0 {-J2} 0.0 0.0 0.0 20050101
trnd 2 0 1e-11 0.0
gfc 2 1 0.0 0.0
gfc 2 2 {C22} 0.0
"""


def gravity(planet=MOON, **params):
    setting = Setting(planet, SiteFrame(planet, planet.point(0, 0)), 0, "environment/gravity")
    return Harmonics(Harmonics.Params(**params), setting)


def from_text(folder, text, encoding="utf-8", degree=2, **params):
    path = folder / "model"
    path.write_bytes(text.encode(encoding))
    return gravity(file=str(path), degree=degree, **params)


def closed_form(point):
    """The gradient of the degree-2 potential, by complex steps."""
    x, y, z = (point + 1e-20j * np.eye(3)).T
    r = np.sqrt(x * x + y * y + z * z)
    shape = -J2 * (3 * z * z - r * r) / 2 + 3 * C22 * (x * x - y * y)
    return (GM / r + GM * RADIUS**2 * shape / r**5).imag / 1e-20


@pytest.mark.parametrize("text", [SHADR, ICGEM], ids=["shadr", "icgem"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_degree_two_matches_its_closed_form(tmp_path, text, encoding):
    model = from_text(tmp_path, text.replace("\n", "\r\n\r\n"), encoding)
    for point in np.array([[1.2e6, -9e5, 9e5], [0, 0, 1.75e6], [0, 0, -1.75e6]]):
        assert model.acceleration(point) == pytest.approx(closed_form(point), abs=1e-13)


@needs_grail
@pytest.mark.parametrize("degree", [20, 120])
def test_grail_matches_pyshtools(degree):
    pyshtools = pytest.importorskip("pyshtools")
    coefficients, _, header = pyshtools.shio.shread(str(GRAIL), lmax=degree, header=True)
    coefficients[0, 0, 0] = 1.0
    radius, gm = float(header[0]) * 1e3, float(header[1]) * 1e9
    model = gravity(file=str(GRAIL), degree=degree)
    places = np.random.default_rng(1).uniform([-90, 0, -5e3], [90, 360, 1e5], (100, 3))
    for latitude, longitude, height in [*places, (89.99, 10, 0), (-89.99, 200, 0)]:
        point = MOON.point(math.radians(latitude), math.radians(longitude), height)
        up, south, east = pyshtools.gravmag.MakeGravGridPoint(
            coefficients, gm, radius, MOON.radius_m + height, latitude, longitude
        )
        ours = SiteFrame(MOON, point).axes_fixed @ model.acceleration(point)
        assert np.linalg.norm(ours - [east, -south, up]) < 1e-11 * abs(up)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pole_is_the_mean_of_its_surroundings(sign):
    model = gravity(degree=300)
    pole = np.array([0.0, 0.0, sign * 1.74e6])
    around = [model.acceleration(pole + step) for step in 0.01 * np.vstack([np.eye(3), -np.eye(3)])]
    assert model.acceleration(pole) == pytest.approx(np.mean(around, axis=0), abs=1e-13)


def test_a_lower_degree_is_the_same_generated_field_cut_short():
    far = np.array([4e6, 3e6, 5e6])  # where high degrees have died away
    low, high = (gravity(degree=degree).acceleration(far) for degree in (20, 60))
    assert low == pytest.approx(high, abs=1e-15)
    assert low != pytest.approx(gravity(degree=20, seed=1).acceleration(far), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "degree", "message"),
    [
        (SHADR, 3, "ends at degree 2"),
        (SHADR.replace("2, 1, 0.0, 0.0, 0.0, 0.0\n", ""), 2, "degree 2, order 1 is missing"),
        (SHADR.replace("\n2, 1,", "\n2, 0,"), 2, "line 3: .* twice"),
        (SHADR.replace("\n2, 1, 0.0,", "\n2, 1, nan,"), 2, "line 3: expected a number"),
        (SHADR.replace("4.9028E+03", "4.2828E+04"), 2, "describes a body"),
        (ICGEM.replace("radius 1738000.0\n", ""), 2, "no radius"),
        ("PDS_VERSION_ID = PDS3", 2, "label"),
        ("", 2, "expected a PDS SHADR table"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, text, degree, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text, degree=degree)
