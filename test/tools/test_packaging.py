"""The source distribution, and the wheel that is built from it."""

import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def build(kind, source, out):
    command = [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", out]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    (built,) = out.iterdir()
    return built


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_the_sdist_holds_the_messages_for_ros_and_for_the_wheel(tmp_path):
    """A symbolic link shares their folder, and the builder would pack it only once."""
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as archive:
        archive.extractall(
            tmp_path / "source", **({"filter": "data"} if hasattr(tarfile, "data_filter") else {})
        )
    (source,) = (tmp_path / "source").iterdir()
    messages = contents(ROOT / "src/lander_msgs")
    assert "msg/Cycle.msg" in messages
    assert contents(source / "src/lander_msgs") == messages
    with zipfile.ZipFile(build("wheel", source, tmp_path / "wheel")) as wheel:
        for name, text in contents(ROOT / "src/lander_msgs/msg").items():
            assert wheel.read(f"lander_ros/data/msg/{name}") == text
