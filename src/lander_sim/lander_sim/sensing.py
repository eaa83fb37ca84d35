"""The first part of a cycle: each sensor in turn, its faults, and the samples' delay."""

from dataclasses import replace
from typing import Any

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import ACTUATION, COUNT, MAX_SENSORS, SAMPLE, TEXT, code, text_of
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage, stage_of
from lander_core.errors import ComponentError, InputError
from lander_core.samples import BearingsSample, Sample, ScanSample
from lander_core.truth import World
from lander_sim.faults import Schedule
from lander_sim.sensors.faults import SensorFaults

_RING = 3  # holds the longest delay
_READING = layout(sampled_ns=COUNT, applied=ACTUATION, samples=(SAMPLE, (MAX_SENSORS,)))


def sensing_stages(world: World, schedule: Schedule) -> list[Stage]:
    """They leave the cycle and its samples on the bus."""
    scenario = world.scenario
    names = np.zeros(MAX_SENSORS + 1, TEXT)
    names[: len(scenario.sensors)] = [code(name) for name in scenario.sensors]
    readings = np.zeros(_RING, _READING)
    readings["applied"]["cutoff_s"] = np.inf
    state = record(
        names=names,
        delay=scenario.vehicle.measurement_delay_cycles,
        index=0,  # of the cycle
        sensor=-1,  # whose turn it is
        trigger_taken=False,
        readings=readings,
    )
    between = Stage(_next_sensor, state, _refuse_trigger, on=SCENE)
    stages = [*schedule.sensing, between]
    for name, choice in scenario.sensors.items():
        sensor = choice.build(replace(world, name=f"sensor/{name}"))
        stages.append(stage_of(sensor, choice.failure, _adaptor, SCENE))
        if any(fault.sensor == name for fault in scenario.faults):
            faults = SensorFaults(replace(world, name=f"sensor/{name}").random("faults"))
            schedule.watch(faults.take, "sensor", sensor=name)
            stages.append(faults.stage)
        stages.append(between)
    return stages


@kernel
def _next_sensor(state: Record, scene: Record) -> int:
    """Runs before, between and after the sensors."""
    bus, sample, reading = bus_of(scene), scene.sample, state.readings[state.index % _RING]
    if state.sensor >= 0:
        # A range has the precision of its message, so that both engines see one value.
        sample.range_m = np.float32(sample.range_m)
        copy_record(reading.samples[state.sensor], sample)
    state.sensor += 1
    sample.present = False
    scene.triggered = bus.command.trigger == state.names[state.sensor] != 0
    state.trigger_taken |= scene.triggered
    if state.sensor < bus.sensor_count:
        return NEXT
    if bus.command.trigger and not state.trigger_taken:
        return ATTEND
    reading.sampled_ns = scene.truth.stamp_ns
    copy_record(reading.applied, scene.applied)
    _deliver(state.readings[(state.index - state.delay) % _RING], bus)
    bus.cycle.index, bus.cycle.stamp_ns = state.index, scene.truth.stamp_ns
    state.index, state.sensor, state.trigger_taken = state.index + 1, -1, False
    return NEXT


@kernel
def _deliver(reading: Record, bus: Record) -> None:
    bus.cycle.sampled_ns = reading.sampled_ns
    copy_record(bus.cycle.applied, reading.applied)
    for n in range(bus.sensor_count):
        copy_record(bus.samples[n], reading.samples[n])


def _refuse_trigger(scene: Scene) -> None:
    name = text_of(scene.bus.record.command.trigger)
    raise InputError(f"sensors: guidance needs a sensor named '{name}'")


def _adaptor(sensor: Any) -> Stage:
    def attend(scene: Scene) -> None:
        sample = sensor.measure(scene.read_truth(), scene.triggered)
        if sample is not None:
            if type(sample) is not sensor.sample_type:
                raise ComponentError("it returned no sample of its sample_type")
            scene.sample.write(_conformed(sample))

    return Stage(attend=attend, on=SCENE)


def _conformed(sample: Sample) -> Sample:
    """A bulky sample goes by reference, so it must be given the types of its message here."""
    if isinstance(sample, ScanSample):
        return ScanSample(sample.stamp_ns, np.ascontiguousarray(sample.points_body, np.float32))
    if isinstance(sample, BearingsSample):
        landmarks = np.ascontiguousarray(sample.landmarks, np.int64)
        directions = np.ascontiguousarray(sample.directions_body, float)
        return BearingsSample(sample.stamp_ns, landmarks, directions.reshape(len(landmarks), 3))
    return sample
