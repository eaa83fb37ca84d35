"""The speeds at which landers tip over in MuJoCo, for test/sim/test_oracles.py.

    bin/run uv run --no-project --with mujoco python benchmarks/oracles/mujoco_tipping.py

Each lander is one rigid body, upright and just above the ground, with a small ball for each pad. A
pad rides on a sliding joint whose dry friction is the strut's crushing force. Springs and damping
are those of MuJoCo's own contacts: nothing of Lander is imported, and nothing is fitted to it.
"""

import json
import math
from pathlib import Path

import mujoco
import numpy as np

TABLE = Path(__file__).parents[2] / "test/fixtures/oracles/mujoco_tipping.json"
GRAVITY_M_S2, STEP_S, PAD_RADIUS_M, GAP_M = 1.6242, 0.0005, 0.01, 0.01

TALL = {"mass_kg": 900, "inertia_kg_m2": [600, 1100, 1100], "height_m": 2.0, "radius_m": 1.8}
WIDE = {"mass_kg": 7300, "inertia_kg_m2": [17000, 20000, 20000], "height_m": 3.3, "radius_m": 4.2}
SMALL_LEGS, LARGE_LEGS = {"crush_n": 4000, "stroke_m": 0.6}, {"crush_n": 30000, "stroke_m": 1.5}
# The vehicle moves downhill, along body Y. Leg 1 is `first_leg_deg` from there.
COLUMNS = ("count", "first_leg_deg", "friction", "slope_deg", "sink_m_s")
CASES = [
    body | dict(zip(COLUMNS, row, strict=True))
    for body, row in [
        (TALL | SMALL_LEGS, (4, 45, 5.0, 0, 1.0)),
        (TALL | SMALL_LEGS, (4, 45, 5.0, 10, 1.0)),
        (TALL | SMALL_LEGS, (4, 45, 0.9, 0, 2.0)),
        (TALL | SMALL_LEGS, (3, 60, 0.8, 5, 1.5)),
        (TALL | SMALL_LEGS, (6, 30, 2.0, 8, 1.5)),
        (WIDE | LARGE_LEGS, (4, 45, 5.0, 0, 1.0)),
        (WIDE | LARGE_LEGS, (4, 45, 5.0, 12, 2.1)),
    ]
]


def model_of(case):
    angles = (
        math.radians(case["first_leg_deg"]) + math.tau * np.arange(case["count"]) / case["count"]
    )
    pads = case["radius_m"] * np.column_stack([np.cos(angles), np.sin(angles)])
    slope, pad_kg = math.radians(case["slope_deg"]), 0.002 * case["mass_kg"]
    lift = case["height_m"] + GAP_M - pads[:, 0].min() * math.tan(slope)
    legs = "".join(
        f"""<body pos="{x} {y} {PAD_RADIUS_M - case["height_m"]}">
          <joint type="slide" axis="0 0 1" frictionloss="{case["crush_n"]}" range="0 9"
            armature="{pad_kg}" solreffriction="0.002 1" solimpfriction="0.999 0.999 0.001"/>
          <geom size="{PAD_RADIUS_M}" mass="{0.01 * pad_kg}" contype="0"/>
        </body>"""
        for x, y in pads
    )
    roll, pitch, yaw = case["inertia_kg_m2"]
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco>
          <option timestep="{STEP_S}" gravity="0 0 {-GRAVITY_M_S2}" cone="elliptic" impratio="10"/>
          <default><geom friction="{case["friction"]} 0 0"/></default>
          <worldbody>
            <geom type="plane" size="0 0 1" euler="0 {case["slope_deg"]} 0" conaffinity="0"/>
            <body pos="0 0 {lift}">
              <freejoint/>
              <inertial pos="0 0 0" mass="{case["mass_kg"]}" diaginertia="{pitch} {yaw} {roll}"/>
              {legs}
            </body>
          </worldbody>
        </mujoco>"""
    )


def tips(model, case, speed):
    data = mujoco.MjData(model)
    data.qvel[:3] = [speed, 0.0, -case["sink_m_s"]]
    while data.time < 20.0:
        mujoco.mj_step(model, data, 100)
        if data.xmat[1, 8] < math.cos(math.radians(80)):
            return True
        if data.time > 1.0 and np.abs(data.qvel[:6]).max() < 1e-3:
            break
    return False


def tipping_speed(case):
    """The least, found in steps of 0.05 m/s and then by bisection."""
    model = model_of(case)
    falls = next(speed for speed in np.arange(0.05, 10, 0.05) if tips(model, case, speed))
    stands = falls - 0.05
    for _ in range(4):
        middle = (stands + falls) / 2
        stands, falls = (stands, middle) if tips(model, case, middle) else (middle, falls)
    return round((stands + falls) / 2, 3)


if __name__ == "__main__":
    table = {
        "made_by": f"benchmarks/oracles/mujoco_tipping.py, with MuJoCo {mujoco.__version__}",
        "gap_m": GAP_M,
        "cases": [case | {"tipping_speed_m_s": tipping_speed(case)} for case in CASES],
    }
    TABLE.write_text(json.dumps(table).replace("}, {", "},\n{") + "\n")
