"""A gimballed burn in Basilisk, for test/sim/test_oracles.py. Nothing of Lander is imported.

    bin/run uv run --no-project --with bsk python benchmarks/oracles/basilisk_burn.py

A tumbling lander burns in empty space while its gimbal moves. It drains a tank that lies behind
its centre of mass, with depletion coupled into the equations of motion. It flies once without
slosh and once with a spherical pendulum, whose length follows the depth of the liquid.

Basilisk's tank supplies the terms of its changing mass and inertia. Its thruster's terms for a flow
q to a nozzle at r are left off, and −2 q ω × r and −q r × (ω × r) are applied as a load. Its own
have the other sign, and its torque has the thrust's unit direction in place of r, so that exhaust
speeds a rotation up. The flight with its own terms is stored too.
"""

import json
import math
from importlib.metadata import version
from pathlib import Path

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    extForceTorque,
    fuelTank,
    spacecraft,
    sphericalPendulum,
    thrusterDynamicEffector,
)
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, simIncludeThruster
from scipy.optimize import brentq

TABLE = Path(__file__).parents[2] / "test/fixtures/oracles/basilisk_burn.json"
STEP_S, DURATION_S, EVERY_S = 0.002, 30.0, 3.0

DRY_KG, PROPELLANT_KG = 900.0, 1000.0
HUB_INERTIA, HUB_CENTRE_M = np.diag([900.0, 700.0, 800.0]), np.array([0.5, 0.004, 0.0])
TANK = {"position_m": [-0.3, 0.0, 0.0], "radius_m": 0.7, "density_kg_m3": 1051.0, "damping": 0.0}
ENGINE = {"thrust_n": 4000.0, "isp_s": 200.0, "position_m": [-1.5, 0.0, 0.0], "lag_s": 0.0}
GIMBAL_RATE_DEG_S = 2.0
GIMBAL_DEG = {0: [0.1, -0.2], 4: [0.4, 0.3], 9: [-0.3, 0.1], 15: [0.0, -0.3], 22: [0.3, 0.1]}
RATE_DEG_S, SLOSH_DEG = [2.0, -3.0, 1.0], 10.0
# A sphere's first mode: depth over radius, ω² R / a, and the share of the liquid that swings.
DEPTHS, SQUARES, SHARES = [1.0, 1.2, 1.4], np.array([1.5602, 1.7882, 2.1233]), [0.58, 0.47, 0.35]
FLOW_KG_S = ENGINE["thrust_n"] / (ENGINE["isp_s"] * 9.80665)


def pendulum_at(time_s):
    liquid_kg, radius = PROPELLANT_KG - FLOW_KG_S * time_s, TANK["radius_m"]
    volume = liquid_kg / TANK["density_kg_m3"]
    depth = brentq(lambda h: math.pi * h * h * (radius - h / 3) - volume, 0, 2 * radius) / radius
    length = radius * np.interp(depth, DEPTHS, 1 / SQUARES)
    return liquid_kg * np.interp(depth, DEPTHS, SHARES), length


