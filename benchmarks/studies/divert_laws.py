"""The analytic, five-arc and convex laws on one divert, flown in six degrees of freedom.

From rest at 2,400 m to rest at 100 m, 1,600 m further on, within 0.6 of full thrust.
"""

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.assembly.flight_software import site_frame
from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

SEEDS = range(1, 6)
START = [
    "start={altitude_m: 2400, speed_m_s: 0, speed_frame: ground, uprange_m: 1600}",
    "start.attitude_deg=[180, 90, 0]",
    "vehicle.propellant_kg=1037",
    "fallbacks=[]",
    "plan.refuse=false",  # these flights end in the air
    "max_duration_s=300",
    # As well as it is known after braking with landmarks.
    "navigation={position_sigma_m: 3, velocity_sigma_m_s: 0.02}",
    "dispersions={errors.position_m: {normal: {sigma: 3}}}",
    "dispersions={errors.velocity_m_s: {normal: {sigma: 0.02}}}",
]
CONVEX = (
    "plugin: convex, altitude_m: 100, descent_speed_m_s: 0, max_throttle: 0.6, max_tilt_deg: 45"
)
LAWS = {
    # Constant thrust has no solution from rest, so it falls first. It cannot end upright.
    "`terminal`": [
        "plugin: await_ignition, altitude_m: 100, thrust_share: 0.35",
        "plugin: terminal, altitude_m: 100",
    ],
    "`five_arc`": ["plugin: five_arc, altitude_m: 100, max_throttle: 0.6, max_tilt_deg: 45"],
    "`convex`": [f"{CONVEX}, max_rate_deg_s: 6, intervals: 24"],
}


def fly(laws: list[str], seed: int) -> list[float]:
    phases = ", ".join(f"{{name: p{n}, guidance: {{{law}}}}}" for n, law in enumerate(laws))
    scenario = load_scenario("pinpoint-landing", [*START, f"phases=[{phases}]"])
    flight = LocalFlight(scenario, seed)
    result = flight.run()
    truth, frame = flight.simulator.truth, site_frame(scenario)
    to_fixed = scenario.planet.fixed_to_inertial(result.duration_s).T
    miss = np.linalg.norm(frame.axes_fixed[:2] @ to_fixed @ truth.position_inertial)
    axis = rotate_vector([1.0, 0.0, 0.0], truth.q_inertial_body)
    tilt = np.degrees(np.arccos(frame.axes_fixed[2] @ to_fixed @ axis))
    return [result.propellant_kg, result.duration_s, miss, tilt]


if __name__ == "__main__":
    print("| Law | Propellant, kg | Time, s | Miss, m | Final tilt, ° |\n" + "|---" * 5 + "|")
    for name, laws in LAWS.items():
        means = np.mean([fly(laws, seed) for seed in SEEDS], axis=0)
        print("| {} | {:.0f} | {:.1f} | {:.1f} | {:.1f} |".format(name, *means), flush=True)
