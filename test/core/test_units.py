"""Values in a likely wrong unit, and text that was copied from a page."""

from contextlib import suppress

import pytest

from lander_core.assembly.registry import built_in
from lander_core.errors import InputError, UnitWarning
from lander_core.loading import load_scenario


@pytest.mark.parametrize(
    ("scenario", "change", "unit"),
    [
        ("orel-slew", "planet.gm_m3_s2=398600.4418", "km³/s²"),
        ("powered-descent", "planet.gm_m3_s2=398600.4418", "km³/s²"),
        ("orel-slew", "planet.radius_m=6371", "km"),
        ("orel-slew", "planet.rotation_rad_s=0.004178", "degrees a second"),
        ("orel-slew", "start.altitude_m=400", "km"),
        ("orel-slew", "start.speed_m_s=7.67", "km/s"),
        ("orel-slew", "vehicle.dry_mass_kg=19", "tonnes"),
        ("orel-slew", "vehicle.thrusters.thrust_n=0.248", "kN"),
        ("orel-slew", "vehicle.thrusters.isp_s=2844", "m/s"),
        ("orel-slew", "vehicle.mass_properties.0.inertia_kg_m2=[38, 72, 75]", "t m²"),
        ("orel-slew", "vehicle.mass_properties.0.centre_of_mass_m=[0, 60, 40]", "mm"),
        ("atmospheric-burn", "vehicle.propellant_kg=0.065", "tonnes"),
        ("atmospheric-burn", "vehicle.engine.lag_s=100", "milliseconds"),
        ("atmospheric-burn", "vehicle.engine.position_m=[-500, 0, 0]", "millimetres"),
        ("atmospheric-burn", "environment.atmosphere.scale_height_m=7.2", "km"),
        ("powered-descent", "vehicle.engine.thrust_n=54.18", "kN"),
        ("powered-descent", "planet.radius_m=1737.4", "km"),
        ("powered-descent", "vehicle.engine.isp_s=3.03", "km/s"),
        ("powered-descent", "vehicle.engine.isp_s=0.308", "km/s"),
        ("volga-deployment", "vehicle.engine.thrust_n=2.943", "kN"),
    ],
)
def test_a_value_far_off_names_its_key_and_the_likely_unit(scenario, change, unit):
    with pytest.warns(UnitWarning) as caught, suppress(InputError):  # planning may then fail
        load_scenario(scenario, [change])
    (message,) = (str(each.message) for each in caught if each.category is UnitWarning)
    assert f": {change.partition('=')[0]}: " in message
    assert f"Is it in {unit}" in message


@pytest.mark.parametrize("name", built_in("scenarios"))
def test_no_built_in_scenario_is_doubted(name, recwarn):
    load_scenario(name)
    assert not [str(warning.message) for warning in recwarn]


PLAIN = """extends: orel-slew
name: heavy turn
site: {latitude_deg: -12.5, longitude_deg: 33}
faults:
  - at_s: 10.5  # soon
    thruster: 3
    mode: stuck_off
"""


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(" ", "\N{NO-BREAK SPACE}").replace("heavy\xa0", "heavy "),
        PLAIN.replace(": ", ":\N{NO-BREAK SPACE} "),
        PLAIN.replace(": ", ":\t").replace("\n", "\t\n"),
        PLAIN.replace("\n", "\N{THIN SPACE}\n\N{ZERO WIDTH SPACE}"),
        PLAIN.replace("-12", "\N{MINUS SIGN}12"),
    ],
    ids=range(5),
)
def test_odd_spaces_and_signs_are_read_as_plain_ones(text, tmp_path):
    (tmp_path / "odd.yaml").write_text(text, "utf-8")
    (tmp_path / "plain.yaml").write_text(PLAIN)
    assert load_scenario(tmp_path / "odd.yaml") == load_scenario(tmp_path / "plain.yaml")


def test_an_odd_space_inside_a_text_stays():
    assert load_scenario("orel-slew", ["name=20\xa0t"]).name == "20\xa0t"


OWN = """```yaml
dry_mass_kg: 900
propellant_kg: 100
mass_properties: [{mass_kg: 1000, inertia_kg_m2: [500, 500, 500]}]
thrusters:
  layout: [{id: 1, position_m: [0, 1, 0], direction: [1, 0, 0], thrust_n: 22, isp_s: 220}]
```
"""


@pytest.mark.filterwarnings("error")
def test_a_layout_with_its_own_thrusts_makes_a_vehicle_complete(tmp_path):
    (tmp_path / "own.yaml").write_text(OWN)
    vehicle = load_scenario("orel-slew", [f"vehicle={tmp_path / 'own.yaml'}"]).vehicle
    assert (vehicle.thrusters.thrusts().tolist(), vehicle.bending) == ([22], None)


def test_a_vehicle_that_lacks_one_key_does_not_borrow_it_in_silence(tmp_path):
    (tmp_path / "own.yaml").write_text(OWN.replace("propellant_kg: 100", ""))
    with pytest.warns(UserWarning, match="lacks only propellant_kg"):
        load_scenario("orel-slew", [f"vehicle={tmp_path / 'own.yaml'}"])
