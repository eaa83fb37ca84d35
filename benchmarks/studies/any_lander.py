"""Fly generated landers, dispersed and untuned, in the three landings."""

import argparse
from collections import Counter

import landers
import optimum
from unusual_landers import unusual

from lander_core.loading import load_scenario
from lander_design.mission import plan
from lander_tools.api import fly

SCENARIOS = ("powered-descent", "pinpoint-landing", "hover-landing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seeds", type=int, nargs="+", help="These landers, not the first ones.")
    parser.add_argument("--scenarios", nargs="+", default=SCENARIOS)
    parser.add_argument("--engines", nargs="+", default=landers.ENGINES)
    parser.add_argument(
        "--margin", type=float, help="Load each with this share more than its optimal flight needs."
    )
    parser.add_argument("--unusual", action="store_true", help="Add legs, tanks, odd engines, ...")
    parser.add_argument("--plan-only", action="store_true", help="Count the verdicts; fly nothing.")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()

    def draw(seed: int, delta_v_m_s: float | None = None) -> landers.Lander:
        lander = landers.draw(seed, delta_v_m_s)
        return unusual(lander, seed) if arguments.unusual else lander

    tally: Counter[tuple[str, str, str]] = Counter()
    for seed in arguments.seeds or range(1, arguments.count + 1):
        lander = draw(seed)
        for name in arguments.scenarios if lander.engine in arguments.engines else ():
            if (
                name == "hover-landing"
                and lander.least_to_weight >= 1
                and lander.engine != "pulsed"
            ):
                continue
            scenario = load_scenario(name, [*lander.overrides(), *arguments.set])
            about = (
                f"{seed} {name}, {lander.engine}, thrust {lander.thrust_to_weight:.2f}, "
                f"least {lander.least_to_weight:.2f}"
            )
            if arguments.margin is not None:
                delta_v = (1.0 + arguments.margin) * optimum.least_for_mission(scenario)
                scenario = load_scenario(name, [*draw(seed, delta_v).overrides(), *arguments.set])
            if shortfalls := plan(scenario).shortfalls:
                tally[name, lander.engine, f"refused for {shortfalls[0].of}"] += 1
                if arguments.margin is not None and shortfalls[0].of != "torque":
                    print(f"{about}: refused. {shortfalls[0].text}", flush=True)
                continue
            if arguments.plan_only:
                tally[name, lander.engine, "not flown"] += 1
                continue
            result = fly(scenario, seed)
            tally[name, lander.engine, result.outcome] += 1
            if not result.succeeded:
                print(f"{about}: {result.outcome}. {result.reason}", flush=True)
    for column, names in ((0, arguments.scenarios), (1, arguments.engines), (None, ["all"])):
        for name in names:
            counts: Counter[str] = Counter()
            for key, count in tally.items():
                counts[key[2]] += count * (column is None or key[column] == name)
            flown = sum(n for outcome, n in counts.items() if not outcome.startswith("refused"))
            rest = ", ".join(
                f"{n} {text}" for text, n in sorted(counts.items()) if n and text != "landed"
            )
            print(f"{name}: {counts['landed']} of {flown} feasible flights landed; {rest}")


if __name__ == "__main__":
    main()
