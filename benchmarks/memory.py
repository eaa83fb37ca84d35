"""Peak memory of a recorded flight and of a campaign, each against one ten times its size.

A figure is the peak of Linux's proportional set size, summed over a command's processes, so a page
that they share counts once. Other Python processes would take a share of the libraries: run none.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from measure import LANDER, print_machine, print_table, run

# Asked of another process: with Numba loaded, this one would take a share of the pages measured.
HAS_ROS = "from lander_tools.engines.ros import unavailable; raise SystemExit(unavailable() or 0)"

# An orbit with the attitude held, so that a flight of any length has cycles of 0.2 s.
ORBIT = """
extends: orel-slew
phases: [{{name: hold, guidance: {{plugin: orbital_attitude, hold_s: {seconds}}}}}]
max_duration_s: 1000000
"""


def peak_mb(*arguments):
    process = psutil.Popen([*LANDER, *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):  # a process ended meanwhile
            family = (process, *process.children(recursive=True))
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=650, help="of the shorter flight")
    parser.add_argument("--runs", type=int, default=100, help="of the smaller campaign")
    options = parser.parse_args()
    engines = ("local",) if subprocess.call([sys.executable, "-c", HAS_ROS]) else ("local", "ros")
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:

        def out():
            return "--out", tempfile.mkdtemp(dir=scratch)

        def orbit(seconds):
            path = Path(scratch, f"{seconds}.yaml")
            path.write_text(ORBIT.format(seconds=seconds))
            return path

        def flight(scenario, engine):
            return peak_mb("fly", scenario, "--engine", engine, *out())

        def campaign(runs):
            return peak_mb("campaign", "powered-descent", "--runs", runs, "--workers", 1, *out())

        landings = ("powered-descent", "hover-landing", "pinpoint-landing")
        for scenario in (*landings, orbit(1)):  # compiling takes more memory, once
            run(*LANDER, "fly", scenario, "--engine", "local", "--no-record", *out())
        print_table(
            ("Recorded flight, with its report", *(f"{engine}, MB" for engine in engines)),
            [(name, *(f"{flight(name, engine):.0f}" for engine in engines)) for name in landings],
        )
        pairs = {
            f"Recorded flight of {options.seconds} s, {engine}": [
                flight(orbit(options.seconds * factor), engine) for factor in (1, 10)
            ]
            for engine in engines
        }
        pairs[f"Campaign of {options.runs} runs, one worker"] = [
            campaign(options.runs * factor) for factor in (1, 10)
        ]
    print_table(
        ("Case", "MB", "Ten times as large, MB", "Ratio"),
        [(name, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}") for name, (a, b) in pairs.items()],
    )


if __name__ == "__main__":
    main()
