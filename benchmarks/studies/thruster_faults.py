"""Every single thruster and manifold fault, on Orel in its burn and on the lander in braking.

Each case flies with its own seed. Detection time counts from the first command that the faulty
part disobeys, since an idle dead thruster shows nothing. Peak error is per axis, over the 100 s
after the fault. Last come 20 flights without a fault.
"""

import numpy as np
from transforms3d.quaternions import qinverse, qmult

from lander_core.loading import load_scenario
from lander_tools.api import fly

FAULT_TIMES_S = {"orel-forward": 30, "powered-descent": 200}
WINDOW_S = 100


def fly_fault(name, part, number, mode):
    at_s = FAULT_TIMES_S[name]
    scenario = load_scenario(name, [f"faults=[{{at_s: {at_s}, {part}: {number}, mode: {mode}}}]"])
    layout = scenario.vehicle.thrusters.layout
    faulty = np.array(
        [(jet.id if part == "thruster" else jet.manifold) == number for jet in layout]
    )
    manifold = layout[faulty.argmax()].manifold
    remedy = tuple(
        jet.id
        for jet in layout
        if (jet.id == number if mode == "stuck_off" else jet.manifold == manifold)
    )
    shown_s, found_s, peak_deg, isolated = np.inf, np.inf, 0.0, ()

    def watch(truth, cycle, estimate, guidance, command):
        nonlocal shown_s, found_s, peak_deg, isolated
        time_s, isolated = 1e-9 * truth.stamp_ns, command.isolated_thrusters
        obeyed = 200 if mode == "stuck_on" else 0
        if at_s <= time_s < shown_s and np.any(command.actuation.on_times_ms[faulty] != obeyed):
            shown_s = time_s
        if isolated == remedy:
            found_s = min(found_s, time_s)
        if at_s <= time_s <= at_s + WINDOW_S:
            error = qmult(qinverse(guidance.demand.q_inertial_body), truth.q_inertial_body)
            peak_deg = max(peak_deg, np.degrees(2 * np.arcsin(np.abs(error[1:]).max())))

    result = fly(scenario, number, on_cycle=watch)
    delay_s = found_s - shown_s if isolated == remedy else np.nan
    return result.succeeded, shown_s < np.inf, isolated not in ((), remedy), delay_s, peak_deg


def isolates(name, seed):
    found = set()
    fly(name, seed, on_cycle=lambda *signals: found.update(signals[-1].isolated_thrusters))
    return bool(found)


if __name__ == "__main__":
    print(
        "scenario | fault | succeeded | disobeyed | isolated | wrongly | median s | max s | peak °"
    )
    for name in FAULT_TIMES_S:
        ids = load_scenario(name).vehicle.thrusters.ids
        for part, numbers, mode in [
            ("thruster", ids, "stuck_off"),
            ("thruster", ids, "stuck_on"),
            ("manifold", [1, 2], "lost"),
        ]:
            good, shown, wrong, delays, peaks = np.transpose(
                [fly_fault(name, part, n, mode) for n in numbers]
            )
            print(
                f"{name} | {mode} | {good.sum():.0f}/{len(good)} | {shown.sum():.0f} | "
                f"{np.isfinite(delays).sum()} | {wrong.sum():.0f} | {np.nanmedian(delays):.1f} | "
                f"{np.nanmax(delays):.1f} | {peaks.max():.2f}",
                flush=True,
            )
    for name in FAULT_TIMES_S:
        alarms = sum(isolates(name, seed) for seed in range(1, 21))
        print(f"{name}: {alarms} of 20 flights without a fault isolate a thruster")
