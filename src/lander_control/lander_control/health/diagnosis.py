"""What is wrong with which engine, given a symptom, and how to say so."""

from collections.abc import Sequence

import numpy as np

from lander_control.engines.settings import Condition
from lander_control.health.engines import LEVEL, RUNNING_SHARE, SIDEWAYS, SUDDEN
from lander_core.compiled.kernel import Record
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.engines import across

_LOST = 0.2  # an engine that gives less than this share of its command counts as out
_SAME = 0.035  # two strengths or throttles that differ by less cannot be told apart
_IGNORED = 0.1  # a throttle is stuck if its command has changed by this share, to no effect
_STRONGEST = 1.3  # an engine that seems to give more of its command is more likely stuck
_FIT = 0.35  # share of a gimbal's torque that may be left unexplained


class Diagnosis:
    """`conditions` holds what has been found of each engine."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._engines = engines = vehicle.main_engines
        self.conditions = [Condition() for _ in engines]
        self._thrusts = np.array([engine.thrust_n * engine.direction[0] for engine in engines])
        self._places = np.array([engine.position_m for engine in engines])
        self._spread = max(np.ptp(self._places, axis=0).max() / 2.0, 0.01)
        self._last_throttles: dict[int, tuple[float, float]] = {}  # commanded, and given

    def revise(self, monitor: Record, centre: Array) -> str:
        """Take in the monitor's symptom. Returns the finding, if any engine is to blame."""
        evidence, count = monitor.evidence, len(self._engines)
        forces, torques = evidence.engine_force[:count], evidence.engine_torque[:count]
        force = evidence.force - monitor.usual_force * evidence.thrust
        torque = evidence.torque - monitor.usual_torque * evidence.turning_thrust
        throttles = forces[:, 0] / (self._thrusts * evidence.windows)
        running = np.flatnonzero(throttles > RUNNING_SHARE).tolist()
        if monitor.symptom == SIDEWAYS:
            return self._blame_gimbal(running, forces, force, torque, centre)

        # Either one engine has changed, or all that burn have. The torque tells which.
        burning = [n for n in running if not self.conditions[n].lost] or running
        crept = monitor.symptom == LEVEL and monitor.learnt  # what is usual hides its torque
        groups = [burning] if crept else [*([n] for n in running), burning]

        def misfit(group: list[int]) -> float:
            weakest = min(self.conditions[n].strength for n in group)
            change = max(force[0] / forces[group, 0].sum(), -weakest)
            turning = np.linalg.norm((torque - change * torques[group].sum(axis=0))[1:])
            return float(turning / self._spread + abs(force[0] - change * forces[group, 0].sum()))

        group = min(groups, key=misfit)
        if group == burning:  # then what was usual is part of the finding
            force[0], monitor.usual_force[0] = evidence.force[0], 0.0
        change = force[0] / forces[group, 0].sum()
        findings = [
            self._change(n, change, throttles[n], len(group) == 1, monitor.symptom == SUDDEN)
            for n in group
        ]
        if len(set(findings)) == 1 and len(group) > 1:
            return f"Each of engines {_numbers(group)} {findings[0]}."
        return " ".join(f"Engine {n + 1} {text}." for n, text in zip(group, findings, strict=True))

    def _change(self, n: int, change: float, throttle: float, alone: bool, sudden: bool) -> str:
        condition, engine = self.conditions[n], self._engines[n]
        was_lost, strength = condition.lost, float(condition.strength + change)
        last = self._last_throttles.pop(n, None)
        was_stuck, condition.stuck_at = condition.stuck_at, 0.0
        if strength < _LOST:
            condition.strength = 0.0
            return "seems to give no thrust, and will be tried again"
        if was_lost or abs(strength - 1.0) < _SAME * (1 + sudden):
            condition.strength = 1.0
            return "has been relit" if was_lost else "gives the thrust commanded again"
        given = strength * throttle
        if last and abs(given / last[1] - 1.0) > _SAME:
            last = None
        ignored = last and abs(throttle / last[0] - 1.0) > _IGNORED
        too_strong = strength > _STRONGEST and given < 1.0 + _SAME and not was_stuck
        if alone and not engine.pulsed and (ignored or too_strong):
            condition.strength = 1.0
            condition.stuck_at = float(np.clip(given, engine.min_throttle, 1.0))
            return f"seems to be stuck at {condition.stuck_at:.0%} of full thrust"
        condition.strength, self._last_throttles[n] = strength, last or (throttle, given)
        return f"seems to give {strength:.0%} of the thrust commanded"

    def _blame_gimbal(
        self, running: Sequence[int], forces: Array, force: Array, torque: Array, centre: Array
    ) -> str:
        """Only if the torque is that of the side force at its pivot, which slosh's is not."""
        side = force * (0.0, 1.0, 1.0)
        torques = np.cross(self._places - centre, side)
        misfits = np.linalg.norm(torque - torques, axis=1) / np.linalg.norm(torques, axis=1).clip(
            1e-9
        )
        suspects = [n for n in running if self._engines[n].gimbal and not self.conditions[n].lost]
        n = min(suspects, key=misfits.__getitem__, default=None)
        if n is None or misfits[n] > _FIT:
            return ""
        engine, given = self._engines[n], forces[n] + side / self.conditions[n].strength
        assert engine.gimbal
        most = np.radians(engine.gimbal.max_deg)
        tilt = np.arctan(across(engine.direction) @ given / (given @ engine.direction))
        first, second = tilt.clip(-most, most).tolist()
        self.conditions[n].stuck_tilt_rad = (first, second)
        angles = " and ".join(f"{round(angle, 1) + 0.0}°" for angle in np.degrees([first, second]))
        return f"The gimbal of engine {n + 1} seems to be stuck at {angles}."


def _numbers(group: Sequence[int]) -> str:
    return ", ".join(str(n + 1) for n in group)
