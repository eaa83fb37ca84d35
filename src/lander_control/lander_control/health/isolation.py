"""What to do about a failed thruster, and how to say so."""

from dataclasses import dataclass

import numpy as np

from lander_control.allocation.authority import AXES, free_torques, pure_forces
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.authority import wrenches

STUCK_OFF, MANIFOLD_LOST, STUCK_ON = range(3)  # the mildest remedy first
_SYMPTOMS = {
    STUCK_OFF: "seems to give no thrust",
    MANIFOLD_LOST: "seems to have lost its feed",
    STUCK_ON: "seems to be stuck on",
}
_DEAD_FOR_A_MANIFOLD = 3  # this many dead thrusters on one manifold mean that it has no feed


@dataclass(frozen=True)
class Finding:
    kind: int
    thruster: int  # index in the layout


class Isolation:
    """The findings so far, and the thrusters and manifolds that they rule out."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._ids = np.array(vehicle.thrusters.ids)
        self._manifolds = np.array([thruster.manifold for thruster in vehicle.thrusters.layout])
        self._findings: list[Finding] = []
        self._apply(vehicle.mass_kg)

    def describe(self, finding: Finding) -> str:
        number, manifold = self._ids[finding.thruster], self._manifolds[finding.thruster]
        return f"Thruster {number}, on manifold {manifold}, {_SYMPTOMS[finding.kind]}."

    def add(self, finding: Finding, symptom_persisted: bool, mass_kg: float) -> None:
        """Take in a verdict. A symptom that outlasts its remedy overturns the last one.

        Only dead thrusters add up: one may well hide behind another.
        """
        last = self._findings[-1] if self._findings else None
        if symptom_persisted and last and STUCK_ON in (finding.kind, last.kind):
            self._findings.pop()
        self._findings.append(finding)
        self._apply(mass_kg)

    def _apply(self, mass_kg: float) -> None:
        effects = wrenches(self._vehicle, mass_kg)
        everything = np.ones(len(self._ids), bool)
        self.fed, self.jammed, dead = everything.copy(), ~everything, ~everything
        sentences = []
        for finding in self._findings:
            number, manifold = self._ids[finding.thruster], self._manifolds[finding.thruster]
            others = self._manifolds != manifold
            if finding.kind == STUCK_OFF:
                dead[finding.thruster] = True
            if finding.kind == STUCK_ON:
                turns = free_torques(effects, self.fed & ~dead) > 0.0
                if free_torques(effects, self.fed & ~dead & others)[turns].all():
                    self.fed &= others
                    sentences.append(f"A thruster is stuck on: manifold {manifold} is closed.")
                else:
                    self.jammed[finding.thruster] = True
                    sentences.append(
                        f"Thruster {number} is stuck on, and attitude control needs its manifold: "
                        "the others oppose it."
                    )
            elif finding.kind == MANIFOLD_LOST or (
                np.sum(dead & ~others) >= _DEAD_FOR_A_MANIFOLD
                and free_torques(effects, self.fed & ~dead & others).all()
            ):
                self.fed &= others
                sentences.append(f"Manifold {manifold} gives no thrust and is closed.")
            else:
                sentences.append(f"Thruster {number} gives no thrust and is isolated.")
        self.jammed &= self.fed
        self.available = self.fed & ~dead & ~self.jammed
        self.closed_manifolds = tuple(sorted(set(self._manifolds[~self.fed].tolist())))
        self.torques: Array = free_torques(effects, self.available)
        jam = effects[self.jammed, 3:].sum(axis=0)
        self.net_torques: Array = (self.torques + np.concatenate([jam, -jam])).clip(0.0)

        lost = [_list_axes("no torque about", self.torques == 0.0)]
        if self._findings:
            could = pure_forces(effects, everything) > 0.0
            cannot = pure_forces(effects, self.available) == 0.0
            lost.append(_list_axes("no pure force along", could & cannot))
        if any(lost):
            sentences.append(f"Control authority is lost: {'; '.join(filter(None, lost))}.")
        self.warning = " ".join(sentences)


def _list_axes(lead: str, chosen: Array) -> str:
    axes = [axis for axis, taken in zip(AXES, chosen, strict=True) if taken]
    return f"{lead} {', '.join(axes)}" if axes else ""
