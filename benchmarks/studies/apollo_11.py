"""Our apollo-11 against what the real guidance computer displayed.

Usage: python benchmarks/studies/apollo_11.py DISPLAY.csv IMAGE.png

The table's columns are time_from_ignition_s, altitude_m, altitude_rate_m_s and inertial_speed_m_s.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from lander_tools.api import fly

# Our column, the table's, and the label.
PANELS = (
    ("altitude_m", "altitude_m", "Height, m"),
    ("speed_m_s", "inertial_speed_m_s", "Inertial speed, m/s"),
    ("climb_m_s", "altitude_rate_m_s", "Climb, m/s"),
)
THROTTLE_DOWN_S, HIGH_GATE_S = 386, 507  # as flown


def main(table: str, image: str) -> None:
    real = np.genfromtxt(table, delimiter=",", names=True)
    result = fly("apollo-11", history=True)
    ours, times = result.history, real["time_from_ignition_s"]
    time, thrust = ours["time_s"], ours["thrust_n"]
    print(f"{result.outcome} at {result.metrics['contact_s']:.0f} s, {result.propellant_kg:.0f} kg")
    print(f"Throttle-down at {time[(time > 30) & (thrust < 35_000)][0]:.1f} s")
    print(f"High gate at {dict(result.phase_starts_s)['approach']:.1f} s")
    for panel, until_s in ((1, 500), (0, 300), (0, 600)):
        column, theirs, label = PANELS[panel]
        error = (np.interp(times, time, ours[column]) - real[theirs])[times <= until_s]
        rms, worst = np.sqrt(np.nanmean(error**2)), np.nanmax(np.abs(error))
        print(f"{label}, to {until_s} s: {rms:.1f} r.m.s., {worst:.1f} at worst")

    figure = Figure(figsize=(9, 5.5), layout="constrained")
    plots = figure.subplots(2, 2, sharex=True).ravel()
    for plot, (column, theirs, label) in zip(plots, PANELS, strict=False):
        plot.plot(times, real[theirs], ".", color="C1", markersize=4, label="Apollo 11, as flown")
        plot.plot(time, ours[column], color="C0", linewidth=1, label="Lander")
        plot.set_ylabel(label)
    plots[0].legend()
    plots[3].axhspan(29.425, 43.9, color="0.92", label="Forbidden band")
    plots[3].plot(time, thrust / 1000, color="C0", linewidth=1)
    plots[3].axvline(THROTTLE_DOWN_S, color="C1", linestyle="--", label="Throttle-down, as flown")
    plots[3].axvline(HIGH_GATE_S, color="C1", linestyle=":", label="High gate, as flown")
    plots[3].set_ylabel("Thrust, kN")
    plots[3].legend(loc="lower left", bbox_to_anchor=(0.07, 0), fontsize=8)
    for plot in plots[2:]:
        plot.set_xlabel("Time from ignition, s")
    figure.savefig(image, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
