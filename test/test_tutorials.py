"""Follows each tutorial: saves the files that it gives, and runs its commands in one shell."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

TUTORIALS = Path(__file__).parents[1] / "docs/tutorials"
# The commands run as they stand, but with fewer flights.
FEWER = {
    r"--runs \d+": "--runs 2 --workers 1",
    r"--times \d+": "--times 1 --workers 1",
    r"--only engine": "--only 'engine lost'",
}
ROS = pytest.mark.skipif(
    not (shutil.which("ros2") and find_spec("lander_bringup")), reason="needs a ROS 2 workspace"
)


def script_of(page):
    lines = ["set -ex"]
    for prose, language, block in re.findall(r"(.*?)```(\w*)\n(.*?)```", page, re.S):
        if language != "sh":
            name = re.findall(r"Save (?:this|it)\s+as\s+`(.+?)`", prose)[-1]
            lines += [f"cat > {name} <<'END'\n{block}END"]
            continue
        for pattern, fewer in FEWER.items():
            block = re.sub(pattern, fewer, block)
        lines += [block.replace("# exits with 1", "&& exit 9 || [ $? = 1 ]")]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("name", "promised"),
    [
        ("your-own-lander", ["valid, and feasible", "Too little propellant", "Injected in"]),
        ("your-own-law", ["landed", "flare"]),
        pytest.param("your-own-node", ['"identical": true', "guidance.thrust_n"], marks=ROS),
    ],
)
def test_a_tutorial_can_be_followed(name, promised, tmp_path):
    page = (TUTORIALS / f"{name}.md").read_text("utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    log = tmp_path / "output.txt"
    with log.open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-c", script_of(page)],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        assert shell.wait(timeout=1200) == 0, log.read_text()
    finally:
        with suppress(ProcessLookupError):  # a node may have been left in the background
            os.killpg(shell.pid, signal.SIGKILL)
    printed = re.sub(r"(?m)^\+ .*", "", log.read_text())
    assert [words for words in promised if words not in printed] == []
    for file in re.findall(r"`([\w/-]+/report\.html|flights\.html)`", page):
        assert (tmp_path / file).exists()
