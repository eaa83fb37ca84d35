"""The peer of loop.py: a burning, attitude-controlled lander in Basilisk.

A 15 t body over a point-mass Moon, with a tank, a main engine and the reference lander's 24
jets, flies 600 s in steps of 0.2 s under simpleNav, attTrackingError, mrpFeedback,
thrForceMapping and thrFiringSchmitt. It has no filter, guidance or linear programme.

Basilisk's simIncludeGravBody and simHelpers contact the network when imported, so the Moon is
built directly.
"""

import math
import time

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    inertial3D,
    mrpFeedback,
    thrFiringSchmitt,
    thrForceMapping,
)
from Basilisk.simulation import (
    fuelTank,
    gravityEffector,
    simpleNav,
    spacecraft,
    thrusterDynamicEffector,
)
from Basilisk.utilities import SimulationBaseClass, simIncludeThruster

from lander_core.loading import load_scenario
from lander_core.vehicle import STANDARD_GRAVITY

STEP_NS, STEPS = 200_000_000, 3000
DURATION_S = STEPS * STEP_NS / 1e9
MOON_GM, MOON_RADIUS_M = 4.9028e12, 1_737_400.0
THRUST_N = 36_000.0  # the tank lasts the 600 s
MISALIGNMENT = math.radians(0.1)  # keeps the jets at work
START_ERROR_DEG = 10.0
VEHICLE = load_scenario("powered-descent").vehicle
INERTIA = VEHICLE.properties_at(VEHICLE.mass_kg)[0]


