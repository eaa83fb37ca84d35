"""Open loop, feedback and feed-forward in the hover landing, with disturbances at three sigma.

Flights start at periselene, so that all solve the same braking program, and divert 1,600 m.
Errors are those of the truth at the first hover, against an undisturbed closed-loop flight.
Extra propellant is counted from what that flight's main engine burns.
"""

import numpy as np

from lander_core.loading import load_scenario
from lander_tools.api import fly

START = [
    "start={altitude_m: 15000, speed_m_s: 1692.338, uprange_m: 343500, arrival_s: 0}",
    "start.attitude_deg=[180, 8.5, 0]",
    "vehicle.propellant_kg=7863.6",  # after the deorbit burn
    "phases.survey.guidance.force_offset_m=[1600, 0]",
]
CALM = ["environment.gravity.gm_m3_s2=0"]
DISTURBED = ["errors.thrust_misalignment_deg=[0.3, 0.3]", "environment.gravity.gm_m3_s2=9e7"]


def run(tracking: str, overrides: list[str]):
    """The result, the position and ground speed at the first hover, and the thrusters' use."""
    modes = [f"phases.{name}.guidance.tracking={tracking}" for name in ("braking", "divert")]
    whole = load_scenario("hover-landing", [*START, *modes, *overrides])
    scenario = whole.model_copy(update={"phases": whole.phases[2:]})
    hover, open_ms = [], []

    def observe(truth, cycle, estimate, guidance, command):
        open_ms.append(command.actuation.on_times_ms.sum())
        if guidance.phase == "survey" and not hover:
            hover.extend([truth.position_inertial, truth.velocity_inertial])

    result = fly(scenario, on_cycle=observe)
    jets = scenario.vehicle.thrusters
    jets_kg = sum(open_ms) / 1e3 * jets.thrust_n / jets.exhaust_speed_m_s
    return result, hover[0], np.linalg.norm(scenario.planet.ground_velocity(*hover)), jets_kg


def main() -> None:
    ideal, goal, _, ideal_jets_kg = run("feed_forward", CALM)
    engine_kg = ideal.propellant_kg - ideal_jets_kg
    print(f"Undisturbed: main engine {engine_kg:.0f} kg, thrusters {ideal_jets_kg:.0f} kg")
    columns = "Height, m | Sideways, m | Speed, m/s | Extra, kg | Thrusters, kg | Outcome"
    print(f"| Tracking | Thrust | {columns} |\n{'|---' * 8}|")
    cases = [("open_loop", "undisturbed", CALM)] + [
        (tracking, f"{scale:+.0%}", [*DISTURBED, f"errors.thrust_scale={scale}"])
        for tracking in ("open_loop", "feedback", "feed_forward")
        for scale in (0.03, -0.03)
    ]
    for tracking, label, overrides in cases:
        result, position, speed, jets_kg = run(tracking, overrides)
        high = np.linalg.norm(position) - np.linalg.norm(goal)
        aside = np.linalg.norm(np.cross(position, goal)) / np.linalg.norm(goal)
        print(
            f"| {tracking} | {label} | {high:+.0f} | {aside:.0f} | {speed:.2f} "
            f"| {result.propellant_kg - engine_kg:+.0f} | {jets_kg:.0f} | {result.outcome} |"
        )


if __name__ == "__main__":
    main()
