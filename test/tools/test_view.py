"""`lander view`: what it sends to Rerun, and that its page stays on this machine."""

import json
import math
import re
import signal
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

chunk = pytest.importorskip("rerun.chunk", reason="needs the view extra")

from lander_tools.bags.flight import RecordedFlight  # noqa: E402
from lander_tools.bags.reader import Bag  # noqa: E402

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1" / "run"
HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"


def column(file, path, name):
    """The values of one component of one entity, in order of time."""
    rows = []
    for piece in chunk.RrdReader(file).stream():
        table = piece.to_record_batch().to_pydict() if piece.entity_path == path else {}
        if name in table and "flight_time" in table:
            rows += zip(table["flight_time"], table[name], strict=True)
    return [value for _, value in sorted(rows, key=lambda row: row[0])]


def test_a_run_of_the_first_release_is_shown_as_it_flew(lander, tmp_path):
    assert lander("view", RELEASED, "--out", "run.rrd", "--json").returncode == 0
    flight, file = RecordedFlight(Bag(RELEASED / "bag")), tmp_path / "run.rrd"
    truths = [flight.truth(frame) for frame in flight.frames()]
    altitudes = np.ravel(column(file, "/altitude/true", "Scalars:scalars"))
    assert altitudes.tolist() == [truth.altitude_m for truth in truths]
    places = np.array(column(file, "/site/at_vehicle", "Transform3D:translation"))[:, 0]
    assert places[:, 2] == pytest.approx(altitudes, abs=0.5)
    x, y, z, w = column(file, "/site/at_vehicle/vehicle", "Transform3D:quaternion")[-1][0]
    assert 2 * (x * z - w * y) > math.cos(math.radians(5))  # the thrust axis points up
    assert column(file, "/events", "TextLog:text")[-1] == ["Landed."]

    again = lander("view", RELEASED, "--out", "run.rrd")
    assert again.returncode == 2 and "nothing is written over" in again.stderr
    assert file.stat().st_size > 0


def test_the_page_listens_on_loopback_and_may_reach_no_other_host():
    command = [Path(sys.executable).with_name("lander"), "view", RELEASED, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = urlsplit(json.loads(process.stdout.readline())["url"]).netloc
            sockets = psutil.Process(process.pid).net_connections()
            assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
            browser = HTTPConnection(address)
            browser.request("GET", "/")
            location = browser.getresponse().getheader("Location")
            assert "analytics=off" in location
            browser.request("GET", location)
            reply = browser.getresponse()
            policy, page = reply.getheader("Content-Security-Policy"), reply.read().decode()
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert re.findall(r"https?://([^:]+)", policy) == ["127.0.0.1"]
    assert "re_viewer" in page and not re.search(r'<link[^>]*"https?:', page)


@pytest.mark.parametrize("engine", ["local", "ros"])
def test_a_live_view_gets_every_cycle_and_leaves_the_flight_as_it_is(engine, tmp_path):
    from lander_core.loading import dump_scenario, load_scenario
    from lander_tools.api import fly
    from lander_tools.engines.ros import unavailable
    from lander_tools.engines.run_folder import fly_in_folder
    from lander_tools.view.scene import Scene
    from lander_tools.view.streams import file_stream

    if engine == "ros" and unavailable():
        pytest.skip(unavailable())
    scenario = load_scenario(HOP, ["faults=[{at_s: 3, sensor: altimeter, mode: silent, for_s: 2}]"])
    (tmp_path / "scenario.yaml").write_text(dump_scenario(scenario))
    with file_stream(tmp_path / "live.rrd") as stream:
        scene = Scene(stream, scenario, 2, scenario.max_duration_s)
        result, _ = fly_in_folder(
            engine, scenario, tmp_path, 2, None, False, lambda *_: None, scene
        )
        scene.finish(result)
    assert result.digest == fly(scenario, 2).digest
    assert len(column(tmp_path / "live.rrd", "/altitude/true", "Scalars:scalars")) == result.cycles
    texts = [text for (text,) in column(tmp_path / "live.rrd", "/events", "TextLog:text")]
    assert sum("altimeter" in text for text in texts) == len(result.events) > 1
    (plan,) = column(tmp_path / "live.rrd", "/site/plan", "LineStrips3D:strips")[0]
    assert plan[0] == pytest.approx([0, 0, 20], abs=2) and plan[-1] == pytest.approx([0] * 3, abs=1)
