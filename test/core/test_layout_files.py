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
    ],
    ids=range(10),
)
def test_a_saved_file_gives_the_clean_result(content, read):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(".", ","), "jets.csv:2: .*decimal commas"),
        (EUROPEAN.replace("2,4", "2.400"), "decimal mark is unclear"),
        (CLEAN.replace("manifold", "manifld"), "did you mean 'manifold'"),
        (CLEAN.replace("x_m,", "x_mm,"), "unknown column 'x_mm'"),
        (CLEAN.replace("0.25", ""), "jets.csv:3: x_m: .*empty"),
        (CLEAN.replace("0.25", "n/a"), "jets.csv:3: .*position_m.0: expected a number"),
        (CLEAN.replace("2,2,", "1,2,"), "1 stands twice"),
        (CLEAN.replace("0.6,-0.8", "0,0"), "jets.csv:3: .*direction"),
        (CLEAN.replace("roll", "rol"), "jets.csv:3: .*did you mean 'roll'"),
        (BODY, "expected a header"),
        (HEADER, "at least 1 item"),
    ],
    ids=range(11),
)
def test_a_doubtful_file_is_refused_with_the_cause(content, message, read):
    with pytest.raises(InputError, match=message):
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
