"""The edge of stability of Apollo's gear on a 12° slope, drawn beside the published points.

bin/run python benchmarks/studies/apollo_gear.py
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

ROOT = Path(__file__).parents[2]
SINKS_M_S = [0.0, 0.5, 1.0, 1.5, 2.1, 2.5, 3.0, 3.4, 3.8]
PUBLISHED = [(0.6, 3.4), (1.5, 2.1)]  # downhill and down, m/s
ENVELOPE = [(0.0, 3.05), (1.22, 2.13), (1.22, 0.0)]
# The place of leg 1, and how far the vehicle leans uphill at contact.
CASES = {
    "Two pads first, upright": (45, 0),
    "Two pads first, leaning 6° uphill": (45, 6),
    "Two pads first, leaning 6° downhill": (45, -6),
    "One pad first, upright": (0, 0),
}


def stands(first_leg_deg, lean_deg, sink, downhill):
    lean, slope = math.radians(lean_deg), math.radians(12)
    uphill_m = 4.24 * math.cos(math.radians(first_leg_deg))
    height_m = (3.57 * math.cos(slope + lean) + uphill_m * math.sin(slope + lean)) / math.cos(slope)
    changes = [
        f"vehicle.legs.first_leg_deg={first_leg_deg}",
        f"start.position_m=[{1737400.002 + height_m}, 0, 0]",
        f"start.velocity_m_s=[{-sink}, {downhill}, 0]",
        f"start.quaternion=[{math.cos(lean / 2)}, 0, 0, {-math.sin(lean / 2)}]",
    ]
    scenario = load_scenario(ROOT / "examples/apollo-gear.yaml", changes)
    return LocalFlight(scenario).run().outcome == "landed"


def edge(*case):
    """The least downhill speed at which it falls or bottoms out."""
    falls = next(speed for speed in np.arange(0, 8, 0.4) if not stands(*case, speed))
    if falls == 0:
        return 0.0
    safe = falls - 0.4
    for _ in range(4):
        middle = (safe + falls) / 2
        safe, falls = (middle, falls) if stands(*case, middle) else (safe, middle)
    return (safe + falls) / 2


if __name__ == "__main__":
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.fill(*zip((0, 0), *ENVELOPE, strict=True), color="0.88", label="Design envelope")
    print("Down, m/s:", SINKS_M_S)
    for label, case in CASES.items():
        speeds = [edge(*case, sink) for sink in SINKS_M_S]
        print(f"{label}:", np.round(speeds, 2))
        axes.plot(speeds, SINKS_M_S, label=label)
    axes.plot(*zip(*PUBLISHED, strict=True), "ko", label="Published edge, worst case")
    axes.set(xlabel="Speed downhill, m/s", ylabel="Speed down, m/s", xlim=(0, 5), ylim=(0, 4))
    axes.legend(fontsize=8, loc="upper right")
    figure.savefig(ROOT / "docs/images/apollo-gear.png", dpi=100)
