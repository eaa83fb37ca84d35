"""`lander header`, and flight code in C, built with the machine's compiler."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from lander_core.assembly.c_header import header
from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.compiled.layouts import BUS
from lander_core.errors import ComponentError, InputError
from lander_tools.api import fly, use_plugins
from lander_tools.engines.ros import unavailable

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

ROOT = Path(__file__).parents[2]
HOP = ROOT / "test" / "graph" / "hop.yaml"
STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Werror", "-Wno-unused-parameter")


@pytest.fixture
def build(tmp_path):
    (tmp_path / "lander.h").write_text(header())

    def compile_(source, compiler=("cc", "-std=c11")):
        if isinstance(source, str):
            (tmp_path / "mine.c").write_text('#include "lander.h"\n' + source)
            source = tmp_path / "mine.c"
        library = tmp_path / "plugin.so"
        flags = ("-O2", "-shared", "-fPIC", f"-I{tmp_path}", *STRICT)
        subprocess.run([*compiler, *flags, source, "-o", library, "-lm"], check=True)
        return library

    return compile_


def plugin(kind, body, more="", fields="double gain;"):
    return f"""
    typedef struct {{ {fields} }} mine;
    LANDER_PLUGIN("{kind}", "in_c", mine)
    {more}
    int step(mine *state, lander_bus *bus) {{
        {body}
        return 0;
    }}
    """


def places(kind, path="", offset=0):
    for name in kind.names:
        field, at = kind.fields[name][:2]
        yield path + name, offset + at, field.itemsize
        if field.base.names:
            yield from places(field.base, f"{path}{name}{'[0]' * field.ndim}.", offset + at)


@pytest.mark.parametrize("compiler", [("cc", "-std=c11"), ("c++", "-std=c++17", "-xc++")])
def test_the_compiler_puts_every_field_where_numpy_does(build, compiler):
    checks = "".join(
        f"static_assert(offsetof(lander_bus, {name}) == {at} && "
        f'sizeof(((lander_bus *)0)->{name}) == {size}, "{name}");\n'
        for name, at, size in places(BUS)
    )
    source = checks + plugin("guidance", "", "LANDER_SETTINGS(LANDER_SETTING(mine, gain, 2))")
    assert load_plugin_files([build(source, compiler)]).found["guidance", "in_c"].Params().gain == 2


def test_the_example_flies_alike_on_both_engines_and_as_in_python(lander, build, tmp_path):
    (tmp_path / "lander.h").write_text(lander("header").stdout)
    library = build(ROOT / "examples" / "apollo_c" / "apollo.c")
    use_plugins(library, ROOT / "examples" / "apollo_guidance" / "apollo_guidance.py")
    swap = "phases.upright.guidance.plugin="
    in_c, in_python = (fly(overrides=[swap + name]) for name in ("apollo_c", "apollo"))
    assert in_c.outcome == in_python.outcome == "landed"
    apart = (in_c.metrics[key] - in_python.metrics[key] for key in ("miss_east_m", "miss_north_m"))
    assert math.hypot(*apart) < 0.01
    if not unavailable():
        options = ("--set", swap + "apollo_c", "--no-record", "--json")
        on_ros = lander("fly", "--engine", "ros", "--plugin", library, *options).json
        assert on_ros["digest"] == in_c.digest


def test_a_library_for_another_layout_is_refused(build, tmp_path):
    (tmp_path / "lander.h").write_text(re.sub(r"UINT64_C\(\w+\)", "1", header()))
    with pytest.raises(InputError, match=r"another layout.*rebuild"):
        load_plugin_files([build(plugin("guidance", ""))])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("int step(void *state, lander_bus *bus) { return 0; }", "needs the line LANDER_PLUGIN"),
        (plugin("sensor", ""), "expected one of the kinds"),
        (
            plugin("guidance", "", "LANDER_SETTINGS(LANDER_SETTING(mine, n, 1))", "long n;"),
            "double",
        ),
    ],
)
def test_a_library_that_cannot_serve_is_explained(build, source, words):
    with pytest.raises(InputError, match=words):
        load_plugin_files([build(source)])


def test_a_failing_step_is_named_and_a_rebuilt_library_is_taken_anew(build):
    for body, words in (
        ("return -1;", "'in_c'.*returned -1"),
        ("bus->demand.thrust_n = state->gain / state->gain;", "'in_c' returned NaN"),
    ):
        use_plugins(build(plugin("guidance", body)))
        with pytest.raises(ComponentError, match=words):
            fly(HOP, overrides=["phases.descent.guidance={plugin: in_c}"])


def test_navigation_an_attitude_law_and_an_allocator_in_c_fly_together(build, tmp_path):
    navigation = plugin(
        "navigation",
        """lander_estimate *estimate = &bus->estimate;
        estimate->time_s = bus->cycle.sampled_ns * 1e-9;
        estimate->mass_kg = state->known.mass_kg;
        estimate->altitude_m = bus->samples[0].usable ? 20 : 21;
        estimate->thrust_gain_body[0] = 1;
        for (int i = 0; i < 3; i++)
            estimate->position_inertial[i] = state->known.position_inertial[i];
        for (int i = 0; i < 4; i++)
            estimate->q_inertial_body[i] = state->known.q_inertial_body[i];""",
        "int init(mine *state, const lander_onboard *known) { state->known = *known; return 0; }",
        "lander_onboard known;",
    )
    attitude = plugin(
        "attitude",
        "for (int i = 0; i < 6; i++) bus->rate_bounds[i / 3][i % 3] = state->gain;",
        "LANDER_SETTINGS(LANDER_SETTING(mine, gain, 0))",
    )
    allocator = plugin(
        "allocator",
        """for (int n = 0; n < bus->thruster_count; n++)
            bus->on_times_s[n] = n == 2 && bus->request.lower_rad_s[0] > 0.05 ? 0.1 : 0;""",
    )
    sources = enumerate((navigation, attitude, allocator))
    use_plugins(*(build(source).rename(tmp_path / f"{n}.so") for n, source in sources))
    changes = ["navigation.plugin=in_c", "control.allocator.plugin=in_c", "max_duration_s=1"]
    changes += ["control.attitude={plugin: in_c, gain: 0.1}", "control.monitor_health=false"]
    seen = []
    fly(HOP, overrides=changes, on_cycle=lambda *signals: seen.append(signals))
    truth, _, estimate, _, command = seen[2]
    assert (estimate.stamp_ns, estimate.altitude_m) == (truth.stamp_ns, 20)
    assert estimate.mass_kg == seen[0][0].mass_kg
    assert command.actuation.on_times_ms.nonzero()[0].tolist() == [2]
