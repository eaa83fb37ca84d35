"""The results table of docs/guides/campaigns.md, from the folders of landing campaigns."""

import json
import math
import sys
from pathlib import Path

FIGURES = {
    "distance_m": ("Distance from the commanded site, m", ",.1f"),
    "miss_m": ("Miss from the site that guidance chose, m", ".1f"),
    "vertical_speed_m_s": ("Vertical speed, m/s", ".2f"),
    "horizontal_speed_m_s": ("Horizontal speed, m/s", ".2f"),
    "tilt_deg": ("Tilt, °", ".2f"),
    "slope_deg": ("Slope of the ground, °", ".1f"),
    "roughness_m": ("Roughness of the ground, m", ".2f"),
    "propellant_kg": ("Propellant used, kg", ",.0f"),
}


def column(summary):
    ellipse, bound = (
        summary["distance_ellipse"],
        math.floor(1e4 * summary["success_lower_bound"]) / 100,
    )
    cells = {
        "Landed": f"{summary['succeeded']:,} of {summary['runs']:,}",
        "Success rate, at 95% confidence": f"at least {bound:.2f}%",
        "99% ellipse, semi-axes, m": "{semi_major_m:.1f} and {semi_minor_m:.1f}".format(**ellipse),
    }
    for name, (label, form) in FIGURES.items():
        spread = summary["metrics"][name]
        cells[label] = " / ".join(format(spread[level], form) for level in ("p50", "p99", "max"))
    return cells


def main():
    summaries = [json.loads(Path(folder, "summary.json").read_text()) for folder in sys.argv[1:]]
    columns = [column(summary) for summary in summaries]
    print("| | " + " | ".join(f"`{summary['name']}`" for summary in summaries) + " |")
    print("|---" * (1 + len(columns)) + "|")
    for label in columns[0]:
        print(f"| {label} | " + " | ".join(cells[label] for cells in columns) + " |")


if __name__ == "__main__":
    main()
