import codecs
import contextlib
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lander_core.assembly.registry import built_in
from lander_core.errors import InputError
from lander_core.loading import dump_scenario, load_scenario

BASE = "extends: powered-descent\n"


@pytest.fixture
def load(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "case.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path, overrides)

    return read


@pytest.mark.parametrize("name", built_in("scenarios"))
def test_a_shown_scenario_loads_back_equal(name, load):
    scenario = load_scenario(name)
    assert scenario.name == name
    assert load(dump_scenario(scenario)) == scenario


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("# coding: cp850\n" + text).encode("cp850"),
    ],
)
def test_encodings_and_line_ends_give_the_clean_result(save, load):
    text = BASE + "# 3° of tilt\nname: Séléné\nvehicle: {propellant_kg: 7000}\n"
    assert load(save(text)) == load(text)


def test_an_undeclared_code_page_is_never_guessed_in_silence(load):
    assert load((BASE + "# Посадка\n").encode("cp1251")) == load(BASE)
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load((BASE + "name: Séléné\n").encode("cp1252")).name == "Séléné"
        assert load((BASE + "name: Séléné\n").encode() + b"# 3\xb0").name == "Séléné"
    with pytest.raises(InputError, match=r"case.yaml:2: .*code page"):
        load((BASE + "name: Посадка\n").encode("cp1251"))


@pytest.mark.parametrize(("text", "number"), [("15000", 15e3), ("1.5e4", 15e3), ("1e-5", 1e-5)])
def test_numbers_in_any_spelling(text, number, load):
    assert load(BASE + f"start: {{altitude_m: {text}}}").start.altitude_m == number
    assert load(BASE, f"start.altitude_m={text}").start.altitude_m == number


def test_a_whole_number_may_have_an_exponent(load):
    assert load(BASE, "navigation.recovery_samples=1e2").navigation.params.recovery_samples == 100


@pytest.mark.parametrize("name", ["7E3", "no", "true", "007", "1:30", "2026-01-01", ".inf"])
def test_a_name_stays_text(name, load):
    assert load(BASE + f"name: {name}").name == name
    assert load(dump_scenario(load(BASE, f"name={name}"))).name == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicle:\n  propelant_kg: 1", r":3: vehicle.propelant_kg: .*'propellant_kg'"),
        ("navigation: {plugin: aidd}", r":2: navigation.plugin: .*did you mean 'aided'"),
        ("navigation:\n  gate_sigam: 3", r":3: navigation.gate_sigam: .*'gate_sigma'"),
        (
            "vehicle:\n  propellant_kg: lots",
            r":3: vehicle.propellant_kg: expected a number, got 'lots'",
        ),
        ("vehicle: {propellant_kg: true}", "expected a number"),
        ("vehicle: {dry_mass_kg: -1}", "dry_mass_kg: expected a number greater than 0"),
        ("start: {altitude_m: .nan}", "altitude_m: expected a number"),
        ("start: {altitude_m: nan}", "altitude_m: expected a finite number"),
        ("start: {altitude_m: 1e999}", "altitude_m: expected a finite number"),
        ("name: a\nname: b", r":3: name: duplicate key, first at .*:2"),
        (
            "vehicle: {mass_properties: [{mass_kg: 1, inertia_kg_m2: [1, 1, 3]}]}",
            "no body can have",
        ),
        (
            "vehicle: {thrusters: {layout: [{id: 1, position_m: [0,0,0], direction: [0, 0, 0]}]}}",
            "direction: expected a direction",
        ),
        (
            "faults:\n  - {at_s: 1, thruster: 99, mode: stuck_on}",
            r":3: faults.0.thruster: there is no",
        ),
        ("faults: [{at_s: 1, thruster: 1, mode: lost}]", "faults.0.mode: 'lost' is no mode"),
        ("dispersions:\n  errors.thrust_scal: {choice: [0]}", r":3: .*did you mean 'thrust_scale'"),
        ("dispersions: {name: {choice: [0]}}", "expected the key of a number"),
        ("format: 2\nwarp: 9", "format 2 needs another release"),
        ("max_duration_s: 1e12", "max_duration_s: expected a number less than"),
        ("name: !!python/object/apply:os.getcwd []", "tag .* is not allowed"),
        ("name: [unclosed", "not valid YAML"),
        ("name: " + "[" * 5000, "nested deeper"),
        ("name: &a [*a]", "no finished anchor"),
        ("#" * 1_000_001, "larger than the limit"),
        ("---\nname: second", "one YAML document"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_is_named(text, message, load):
    with pytest.raises(InputError, match=message) as caught:
        load(BASE + text)
    assert "case.yaml" in str(caught.value)


def test_aliases_cannot_multiply_without_limit(load):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="past the limit"):
        load("\n".join(["a0: &a0 [x]", *levels]))


def test_too_many_thrusters_are_refused(load):
    jets = [f"{{id: {n}, position_m: [0, 0, 0], direction: [1, 0, 0]}}" for n in range(65)]
    with pytest.raises(InputError, match="at most 64 items"):
        load(BASE, f"vehicle.thrusters.layout=[{', '.join(jets)}]")


