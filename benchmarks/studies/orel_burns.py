"""Orel's four manoeuvres: once without errors, and the worst of 100 dispersed flights."""

import numpy as np

from lander_tools.api import fly

SEEDS = range(1, 101)
IDEAL = [
    "vehicle.bending=null",
    "vehicle.measurement_delay_cycles=0",
    "vehicle.command_delay_cycles=0",
]
METRICS = [
    "max_attitude_error_deg",
    "max_rate_error_deg_s",
    "delta_v_error_m_s",
    "max_rate_deg_s",
    "isolated_thrusters",
]


def row(label, results):
    worst = np.max(
        [[r.duration_s, r.propellant_kg, *(r.metrics[name] for name in METRICS)] for r in results],
        0,
    )
    done = f"{sum(result.succeeded for result in results)}/{len(results)}"
    print(label, done, *(f"{value:.4g}" for value in worst), sep=" | ", flush=True)


if __name__ == "__main__":
    print("flight", "completed", "duration_s", "propellant_kg", *METRICS, sep=" | ")
    for name in ("orel-forward", "orel-reverse", "orel-polar", "orel-slew"):
        row(f"{name}, no errors", [fly(name, None, IDEAL)])
        row(f"{name}, worst", [fly(name, seed) for seed in SEEDS])
    biased = ["sensors.imu.accelerometer_bias_ug=30", "navigation={plugin: strapdown}"]
    for seconds in (0, 30):
        overrides = [*biased, f"phases.burn.guidance.calibrate_s={seconds}"]
        flights = [fly("orel-forward", seed, overrides) for seed in SEEDS[:20]]
        row(f"orel-forward, 30 µg bias, calibrate_s {seconds}", flights)
    lost = "faults=[{at_s: 0, manifold: 2, mode: lost}]"
    row("orel-reverse, manifold 1, no errors", [fly("orel-reverse", None, [*IDEAL, lost])])
