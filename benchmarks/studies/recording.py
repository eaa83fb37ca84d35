"""What recording and reporting cost: CPU and disk, through the real command.

Run as `python benchmarks/studies/recording.py`, on Linux.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from lander_core.assembly.registry import built_in

LANDER = Path(sys.executable).with_name("lander")


def run(*arguments: object) -> float:
    """CPU seconds of one command."""
    with subprocess.Popen([LANDER, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"lander {arguments} failed")
    return usage.ru_utime + usage.ru_stime


def row(name: str) -> str:
    with TemporaryDirectory() as scratch:
        fly, folder = ["fly", name, "--engine=local"], Path(scratch, "recorded")
        # The first flight may have to compile.
        bare_s = min(run(*fly, "--no-record", f"--out={scratch}/{n}") for n in range(2))
        whole_s = run(*fly, "--out", folder)
        cycles = json.loads((folder / "summary.json").read_text())["cycles"]
        bag_mb = (folder / "bag" / "bag_0.mcap").stat().st_size / 1e6
        report_mb = (folder / "report.html").stat().st_size / 1e6
    cells = f"{whole_s / bare_s:.1f} | {bag_mb:.1f} | {report_mb:.1f}"
    return f"| `{name}` | {cycles:,} | {cells} |"


def main() -> None:
    print("| Flight | Cycles | CPU against `--no-record` | Bag, MB | Report, MB |")
    print("|---|---|---|---|---|")
    for name in built_in("scenarios"):
        print(row(name), flush=True)


if __name__ == "__main__":
    main()
