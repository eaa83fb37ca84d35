"""Inertia and centre of mass as the propellant goes, for kernels."""

from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import Mat, Vec, add_scaled, mat, vec
from lander_core.vehicle import Vehicle


@made_once
def mass_model(vehicle: Vehicle) -> Record:
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    empty_inertia, empty_centre = vehicle.properties_at(0.0)
    return record(
        mass=vehicle.mass_kg,
        inertia=inertia,
        centre=centre,
        inertia_per_kg=(inertia - empty_inertia) / vehicle.mass_kg,
        centre_per_kg=(centre - empty_centre) / vehicle.mass_kg,
    )


@kernel
def inertia_at(model: Record, mass: float) -> Mat:
    change = mass - model.mass
    start, slope = mat(model.inertia), mat(model.inertia_per_kg)
    return (
        add_scaled(start[0], slope[0], change),
        add_scaled(start[1], slope[1], change),
        add_scaled(start[2], slope[2], change),
    )


@kernel
def centre_at(model: Record, mass: float) -> Vec:
    return add_scaled(vec(model.centre), vec(model.centre_per_kg), mass - model.mass)
