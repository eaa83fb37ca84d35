"""Touchdown statistics of landing campaigns, and a plot of where they came down.

Usage: python benchmarks/studies/pinpoint_scatter.py IMAGE.png CAMPAIGN_FOLDER...
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyarrow.parquet as pq

FIELDS = ("miss_m", "vertical_speed_m_s", "horizontal_speed_m_s", "tilt_deg", "propellant_kg")


def main(image: str, folders: list[Path]) -> None:
    size = (3.6 * len(folders), 3.8)
    figure, panels = plt.subplots(1, len(folders), figsize=size, squeeze=False, layout="tight")
    for folder, panel in zip(folders, panels[0], strict=True):
        runs = pq.read_table(folder / "runs.parquet").to_pydict()
        count = len(runs["outcome"])
        print(f"{folder.name}: {runs['outcome'].count('landed')} of {count} landed; p50, p95, max")
        for field in FIELDS:
            values = np.percentile(runs[field], [50, 95, 100])
            print(f"  {field:22}" + "".join(f"{value:10.3f}" for value in values))
        radius = np.percentile(runs["miss_m"], 95)
        panel.scatter(runs["miss_east_m"], runs["miss_north_m"], s=6)
        panel.add_patch(plt.Circle((0, 0), radius, fill=False))
        panel.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), xlabel="East, m", ylabel="North, m")
        panel.set(
            aspect="equal", title=f"{folder.name}: {count} flights\n95% within {radius:.2f} m"
        )
    figure.savefig(image, dpi=90)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], [Path(folder) for folder in sys.argv[2:]])
