"""The speeds at which landers tip over, beside those stored from MuJoCo.

bin/run python benchmarks/studies/tipping.py
"""

import json
import math
from pathlib import Path

import numpy as np

from lander_core.scenario import Scenario
from lander_tools.engines.local import LocalFlight

TABLE = json.loads(
    (Path(__file__).parents[2] / "test/fixtures/oracles/mujoco_tipping.json").read_text()
)
CONTACT_S = 0.02  # the time constant of MuJoCo's contacts


def stands(case, stiffness, speed):
    shared = ("count", "first_leg_deg", "friction", "radius_m", "crush_n", "stroke_m")
    legs = {key: case[key] for key in shared}
    angles = np.radians(case["first_leg_deg"] + 360 * np.arange(case["count"]) / case["count"])
    rise = -case["radius_m"] * np.cos(angles).min() * math.tan(math.radians(case["slope_deg"]))
    keys = {
        "name": "tipping",
        "planet": {"rotation_rad_s": 0},
        "environment": {"terrain": {"plugin": "plane", "slope_deg": case["slope_deg"]}},
        "vehicle": {
            "dry_mass_kg": case["mass_kg"],
            "mass_properties": [{key: case[key] for key in ("mass_kg", "inertia_kg_m2")}],
            "legs": legs | {"foot_x_m": -case["height_m"], "stiffness_n_m": stiffness},
        },
        "start": {
            "position_m": [1737400 + case["height_m"] + rise + TABLE["gap_m"], 0, 0],
            "velocity_m_s": [-case["sink_m_s"], speed, 0],
            "quaternion": [1, 0, 0, 0],
        },
    }
    return LocalFlight(Scenario.model_validate(keys)).run().outcome == "landed"


def tipping_speed(case, stiffness):
    falls = next(speed for speed in np.arange(0.05, 10, 0.05) if not stands(case, stiffness, speed))
    safe = falls - 0.05
    for _ in range(4):
        middle = (safe + falls) / 2
        safe, falls = (middle, falls) if stands(case, stiffness, middle) else (safe, middle)
    return (safe + falls) / 2


if __name__ == "__main__":
    print("kg, legs, friction, slope, down: MuJoCo, ours as stiff, ours with the default stiffness")
    for case in TABLE["cases"]:
        stiff = case["mass_kg"] / case["count"] / CONTACT_S**2
        speeds = [case["tipping_speed_m_s"], tipping_speed(case, stiff), tipping_speed(case, None)]
        keys = ("mass_kg", "count", "friction", "slope_deg", "sink_m_s")
        print([case[key] for key in keys], np.round(speeds, 3))
