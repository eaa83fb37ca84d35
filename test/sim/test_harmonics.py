import math
import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.planet import Planet
from lander_models.gravity.files import read_field
from lander_models.gravity.harmonics import Harmonics

GRAIL = Path(__file__).parents[3] / "shared/data/gravity/gggrx_1200a_sha_to120.tab"
EIGEN = GRAIL.with_name("EIGEN-6S4-v2-truncated")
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
INTERVALS = """format icgem2.0
gravity_constant 4.9028e12
radius 1738000
max_degree 2
end_of_head
gfct 2 0 -4.8416e-4 0 20000101.0000 20100101.0000
gfct 2 0 -4.8417e-4 0 20100101.0000 20500101.0000
trnd 2 0 1e-9 0 20100101.0000 20500101.0000
acos 2 0 3e-9 0 20100101.0000 20500101.0000 8.0
gfc 2 1 0 0
gfc 2 2 2.4e-6 -1.4e-6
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


def coefficients(folder, text, day=None, planet=MOON):
    (folder / "model").write_text(text)
    return read_field(folder / "model", 2, planet, day)


@pytest.mark.parametrize(
    ("spelling", "value"),
    [
        *((text, 1.5e-5) for text in (".15E-04", "+.15d-4", "1.5Q-005", "15.D-6", "0.15-004")),
        ("-.15-100", -1.5e-101),
        ("0.000015E 00", 1.5e-5),
    ],
)
def test_every_spelling_of_a_fortran_number_is_read(tmp_path, spelling, value):
    assert coefficients(tmp_path, SHADR.replace(repr(C22_BAR), spelling)).cosine[2, 2] == value


@pytest.mark.parametrize(
    "header",
    [
        ".6051000000000000E+04, .3248585920790000E+06",
        ".3248585920790000E+06, .6051000000000000E+04",
        "+6.051D6,3.24858592079D14",
    ],
)
def test_a_shadr_header_is_read_in_any_unit_and_order_that_fits_the_planet(tmp_path, header):
    venus = Planet(gm_m3_s2=3.2486e14, radius_m=6_051_800)
    field = coefficients(tmp_path, SHADR.replace("1.738E+03, 4.9028E+03", header), planet=venus)
    assert (field.radius_m, field.gm_m3_s2) == pytest.approx((6_051_000, 3.24858592079e14))


def test_numbers_that_touch_are_parted(tmp_path):
    field = coefficients(tmp_path, INTERVALS.replace("2.4e-6 -1.4e-6", "2.4e-06-1.4e-06"))
    assert (field.cosine[2, 2], field.sine[2, 2]) == (2.4e-6, -1.4e-6)


def test_a_table_that_breaks_off_inside_a_number_is_refused(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        coefficients(tmp_path, SHADR.removesuffix("0.0, 0.0, 0.0\n") + "0.31")


@pytest.mark.parametrize(
    ("day", "value"),
    [
        (None, -4.8417e-4),
        (date(2009, 12, 31), -4.8416e-4),
        (date(2010, 1, 1), -4.8417e-4 + 3e-9),
        (date(2014, 1, 1), -4.8417e-4 + 4 * 1e-9 - 3e-9),  # half a period of the cosine
    ],
)
def test_intervals_are_read_at_a_date(tmp_path, day, value):
    assert coefficients(tmp_path, INTERVALS, day).cosine[2, 0] == pytest.approx(value, abs=1e-17)


def test_the_date_is_a_key_and_must_lie_in_an_interval(tmp_path):
    with pytest.raises(InputError, match=r"no value on 1999-01-01.* 2000-01-01 until 2050-01-01"):
        from_text(tmp_path, INTERVALS, date="1999-01-01")
    with pytest.raises(InputError, match="stands twice for one date"):
        from_text(tmp_path, INTERVALS.replace("0 20000101.0000 2010", "0 20000101.0000 2011"))


def test_a_trend_without_intervals_counts_from_its_epoch(tmp_path):
    field = coefficients(tmp_path, ICGEM, date(2009, 1, 1))
    assert field.cosine[2, 0] * math.sqrt(5) == pytest.approx(-J2 + 4e-11, abs=1e-17)


@pytest.mark.skipif(not EIGEN.exists(), reason="the EIGEN model is not in ../shared")
@pytest.mark.parametrize("day", [date(1990, 1, 1), date(2006, 7, 1), date(2020, 1, 1)])
def test_eigen_matches_pyshtools(day, tmp_path):
    pyshtools = pytest.importorskip("pyshtools")
    # It reads only one interval for each coefficient, so it is given those that hold the day.
    now, lines = f"{day:%Y%m%d}.0000", EIGEN.read_text().splitlines(keepends=True)
    spans = (re.findall(r" (\d{8}\.\d{4})", line) or ["0", "9"] for line in lines)
    kept = [line for line, (start, end) in zip(lines, spans, strict=True) if start <= now < end]
    (tmp_path / "one.gfc").write_text("".join(kept))
    theirs = pyshtools.shio.read_icgem_gfc(str(tmp_path / "one.gfc"), epoch=now[:8], quiet=True)[0]
    field = read_field(EIGEN, 3, Planet(gm_m3_s2=3.986e14, radius_m=6_371_000), day)
    # Their years follow the calendar, so the seasonal terms may be a day out of phase with ours.
    np.testing.assert_allclose([field.cosine, field.sine], theirs, rtol=0, atol=3e-12)
