"""Draws physically sound landers, each with a site, from a seed."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

GRAVITY, STANDARD_GRAVITY = 1.6242, 9.80665
ENGINES = ("fixed", "gimballed", "banded", "four", "pulsed")


@dataclass(frozen=True)
class Lander:
    vehicle: dict[str, Any]
    site: dict[str, float]
    heading_deg: float
    engine: str
    thrust_to_weight: float  # at the start
    least_to_weight: float  # at touchdown, roughly
    isp_s: float
    plan: dict[str, float] = field(default_factory=dict)  # the orbit, if it is not the usual one
    unusual: tuple[str, ...] = ()  # what unusual_landers.py has changed

    def overrides(self) -> list[str]:
        """For `--set`: nothing but the vehicle, the site and the orbit."""
        return [
            f"vehicle={json.dumps(self.vehicle)}",
            f"site={json.dumps(self.site)}",
            f"start.heading_deg={self.heading_deg}",
            *(f"plan.{key}={value}" for key, value in self.plan.items()),
        ]


def draw(seed: int, delta_v_m_s: float | None = None) -> Lander:
    """Its propellant gives this velocity change, or else 5 to 50% more than a landing takes."""
    random = np.random.default_rng([seed, 15])

    def between(low: float, high: float) -> float:
        return float(random.uniform(low, high))

    def log_between(low: float, high: float) -> float:
        return math.exp(between(math.log(low), math.log(high)))

    kind = ENGINES[seed % len(ENGINES)]
    mass, thrust_to_weight = log_between(300.0, 100_000.0), log_between(0.85, 4.0)
    isp = between(420.0, 450.0) if random.random() < 0.15 else between(290.0, 360.0)
    exhaust, thrust = isp * STANDARD_GRAVITY, thrust_to_weight * mass * GRAVITY
    landing_m_s = 1_720.0 + 300.0 / thrust_to_weight**2
    drawn_m_s = landing_m_s * between(1.05, 1.5)
    dry = mass * math.exp(-(delta_v_m_s or drawn_m_s) / exhaust)
    last_weight = GRAVITY * mass * math.exp(-1.08 * landing_m_s / exhaust)
    least = min(between(0.3, 1.4) * last_weight, 0.85 * thrust)

    size = (mass / 15_000.0) ** (1.0 / 3.0) * between(0.85, 1.2)  # 1 for the reference lander
    gyration = 1.4 * size * np.array([between(0.85, 1.15), 1.0, between(0.95, 1.05)])
    shift, nozzle, arm = (
        size * between(-0.4, 0.2),
        -size * between(1.3, 2.2),
        size * between(1.8, 2.8),
    )
    engine: dict[str, Any] = {"thrust_n": thrust, "isp_s": isp, "lag_s": between(0.05, 0.25)}
    gimbal = {"max_deg": between(4.0, 8.0), "rate_deg_s": log_between(2.0, 20.0)}
    band, min_on_s = between(0.6, 0.75), between(0.04, 0.1)
    engines = _engines(kind, engine, least / thrust, nozzle, 0.7 * size, gimbal, band, min_on_s)

    # A fixed engine leans on its thrusters, and a few of those are too weak for it.
    moment = mass * float(gyration[1]) ** 2
    offset_m = 0.02 * size * log_between(0.8, 6.0)
    torque = math.radians(log_between(0.5, 6.0)) * moment
    if kind in ("fixed", "pulsed"):
        torque = offset_m * thrust
    count, roles = int(random.choice([8, 12, 16, 24, 32])), bool(random.random() < 0.5)
    layout = _layout(count, arm, roles)
    pitching = sum(t["direction"][0] * t["position_m"][2] > 0.5 * arm for t in layout)
    vehicle = {
        "dry_mass_kg": dry,
        "propellant_kg": mass - dry,
        "mass_properties": [
            _mass_point(mass, gyration, shift),
            _mass_point(dry, gyration * between(0.95, 1.1), 0.0),
        ],
        **({"engine": engines[0]} if len(engines) == 1 else {"engines": engines}),
        "thrusters": {
            "layout": layout,
            "thrust_n": torque / (pitching * arm),
            "isp_s": between(220.0, 300.0),
        },
    }
    site = {
        "latitude_deg": math.degrees(math.asin(between(-1.0, 1.0))),
        "longitude_deg": between(-180.0, 180.0),
        "elevation_m": between(-9_000.0, 10_000.0),
    }
    return Lander(vehicle, site, between(0, 360), kind, thrust_to_weight, least / last_weight, isp)


def _mass_point(mass: float, gyration: np.ndarray, centre_x: float) -> dict[str, Any]:
    inertia = (mass * gyration**2).tolist()
    return {"mass_kg": mass, "inertia_kg_m2": inertia, "centre_of_mass_m": [centre_x, 0, 0]}


def _engines(
    kind: str,
    engine: dict[str, Any],
    least: float,
    nozzle: float,
    spread: float,
    gimbal: dict[str, float],
    band: float,
    min_on_s: float,
) -> list[dict[str, Any]]:
    if kind == "four":  # a pair can be shut
        each = engine | {"thrust_n": engine["thrust_n"] / 4, "min_throttle": min(2.0 * least, 0.85)}
        corners = ((1, 1), (1, -1), (-1, -1), (-1, 1))
        return [each | {"position_m": [nozzle, y * spread, z * spread]} for y, z in corners]
    if kind == "pulsed":
        each = engine | {"thrust_n": engine["thrust_n"] / 2, "pulsed": {"min_on_s": min_on_s}}
        return [
            each | {"position_m": [nozzle, side * spread / 2, 0], "lag_s": 0.02} for side in (1, -1)
        ]
    engine = engine | {"min_throttle": least, "position_m": [nozzle, 0, 0]}
    if kind != "fixed":
        engine["gimbal"] = gimbal
    if kind == "banded" and least < band - 0.05:
        engine["forbidden_throttle"] = [band, 1]
    return [engine]


def _layout(count: int, arm: float, roles: bool) -> list[dict[str, Any]]:
    """Four clusters on a ring, with 2, 3, 4, 6 or 8 thrusters in each."""
    layout = []
    for cluster, (y, z) in enumerate(((1, 0), (0, 1), (-1, 0), (0, -1))):
        turn = 1 if cluster % 2 else -1
        aft, forward = ("aft", [1, 0, 0]), ("forward", [-1, 0, 0])
        roll, back = (("roll", [0, -z * sign, y * sign]) for sign in (turn, -turn))
        each = [aft, roll, forward, back]
        chosen = each[: count // 4] if count <= 16 else each[: count // 8] + each[: count // 8]
        for index, (role, direction) in enumerate(chosen):
            layout.append(
                {
                    "id": len(layout) + 1,
                    "manifold": 1 + (index >= len(chosen) // 2 if count > 16 else cluster // 2),
                    "role": role if roles else "",
                    "position_m": [0.0, y * arm, z * arm],
                    "direction": direction,
                }
            )
    return layout
