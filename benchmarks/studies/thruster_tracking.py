"""The lander tracks pitch swings for 390 s at full thrust, on one manifold, misaligned by 0.3°.

The swings reach 1.8°/s and 1°/s². Orel's settings become the lander's one change at a time.
"""

import numpy as np
from transforms3d.quaternions import axangle2quat, qinverse, qmult

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_core.loading import load_scenario
from lander_core.signals import Demand, Guidance
from lander_nav.navigator import Navigator
from lander_sim.simulator import Simulator

FREQUENCY, AMPLITUDE, PITCH = 1 / 1.8, np.radians(1.8 * 1.8), np.array([0.0, 0.0, 1.0])
HOLDING = "control.attitude={curve: holding, half_band_deg_s: 0.12}"
BLIND = "control.estimate_disturbance=false"
SETTINGS = {
    "Orel's settings": [HOLDING, BLIND, "control.allocator.saturation=scale"],
    "with slack": [HOLDING, BLIND],
    "and the disturbance estimate": [HOLDING],
    "and the tracking curve": [],
    "proportional_derivative": ["control.attitude={plugin: proportional_derivative}"],
}


def track(overrides):
    layout = load_scenario("powered-descent").vehicle.thrusters.layout
    kept = ", ".join(jet.model_dump_json() for jet in layout if jet.manifold == 1)
    case = [f"vehicle.thrusters.layout=[{kept}]", "errors.thrust_misalignment_deg=[0.3, 0]"]
    scenario = load_scenario("powered-descent", ["start.altitude_m=1e6", *case, *overrides])
    software = flight_software(scenario)
    simulator, navigator, controller = (
        Simulator(scenario),
        Navigator(software),
        Controller(software),
    )
    peak = 0.0
    while (estimate := navigator.step(simulator.cycle)).time_s < 390:
        sine, cosine = np.sin(FREQUENCY * estimate.time_s), np.cos(FREQUENCY * estimate.time_s)
        swing = axangle2quat(PITCH, AMPLITUDE * (1 - cosine))
        target = qmult(software.onboard.start.q_inertial_body, swing)
        rate, acceleration = np.outer([sine, FREQUENCY * cosine], AMPLITUDE * FREQUENCY * PITCH)
        demand = Demand(target, scenario.vehicle.engine.thrust_n, rate, acceleration)
        guidance = Guidance(estimate.stamp_ns, "track", demand, software.onboard.site)
        peak = max(peak, *abs(qmult(qinverse(target), simulator.truth.q_inertial_body)[1:]))
        simulator.step(guidance, controller.step(estimate, guidance))
    return np.degrees(2 * np.arcsin(peak))


if __name__ == "__main__":
    for label, overrides in SETTINGS.items():
        print(f"{label} | peak error {track(overrides):.2f}°")
