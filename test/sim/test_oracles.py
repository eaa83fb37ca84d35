"""The body's dynamics against other people's: NASA's check case, Basilisk and MuJoCo.

The scripts in benchmarks/oracles make the stored tables.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lander_core.loading import load_scenario
from lander_core.signals import EngineCommand
from lander_sim.body.legs import RESTING
from lander_tools.engines.local import LocalFlight

ROOT = Path(__file__).parents[2]
BASILISK = json.loads((ROOT / "test/fixtures/oracles/basilisk_burn.json").read_text())
MUJOCO = json.loads((ROOT / "test/fixtures/oracles/mujoco_tipping.json").read_text())
FOOT_M = 0.3048


def rotation(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1))


def test_the_brick_tumbles_as_in_nasas_check_case():
    """The last row of tool 4 in case 2 of NASA/TM-2015-218675, which gives feet and degrees."""
    flight = LocalFlight(load_scenario(ROOT / "examples/tumbling-brick.yaml"))
    result, end = flight.run(), flight.simulator.truth
    assert (result.outcome, result.duration_s) == ("completed", 30.0)
    position = np.array([20941195.0742, 45832.753467, 0]) * FOOT_M
    velocity = np.array([-963.637539981, 1527.05530171, 0]) * FOOT_M
    longitude = math.atan2(position[1], position[0])
    north_east_down = Rotation.from_euler("ZY", [longitude, -math.pi / 2])
    yaw_pitch_roll = [-4.28935504226, -3.81965492189, -56.1513075938]
    attitude = north_east_down * Rotation.from_euler("ZYX", yaw_pitch_roll, degrees=True)
    assert np.linalg.norm(end.position_inertial - position) < 0.001
    assert np.linalg.norm(end.velocity_inertial - velocity) < 1e-4
    assert (attitude.inv() * rotation(end.q_inertial_body)).magnitude() < math.radians(0.003)
    np.testing.assert_allclose(
        np.degrees(end.rate_body), [12.6183907757, -17.3974747619, 31.1195888868], atol=3e-4
    )


def burn_errors(rig, case, table):
    """The worst differences from this table in position, attitude and rate: m, ° and °/s."""
    rows, origin = np.array(table), np.array([1e7, 0, 0])
    start = {
        "position_m": tuple(origin + rows[0, 1:4]),
        "velocity_m_s": tuple(rows[0, 4:7]),
        "quaternion": tuple(rows[0, 7:11]),
        "rate_deg_s": tuple(np.degrees(rows[0, 11:])),
    }
    errors = {"slosh_deg": [BASILISK["slosh_deg"], 0]}
    plant = rig(planet={"gm_m3_s2": 1e-9}, vehicle=case["vehicle"], start=start, errors=errors)
    found, tilt = [], None
    for second in range(round(rows[-1, 0])):
        tilt = BASILISK["gimbal_deg"].get(str(second), tilt)
        truth = plant.fly(5, engines=(EngineCommand(1.0, gimbal_rad=tuple(np.radians(tilt))),))
        for row in rows[rows[:, 0] == second + 1]:
            turn = (rotation(row[7:11]).inv() * rotation(truth.q_inertial_body)).magnitude()
            apart = np.linalg.norm(truth.position_inertial - origin - row[1:4])
            found.append([apart, *np.degrees([turn, np.linalg.norm(truth.rate_body - row[11:])])])
    print("Worst differences in m, ° and °/s:", np.max(found, axis=0).round(3))
    return np.max(found, axis=0)


@pytest.mark.parametrize(
    ("name", "limits"), [("rigid", [0.4, 0.12, 0.01]), ("sloshing", [1.5, 0.4, 0.06])]
)
def test_a_gimballed_burn_of_900_m_agrees_with_basilisk(rig, name, limits):
    case = BASILISK[name]
    assert (burn_errors(rig, case, case["rows"]) < limits).all()
    # The limits tell the sign of jet damping, and whether there is slosh.
    other = BASILISK["rigid" if name == "sloshing" else "sloshing"]
    assert (burn_errors(rig, case, case["with_own_nozzle_terms"]) > 5 * np.array(limits)).all()
    assert (burn_errors(rig, case, other["rows"]) > 3 * np.array(limits)).all()


@pytest.mark.parametrize("case", MUJOCO["cases"], ids=lambda case: case["tipping_speed_m_s"])
def test_a_lander_tips_within_a_tenth_of_mujocos_speed(rig, case):
    shared = ("count", "first_leg_deg", "friction", "radius_m", "crush_n", "stroke_m")
    legs = {key: case[key] for key in shared} | {"foot_x_m": -case["height_m"]}
    legs["stiffness_n_m"] = (
        case["mass_kg"] / case["count"] / 0.02**2
    )  # MuJoCo's contacts take 20 ms
    masses = [{key: case[key] for key in ("mass_kg", "inertia_kg_m2")}]
    angles = np.radians(case["first_leg_deg"] + 360 * np.arange(case["count"]) / case["count"])
    rise = -case["radius_m"] * np.cos(angles).min() * math.tan(math.radians(case["slope_deg"]))

    def stands(speed):
        plant = rig(
            planet={"rotation_rad_s": 0},
            environment={"terrain": {"plugin": "plane", "slope_deg": case["slope_deg"]}},
            vehicle={"dry_mass_kg": case["mass_kg"], "mass_properties": masses, "legs": legs},
            start={
                "position_m": [1737400 + case["height_m"] + rise + MUJOCO["gap_m"], 0, 0],
                "velocity_m_s": [-case["sink_m_s"], speed, 0],
                "quaternion": [1, 0, 0, 0],
            },
        )
        while not plant.grounded:
            plant.fly()
        return plant.plant.gear.state.ending == RESTING

    assert stands(0.9 * case["tipping_speed_m_s"])
    assert not stands(1.1 * case["tipping_speed_m_s"])
