import os
import resource
import signal
import time
from pathlib import Path

import psutil
import pytest

IMPATIENT = {"LANDER_HANG_TIMEOUT_S": "2"}
PROMPT_S = 30


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def assert_gone(pids):
    deadline = time.monotonic() + 5
    while any(map(alive, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def troubled(background, hop, tmp_path):
    """Fly a law of troubled_laws.py, installed as another package's would be."""
    info = tmp_path / "site" / "troubled-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: troubled\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lander.guidance]\ntroubled = troubled_laws:Troubled\n")
    path = [info.parent, Path(__file__).parent, *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    env = {"PYTHONPATH": os.pathsep.join(str(entry) for entry in path if entry), **IMPATIENT}

    def start(trouble):
        phases = f"phases=[{{name: only, guidance: {{plugin: troubled, trouble: {trouble}}}}}]"
        return background(hop, "--no-record", "--set", phases, env=env)

    return start


@pytest.mark.parametrize(
    ("name", "number", "words"),
    [
        ("lander_nav", signal.SIGKILL, "lander_nav died"),
        ("lander_sim", signal.SIGSTOP, "lander_sim hangs"),
        ("server", signal.SIGKILL, "The process that starts the nodes died"),
    ],
)
def test_a_dead_or_frozen_node_is_named(background, name, number, words):
    flight = background("--rate", 100, env=IMPATIENT)
    flight.await_airborne()
    nodes = flight.processes()
    os.kill(nodes[name], number)
    started = time.monotonic()
    assert flight.finish() == 3
    assert time.monotonic() - started < PROMPT_S
    assert words in flight.stderr
    assert_gone(nodes.values())
    assert (flight.folder / "bag" / "metadata.yaml").exists()


def test_a_plugin_that_raises_is_named(troubled):
    flight = troubled("raises")
    assert flight.finish() == 3
    assert "lander_guidance" in flight.stderr
    assert flight.stderr.count("plugin 'troubled' raised ZeroDivisionError") == 1
    assert "Traceback" not in flight.stderr


def test_a_plugin_that_never_returns_is_a_hang(troubled):
    flight = troubled("spins")
    assert flight.finish() == 3
    assert "lander_guidance hangs" in flight.stderr


def test_a_long_compilation_is_no_hang(troubled):
    flight = troubled("compiles")
    assert flight.finish() == 1, flight.stderr
    assert "The last phase ended" in flight.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process_and_a_bag_that_replays(background, lander, number):
    flight = background("--rate", 100)
    flight.await_airborne()
    nodes = flight.processes()
    assert len(nodes) == 6
    flight.process.send_signal(number)
    assert flight.finish() == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in flight.stderr
    assert_gone(nodes.values())
    replayed = lander("replay", flight.folder, "--json").json
    assert replayed["identical"] is True
    assert 100 < replayed["cycles"] < 3000


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_before_the_nodes_exist_leaves_no_process(background, number):
    flight = background("--rate", 1)
    while not (children := psutil.Process(flight.process.pid).children()):
        assert flight.process.poll() is None
        time.sleep(0.01)
    flight.process.send_signal(number)
    assert flight.finish() == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in flight.stderr
    assert_gone([child.pid for child in children])


def test_a_disk_that_fills_gives_a_clear_error(background):
    flight = background("--rate", 100)
    flight.await_airborne()
    recorder = flight.processes()["lander_recorder"]
    resource.prlimit(recorder, resource.RLIMIT_FSIZE, (1000, 1000))
    assert flight.finish() == 3
    assert "bag_0.mcap" in flight.stderr
    assert "Traceback" not in flight.stderr
