"""Gyros and accelerometers with constant bias, scale error, misalignment and white noise."""

import math

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import IMU
from lander_core.compiled.scene import SCENE, offer
from lander_core.compiled.stage import Stage
from lander_core.datasheets import ImuSheet
from lander_core.maths.streams import Gaussians, draw
from lander_core.maths.vector import ZERO, add, by_axis, cross, put, vec
from lander_core.samples import ImuSample
from lander_core.truth import World
from lander_models.placement import lever_arm, swing, to_sensor
from lander_sim.sensors.mounting import true_placement


class Imu:
    Params = ImuSheet
    sample_type = ImuSample

    def __init__(self, sheet: ImuSheet, world: World) -> None:
        errors = world.random("errors").normal(size=(5, 3))
        gyro_bias, gyro_scale, accelerometer_bias, accelerometer_scale, misalignment = errors
        self._noise = Gaussians(world.random("noise"), width=6)
        state = record(
            place=true_placement(sheet, world),
            rate_before=ZERO,
            gyro_bias=gyro_bias * sheet.gyro_bias_rad_s,
            gyro_scale=gyro_scale * sheet.gyro_scale_ppm * 1e-6,
            accelerometer_bias=accelerometer_bias * sheet.accelerometer_bias_m_s2,
            accelerometer_scale=accelerometer_scale * sheet.accelerometer_scale_ppm * 1e-6,
            misalignment=misalignment * sheet.accelerometer_misalignment_rad,
            gyro_noise=sheet.gyro_noise_rad_sqrt_s,
            accelerometer_noise=sheet.accelerometer_noise_m_s_sqrt_s,
            noise=self._noise.handle,
        )
        self.stage = Stage(_measure, state, on=SCENE)


@kernel
def _measure(state: Record, scene: Record) -> int:
    truth, rate_before = scene.truth, vec(state.rate_before)
    put(state.rate_before, vec(truth.rate_body))
    if truth.interval_s == 0.0:  # nothing has been integrated yet
        return NEXT
    arm, mean_rate = lever_arm(state.place, truth.mass_kg), vec(truth.mean_rate_body)
    swung = swing(arm, rate_before, mean_rate, vec(truth.rate_body), truth.interval_s)
    rate = to_sensor(state.place, mean_rate)
    force = to_sensor(state.place, add(vec(truth.specific_force_body), swung))

    rate = add(rate, add(vec(state.gyro_bias), by_axis(vec(state.gyro_scale), rate)))
    skew = add(
        by_axis(vec(state.accelerometer_scale), force), cross(vec(state.misalignment), force)
    )
    force = add(force, add(vec(state.accelerometer_bias), skew))
    sample, noise = offer(scene, IMU), draw(state.noise)
    averaging = 1.0 / math.sqrt(truth.interval_s)
    for i in range(3):
        sample.rate_body[i] = rate[i] + state.gyro_noise * averaging * noise[i]
        sample.specific_force_body[i] = (
            force[i] + state.accelerometer_noise * averaging * noise[3 + i]
        )
    return NEXT
