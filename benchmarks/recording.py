"""What a bag and a report add to the whole `lander fly --engine local` command, in CPU and disk."""

import argparse
import itertools
import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import LANDER, interleave, print_machine, print_table, ratio, run


def row(name, repeats, scratch):
    folders = (Path(scratch, f"{name}-{number}") for number in itertools.count())

    def fly(*options):
        folder = next(folders)
        cost = run(*LANDER, "fly", name, "--engine=local", "--seed=1", "--out", folder, *options)
        return cost, folder

    fly()  # compiles, if need be
    samples = interleave({"bare": partial(fly, "--no-record"), "recorded": fly}, repeats)
    bare, recorded = ([cost for cost, _ in samples[case]] for case in ("bare", "recorded"))
    folder = samples["recorded"][0][1]
    return (
        f"`{name}`",
        f"{json.loads((folder / 'summary.json').read_text())['cycles']:,}",
        ratio([cost.wall_s for cost in recorded], [cost.wall_s for cost in bare]),
        ratio([cost.cpu_s for cost in recorded], [cost.cpu_s for cost in bare]),
        f"{(folder / 'bag' / 'bag_0.mcap').stat().st_size / 1e6:.1f}",
        f"{(folder / 'report.html').stat().st_size / 1e6:.1f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    landings = ("powered-descent", "hover-landing", "pinpoint-landing")
    parser.add_argument("scenarios", nargs="*", default=landings)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_machine()
    with TemporaryDirectory() as scratch:
        rows = [row(name, options.repeats, scratch) for name in options.scenarios]
    columns = ("Wall time against `--no-record`", "CPU time", "Bag, MB", "Report, MB")
    print_table(("Flight", "Cycles", *columns), rows)


if __name__ == "__main__":
    main()
