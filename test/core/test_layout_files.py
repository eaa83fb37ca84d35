import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lander_core.errors import InputError
from lander_core.loading import load_scenario, load_vehicle

CLEAN = """id,manifold,role,x_m,y_m,z_m,dir_x,dir_y,dir_z
1,1,aft,-0.2,2.4,-0.08,1,0,0
2,2,roll,0.25,-1.5,0,0,0.6,-0.8
"""
HEADER, _, BODY = CLEAN.partition("\n")
MILLIMETRES = "1,1,aft,-200,2400,-80,1,0,0\n2,2,roll,250,-1500,0,0,0.6,-0.8\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def layout(content):
        path = tmp_path / "jets.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_vehicle("lander", path).thrusters.layout

    return layout


def test_values_reach_the_vehicle(read):
    jet = read(CLEAN)[1]
    assert (jet.id, jet.manifold, jet.role) == (2, 2, "roll")
    assert (jet.position_m, jet.direction) == ((0.25, -1.5, 0), (0, 0.6, -0.8))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        ("Двигатели ориентации;;;\n;;;\n" + EUROPEAN).encode("cp1251"),
        " ID , Manifold , ROLE , X (m), Y m, z_M, Dir X, dir-y, DIR_Z\n" + BODY.upper(),
        f"Thrusters, rev. 2\n\n{HEADER}\n,,,,,,,,\n{BODY}\n\n",
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("dir_z\n", "dir_z,notes\n"),
        f"{HEADER}\n,-,,m,m,m,-,-,-\n{BODY}",
        f"# {HEADER}\n{BODY}",
        f"# {HEADER} are the columns\n{CLEAN}",
        f"% {HEADER}\n% ,,,[m],[m],[m],,,\n{BODY}",
        "# " + CLEAN.replace(",", "  "),
        CLEAN.replace(",", ",\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}"),
        f"{HEADER.replace('_m', ' (mm)')}\n{MILLIMETRES}",
        f"{HEADER.replace('_m', '')}\n,,,mm,[mm],millimetres,,,\n{MILLIMETRES}",
    ],
    ids=range(18),
)
def test_a_saved_file_gives_the_clean_result(content, read):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(".", ","), "jets.csv:2: .*decimal commas"),
        (EUROPEAN.replace("2,4", "2.400"), "decimal mark is unclear"),
        (CLEAN.replace("manifold", "manifld"), "did you mean 'manifold'"),
        (CLEAN.replace("x_m,", "x_km,"), "unknown column 'x_km'"),
        (f"{HEADER}\n,,,mm,mm,mm,,,\n{BODY}", "'x_m' has the unit 'mm' in the row below"),
        (CLEAN.replace("0.25", ""), "jets.csv:3: x_m: .*empty"),
        (CLEAN.replace("0.25", "n/a"), "jets.csv:3: .*position_m.0: expected a number"),
        (CLEAN.replace("2,2,", "1,2,"), "1 stands twice"),
        (CLEAN.replace("0.6,-0.8", "0,0"), "jets.csv:3: .*direction"),
        (CLEAN.replace("roll", "rol"), "jets.csv:3: .*did you mean 'roll'"),
        (BODY, "expected a header"),
        (HEADER, "at least 1 item"),
    ],
    ids=range(12),
)
def test_a_doubtful_file_is_refused_with_the_cause(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def with_columns(titles, *cells):
    rows = zip(CLEAN.splitlines(), (titles, *cells), strict=True)
    return "".join(f"{row},{more}\n" for row, more in rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("unit", "cell"), [("N", "220"), ("kN", "0.22"), ("lbf", "49.458")])
def test_columns_of_thrust_and_impulse_are_used(unit, cell, read):
    first, second = read(with_columns(f"Thrust ({unit}),Isp (s),Thruster", f"{cell},210,A", ",,B"))
    assert (first.thrust_n, first.isp_s) == (pytest.approx(220, abs=1e-3), 210)
    assert (second.thrust_n, second.isp_s) == (None, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}\n{MILLIMETRES}", r"jets.csv:2: .* 2,410 m out .* millimetres"),
        (with_columns("Cant (deg)", "10", "0"), r"under 'Cant \(deg\)' are not used"),
        (with_columns("thrust", "220", "220"), "'thrust' names no unit"),
    ],
    ids=range(3),
)
def test_what_may_be_misread_gets_a_warning(content, message, read):
    with pytest.warns(UserWarning, match=message):
        read(content)


def test_a_layout_is_found_beside_its_scenario(tmp_path, read):
    expected = read(CLEAN)
    path = tmp_path / "own.yaml"
    path.write_text("extends: powered-descent\nvehicle: {thrusters: {layout: jets.csv}}")
    assert load_scenario(path).vehicle.thrusters.layout == expected


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=4))
def test_a_damaged_layout_loads_or_gets_an_input_error(tmp_path_factory, start, length, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:start] + junk + CLEAN.encode()[start + length :])
    with contextlib.suppress(InputError):
        assert 1 <= len(load_vehicle("lander", path).thrusters.layout) <= 2