class Burn:
    """Basilisk holds bare pointers, so every module and message stays an attribute."""

    def __init__(self, slosh, own_nozzle_terms=False):
        self.sim = SimulationBaseClass.SimBaseClass()
        task = self.sim.CreateNewTask("step", round(STEP_S * 1e9))
        self.sim.CreateNewProcess("all").addTask(task)
        self.body = spacecraft.Spacecraft()
        hub = self.body.hub
        hub.mHub, hub.IHubPntBc_B, hub.r_BcB_B = DRY_KG, HUB_INERTIA.tolist(), HUB_CENTRE_M.tolist()
        hub.omega_BN_BInit = np.radians(RATE_DEG_S).tolist()
        self.bob_kg = pendulum_at(DURATION_S / 2)[0] if slosh else 0.0

        self.factory = simIncludeThruster.thrusterFactory()
        self.nozzle = self.factory.create(
            "Blank_Thruster",
            ENGINE["position_m"],
            [1.0, 0.0, 0.0],
            MaxThrust=ENGINE["thrust_n"],
            steadyIsp=ENGINE["isp_s"],
            areaNozzle=1e-12,
        )
        self.nozzle.updateOnly = not own_nozzle_terms
        self.exhaust = None if own_nozzle_terms else extForceTorque.ExtForceTorque()
        if self.exhaust:
            self.body.addDynamicEffector(self.exhaust)
        self.engine = thrusterDynamicEffector.ThrusterDynamicEffector()
        self.factory.addToSpacecraft("engine", self.engine, self.body)
        order = messaging.THRArrayOnTimeCmdMsgPayload(OnTimeRequest=[2 * DURATION_S])
        self.order = messaging.THRArrayOnTimeCmdMsg().write(order)
        self.engine.cmdsInMsg.subscribeTo(self.order)

        self.shape = fuelTank.FuelTankModelConstantVolume()
        self.shape.propMassInit = PROPELLANT_KG - self.bob_kg
        self.shape.radiusTankInit = TANK["radius_m"]
        self.tank = fuelTank.FuelTank()
        self.tank.setTankModel(self.shape)
        self.tank.setR_TB_B(TANK["position_m"])
        self.tank.setUpdateOnly(False)
        self.tank.addThrusterSet(self.engine)
        self.body.addStateEffector(self.tank)

        self.pendulum = sphericalPendulum.SphericalPendulum() if slosh else None
        if slosh:
            bob = self.pendulum
            bob.massInit, bob.pendulumRadius = self.bob_kg, pendulum_at(0.0)[1]
            bob.d, bob.D = TANK["position_m"], np.zeros((3, 3)).tolist()
            cosine, sine = math.cos(math.radians(SLOSH_DEG)), math.sin(math.radians(SLOSH_DEG))
            bob.pHat_01, bob.pHat_02 = (
                [-cosine, sine, 0],
                [sine, cosine, 0],
            )  # it starts on the first
            bob.pHat_03 = [0, 0, -1]
            self.body.addStateEffector(bob)
        for module in (self.engine, self.body, self.tank):
            self.sim.AddModelToTask("step", module)

    def at_rest(self, time_s):
        """Mass, centre of mass and inertia with the pendulum hanging straight."""
        liquid_kg = PROPELLANT_KG - self.bob_kg - FLOW_KG_S * time_s
        tank = np.array(TANK["position_m"])
        masses = np.array([DRY_KG, liquid_kg, self.bob_kg])
        places = np.array([HUB_CENTRE_M, tank, tank - [pendulum_at(time_s)[1], 0, 0]])
        centre = masses @ places / masses.sum()
        inertia = HUB_INERTIA + 0.4 * liquid_kg * TANK["radius_m"] ** 2 * np.eye(3)
        for mass, arm in zip(masses, places - centre, strict=True):
            inertia = inertia + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
        return masses.sum(), centre, inertia

    def mass_point(self, time_s):
        mass, centre, inertia = self.at_rest(time_s)
        return {
            "mass_kg": mass,
            "centre_of_mass_m": centre.tolist(),
            "inertia_kg_m2": inertia.diagonal().tolist(),
            "products_kg_m2": inertia[[0, 0, 1], [1, 2, 2]].tolist(),
        }

    def state(self, time_s):
        """Of the point of the hull where the centre of mass is with the liquid at rest."""
        out = self.body.scStateOutMsg.read()
        to_inertial, centre = RigidBodyKinematics.MRP2C(out.sigma_BN).T, self.at_rest(time_s)[1]
        position = out.r_BN_N + to_inertial @ centre
        velocity = out.v_BN_N + to_inertial @ np.cross(out.omega_BN_B, centre)
        attitude = RigidBodyKinematics.MRP2EP(out.sigma_BN)
        return np.round([time_s, *position, *velocity, *attitude, *out.omega_BN_B], 9).tolist()

    def fly(self):
        self.sim.InitializeSimulation()
        tilt, rows = np.zeros(2), []
        for step in range(round(DURATION_S / STEP_S) + 1):
            time_s = step * STEP_S
            self.sim.ConfigureStopTime(round(time_s * 1e9))
            self.sim.ExecuteSimulation()
            if step % round(EVERY_S / STEP_S) == 0:
                rows.append(self.state(round(time_s, 6)))
            wanted = GIMBAL_DEG[max(at_s for at_s in GIMBAL_DEG if at_s <= time_s + 1e-9)]
            move = np.clip(wanted - tilt, -GIMBAL_RATE_DEG_S * STEP_S, GIMBAL_RATE_DEG_S * STEP_S)
            axis, tilt = np.array([1.0, *np.tan(np.radians(tilt + move / 2))]), tilt + move
            self.nozzle.thrDir_B = (axis / np.linalg.norm(axis)).tolist()
            if self.exhaust:
                swept = np.cross(self.body.scStateOutMsg.read().omega_BN_B, ENGINE["position_m"])
                self.exhaust.extForce_B = (-2 * FLOW_KG_S * swept).tolist()
                torque = -FLOW_KG_S * np.cross(ENGINE["position_m"], swept)
                self.exhaust.extTorquePntB_B = torque.tolist()
            if self.pendulum:
                self.pendulum.pendulumRadius = pendulum_at(time_s + STEP_S / 2)[1]
        return rows


def case(slosh):
    burn = Burn(slosh)
    vehicle = {
        "dry_mass_kg": DRY_KG,
        "propellant_kg": PROPELLANT_KG,
        "mass_properties": [burn.mass_point(0.0), burn.mass_point(DURATION_S)],
        "engine": ENGINE | {"gimbal": {"max_deg": 6, "rate_deg_s": GIMBAL_RATE_DEG_S}},
        "tanks": [TANK] if slosh else [],
    }
    return {
        "vehicle": vehicle,
        "rows": burn.fly(),
        "with_own_nozzle_terms": Burn(slosh, True).fly(),
    }


if __name__ == "__main__":
    table = {
        "made_by": f"benchmarks/oracles/basilisk_burn.py, with Basilisk {version('bsk')}",
        "columns": "time, position, velocity, quaternion, body rate; SI units",
        "gimbal_deg": GIMBAL_DEG,
        "slosh_deg": SLOSH_DEG,
        "rigid": case(slosh=False),
        "sloshing": case(slosh=True),
    }
    TABLE.write_text(json.dumps(table).replace("], [", "],\n[") + "\n")