def test_an_extends_loop_is_refused(tmp_path, load):
    (tmp_path / "other.yaml").write_text("extends: case.yaml")
    with pytest.raises(InputError, match=r"a loop: case.yaml -> other.yaml -> case.yaml"):
        load("extends: other.yaml")


def test_layers_merge_but_a_new_plugin_starts_afresh(load):
    scenario = load(
        BASE + "navigation: {gate_sigma: 4}\nvehicle: {engine: {isp_s: 300}}",
        "phases.braking.guidance.mode=quadratic",
        "sensors.doppler=null",
        "dispersions.errors.position_m={uniform: {low: 0, high: 1}}",
        "dispersions.errors.velocity_m_s.normal.sigma=2",
    )
    assert (scenario.vehicle.engine.isp_s, scenario.vehicle.engine.thrust_n) == (300, 54180)
    assert scenario.navigation.params.gate_sigma == 4
    assert scenario.phases[1].guidance.params.mode == "quadratic"
    assert list(scenario.sensors) == ["imu", "altimeter"]
    assert scenario.dispersions["errors.position_m"].normal is None
    assert scenario.dispersions["errors.velocity_m_s"].normal.sigma == 2
    swapped = load(
        BASE + "navigation: {gate_sigma: 4}", "navigation.plugin=unaided", "dispersions={}"
    )
    assert (swapped.navigation.params.gate_sigma, swapped.dispersions) == (5, {})


def test_another_vehicle_inherits_nothing_from_the_old_one(load):
    assert load(BASE + "vehicle: orel").vehicle == load_scenario("orel-slew").vehicle


def test_a_map_can_follow_the_environment(load):
    scenario = load(BASE + "maps: {gravity: {like: environment}}", "environment.gravity.plugin=j2")
    assert scenario.maps.gravity == scenario.environment.gravity
    assert scenario.maps.gravity.plugin == "j2"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("name", "expected KEY=VALUE"),
        ("phases.breaking.name=x", "did you mean 'braking'"),
        ("vehicle.propellant_kg=[", "not valid YAML"),
        ("vehicle.mass=1", "--set vehicle.mass: vehicle.mass: unknown key"),
        ("propellant_kg=5000", r"did you mean 'vehicle.propellant_kg'\?"),
        ("vehicle.isp_s=315", "'vehicle.engine.isp_s' or 'vehicle.thrusters.isp_s'"),
        ("vehicle={mass_kg: 1, payloads: {mass_kg: 0}}", "did you mean 'dry_mass_kg'"),
        ("faults=[{at_s:30}]", "a colon and a space, as in 'at_s: 30'"),
        ("navigation={plugin: aided, gate_sigma=3}", "as in 'gate_sigma: 3'"),
        ("seed=3", "give it with --seed"),
    ],
)
def test_a_bad_override_is_named(override, message):
    with pytest.raises(InputError, match=message):
        load_scenario("powered-descent", [override])


def test_an_override_with_a_space_is_blamed_before_the_stray_value():
    with pytest.raises(InputError, match=r"--set vehicle.propellant_kg: expected KEY=VALUE"):
        load_scenario("5000", ["vehicle.propellant_kg"])


@pytest.mark.parametrize("overrides", ["name=x", {"name": "x"}])
def test_overrides_from_python_must_be_a_list(overrides):
    with pytest.raises(InputError, match="expected a list of KEY=VALUE"):
        load_scenario("powered-descent", overrides)


def test_a_run_folder_or_a_vehicle_in_place_of_a_scenario_is_recognised(tmp_path):
    (tmp_path / "scenario.yaml").write_text(BASE)
    with pytest.raises(InputError, match=r"is a folder; did you mean .*scenario.yaml"):
        load_scenario(tmp_path)
    with pytest.raises(InputError, match="this is a vehicle"):
        load_scenario(built_in("vehicles")["orel"])


def test_a_dispersion_left_without_its_key_says_how_to_remove_it():
    vacuum = "environment.atmosphere=null"
    with pytest.raises(InputError, match="Remove it with --set ") as caught:
        load_scenario("atmospheric-burn", [vacuum])
    advice = str(caught.value).split()[-1]
    assert load_scenario("atmospheric-burn", [vacuum, advice]).environment.atmosphere is None


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@given(st.data())
def test_a_damaged_file_loads_or_gets_an_input_error(tmp_path_factory, data):
    content = bytearray(built_in("scenarios")["powered-descent"].read_bytes())
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b"[", b"{", b": ", b"*gate", b"~", b"\n", b"!"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 20))] = data.draw(pieces)
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert load_scenario(path).vehicle.mass_kg > 0


def test_loading_a_scenario_does_not_import_the_simulator():
    program = """
import sys
from lander_core.assembly.registry import built_in
from lander_core.loading import load_scenario
from lander_ros.wire.topics import flight_topics

for name in built_in("scenarios"):
    flight_topics(load_scenario(name))
print([name for name in sys.modules if name.startswith("lander_sim")])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
