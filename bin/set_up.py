"""Makes .venv and builds lander_msgs. bin/run calls this with two fingerprints and the extras.

It runs on the system's Python, so it needs the standard library alone and must get as far as
its version check on an old one.
"""

from __future__ import annotations

import fcntl
import os
import platform
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMP = VENV / "stamp"
LOG = VENV / "set-up.log"
WORKSPACE = VENV / "workspace"
MESSAGES = ROOT / "src" / "lander_msgs"
OLDEST_PYTHON = (3, 10)


class SetUpError(Exception):
    pass


def main(packages: str, messages: str, extras: str) -> None:
    if sys.version_info < OLDEST_PYTHON:
        raise SetUpError("Lander needs Python 3.10 or later: set PYTHON to such an interpreter.")
    # The lock goes with the process, so a set-up that was killed blocks nobody.
    lock = os.open(ROOT / "bin", os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Waiting for another set-up of this checkout to finish.", flush=True)
        fcntl.flock(lock, fcntl.LOCK_EX)

    make_environment()
    stamp = STAMP.read_text() if STAMP.exists() else ";;"
    had_packages, had_messages, had_extras = stamp.strip().split(";")
    extras = "test" if had_extras == "test" else extras
    if (had_packages, had_extras) != (packages, extras):
        STAMP.write_text(f";{had_messages};{had_extras}\n")
        install_packages(extras)
    if had_messages != messages:
        STAMP.write_text(f"{packages};;{extras}\n")
        build_messages()
    STAMP.write_text(f"{packages};{messages};{extras}\n")


def ros_is_sourced() -> bool:
    return "ROS_DISTRO" in os.environ and find_spec("rclpy") is not None


def make_environment() -> None:
    """An environment serves one place and one source of ROS; otherwise it is made again."""
    origin = VENV / "origin"
    wanted = f"{ROOT} {os.environ['ROS_DISTRO'] if ros_is_sourced() else 'wheels'}\n"
    if origin.exists() and (origin.read_text() != wanted or not PYTHON.exists()):
        shutil.rmtree(VENV)
    if origin.exists():
        return
    print(f"Setting up {VENV}. This happens once, and takes a minute or two.", flush=True)
    VENV.mkdir(exist_ok=True)
    # A ROS installation's own Python dependencies are system packages.
    options = ["--system-site-packages"] if ros_is_sourced() else []
    if not run(sys.executable, "-m", "venv", *options, VENV):
        raise failure("Python could not make a virtual environment (on Debian: python3-venv)")
    # uv installs ten times faster than pip, but would ignore an index that pip was told to use.
    settings = subprocess.run([PYTHON, "-m", "pip", "config", "list"], capture_output=True)
    if b".index-url=" not in settings.stdout:
        run(PYTHON, "-m", "pip", "install", "uv")
    origin.write_text(wanted)


def install_packages(extras: str) -> None:
    print("Installing Python packages.", flush=True)
    # The ROS wheels need a recent glibc, which no environment marker can ask for.
    libc, version = platform.libc_ver()
    recent = libc == "glibc" and [int(part) for part in version.split(".")[:2]] >= [2, 28]
    if recent:
        extras += ",view"  # Rerun's wheels need it too
    if recent and not ros_is_sourced():
        extras += ",ros"
    # A ROS installation brings pytest plugins, whose hooks newer versions of pytest refuse.
    pins = ["pytest<8"] if ros_is_sourced() else []
    if not install("--editable", f"{ROOT}[{extras}]", *pins):
        raise failure("The Python packages could not be installed")
    # Where PYTHONDONTWRITEBYTECODE is set, every start would otherwise compile the source again.
    run(PYTHON, "-m", "compileall", "-q", ROOT / "src")


def build_messages() -> None:
    """Without rclpy or a compiler, say nothing: `lander fly` explains its choice of engine."""
    shutil.rmtree(WORKSPACE, ignore_errors=True)
    run(PYTHON, "-m", "pip", "uninstall", "--yes", "lander-msgs")
    if not (shutil.which(os.environ.get("CXX", "c++")) and run(PYTHON, "-c", "import rclpy")):
        return
    print("Building the ROS messages.", flush=True)
    if ros_is_sourced():
        built = run(
            *("colcon", "--log-base", os.devnull, "build", "--paths", MESSAGES),
            *("--build-base", WORKSPACE / "build", "--install-base", WORKSPACE),
            *("--cmake-args", "-DBUILD_TESTING=OFF"),
        )
    else:
        built = install(MESSAGES)
    if not built:
        print(f"The ROS messages did not build: see {LOG}, and delete {STAMP} to try again.")


def install(*arguments: str | Path) -> bool:
    uv = VENV / "bin" / "uv"
    if uv.exists() and run(uv, "pip", "install", "--compile", "--python", PYTHON, *arguments):
        return True
    return run(PYTHON, "-m", "pip", "install", *arguments)


def run(*command: str | Path) -> bool:
    environment = dict(os.environ)
    environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
    with LOG.open("a") as log:
        print("$", *command, file=log, flush=True)
        try:
            return subprocess.call(command, stdout=log, stderr=log, env=environment) == 0
        except OSError as error:
            print(error, file=log)
            return False


def failure(what: str) -> SetUpError:
    last_lines = LOG.read_text(errors="replace").splitlines()[-15:]
    return SetUpError("\n".join([*last_lines, f"{what}. The whole log is {LOG}."]))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (SetUpError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(3)
    except KeyboardInterrupt:
        sys.exit(130)