class Case:
    """Basilisk holds bare pointers, so every module and message stays an attribute."""

    def __init__(self):
        self.sim = SimulationBaseClass.SimBaseClass()
        self.sim.CreateNewProcess("all").addTask(self.sim.CreateNewTask("step", STEP_NS))
        # The thrusters come last: a pulse is timed from its message, so one read a step late
        # would be over before it began.
        for module in (*self._dynamics(), *self._software(), self.engine, self.jets):
            self.sim.AddModelToTask("step", module)

    def _dynamics(self):
        self.moon = gravityEffector.GravBodyData()
        self.moon.planetName, self.moon.isCentralBody = "moon", True
        self.moon.mu, self.moon.radEquator = MOON_GM, MOON_RADIUS_M
        self.body = spacecraft.Spacecraft()
        self.body.gravField.gravBodies = spacecraft.GravBodyVector([self.moon])
        hub = self.body.hub
        hub.mHub, hub.IHubPntBc_B = VEHICLE.dry_mass_kg, INERTIA.tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = [0.0, MOON_RADIUS_M + 15e3, 0.0], [0.0, 0.0, 1692.3]
        hub.sigma_BNInit = [0.0, math.tan(math.radians(START_ERROR_DEG) / 4), 0.0]

        self.main = simIncludeThruster.thrusterFactory()
        self.main.create(
            "Blank_Thruster",
            list(VEHICLE.engine.position_m),
            [math.cos(MISALIGNMENT), math.sin(MISALIGNMENT), 0.0],
            MaxThrust=THRUST_N,
            steadyIsp=VEHICLE.engine.isp_s,
        )
        self.engine = thrusterDynamicEffector.ThrusterDynamicEffector()
        self.main.addToSpacecraft("engine", self.engine, self.body)
        burn = messaging.THRArrayOnTimeCmdMsgPayload(OnTimeRequest=[DURATION_S])
        self.burn = messaging.THRArrayOnTimeCmdMsg().write(burn)
        self.engine.cmdsInMsg.subscribeTo(self.burn)

        self.layout = simIncludeThruster.thrusterFactory()
        for jet in VEHICLE.thrusters.layout:
            self.layout.create(
                "Blank_Thruster",
                list(jet.position_m),
                list(jet.direction),
                MaxThrust=VEHICLE.thrusters.thrust_n,
                steadyIsp=VEHICLE.thrusters.isp_s,
            )
        self.jets = thrusterDynamicEffector.ThrusterDynamicEffector()
        self.layout.addToSpacecraft("jets", self.jets, self.body)

        self.shape = fuelTank.FuelTankModelConstantVolume()
        self.shape.propMassInit, self.shape.radiusTankInit = VEHICLE.propellant_kg, 1.0
        self.tank = fuelTank.FuelTank()
        self.tank.setTankModel(self.shape)
        self.tank.addThrusterSet(self.engine)
        self.tank.addThrusterSet(self.jets)
        self.body.addStateEffector(self.tank)
        return self.body, self.tank

    def _software(self):
        vehicle = messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist())
        self.vehicle = messaging.VehicleConfigMsg().write(vehicle)
        self.jet_table = self.layout.getConfigMessage()
        self.navigation = simpleNav.SimpleNav()
        self.navigation.scStateInMsg.subscribeTo(self.body.scStateOutMsg)
        self.target = inertial3D.inertial3D()
        self.tracking = attTrackingError.attTrackingError()
        self.tracking.attNavInMsg.subscribeTo(self.navigation.attOutMsg)
        self.tracking.attRefInMsg.subscribeTo(self.target.attRefOutMsg)
        self.feedback = mrpFeedback.mrpFeedback()
        self.feedback.K, self.feedback.P, self.feedback.Ki = 120_000.0, 60_000.0, -1.0
        self.feedback.guidInMsg.subscribeTo(self.tracking.attGuidOutMsg)
        self.feedback.vehConfigInMsg.subscribeTo(self.vehicle)
        self.mapping = thrForceMapping.thrForceMapping()
        self.mapping.controlAxes_B, self.mapping.thrForceSign = np.eye(3).ravel().tolist(), 1
        self.mapping.cmdTorqueInMsg.subscribeTo(self.feedback.cmdTorqueOutMsg)
        self.mapping.thrConfigInMsg.subscribeTo(self.jet_table)
        self.mapping.vehConfigInMsg.subscribeTo(self.vehicle)
        self.firing = thrFiringSchmitt.thrFiringSchmitt()
        self.firing.thrMinFireTime, self.firing.level_on, self.firing.level_off = 0.03, 0.75, 0.25
        self.firing.thrConfInMsg.subscribeTo(self.jet_table)
        self.firing.thrForceInMsg.subscribeTo(self.mapping.thrForceCmdOutMsg)
        self.jets.cmdsInMsg.subscribeTo(self.firing.onTimeOutMsg)
        return self.navigation, self.target, self.tracking, self.feedback, self.mapping, self.firing

    def fly(self):
        """CPU seconds a step, without the set-up."""
        self.sim.InitializeSimulation()
        self.sim.ConfigureStopTime(STEPS * STEP_NS)
        began = time.process_time()
        self.sim.ExecuteSimulation()
        # Basilisk steps in a thread of its own, which only the process's clock sees.
        return (time.process_time() - began) / STEPS


def check():
    """Fly once with recorders, and make sure that the peer does the work that it is timed for."""
    case = Case()
    outputs = (case.firing.onTimeOutMsg, case.tracking.attGuidOutMsg, case.tank.fuelTankOutMsg)
    pulses, errors, tank = recorders = [message.recorder() for message in outputs]
    for recorder in recorders:
        case.sim.AddModelToTask("step", recorder)
    case.fly()
    firing = np.mean(pulses.OnTimeRequest.max(axis=1) > 0.0)
    error_deg = np.degrees(4 * np.arctan(np.linalg.norm(errors.sigma_BR, axis=1)))
    settled_deg = error_deg[STEPS // 10 :].max()
    burnt_kg = VEHICLE.propellant_kg - tank.fuelMass[-1]
    engine_kg = THRUST_N * DURATION_S / (VEHICLE.engine.isp_s * STANDARD_GRAVITY)
    text = (
        f"Basilisk fires jets in {firing:.0%} of its steps, burns {burnt_kg:.0f} kg (the engine "
        f"alone needs {engine_kg:.0f}) and turns an error of {error_deg[0]:.0f}° into one of at "
        f"most {settled_deg:.1f}°."
    )
    if not (firing > 0.1 and settled_deg < 1.0 and engine_kg < burnt_kg < 1.03 * engine_kg):
        raise SystemExit(f"The peer's case is broken. {text}")
    return text
