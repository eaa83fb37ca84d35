"""Gyros and accelerometers with constant bias, scale error and white noise."""

import math

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import IMU
from lander_core.compiled.scene import SCENE, offer
from lander_core.compiled.stage import Stage
from lander_core.datasheets import ImuSheet
from lander_core.maths.streams import Gaussians, draw
from lander_core.samples import ImuSample
from lander_core.truth import World


class Imu:
    Params = ImuSheet
    sample_type = ImuSample

    def __init__(self, sheet: ImuSheet, world: World) -> None:
        gyro_bias, gyro_scale, accelerometer_bias = world.random("errors").normal(size=(3, 3))
        self._noise = Gaussians(world.random("noise"), width=6)
        state = record(
            gyro_bias=gyro_bias * sheet.gyro_bias_rad_s,
            gyro_scale=gyro_scale * sheet.gyro_scale_ppm * 1e-6,
            accelerometer_bias=accelerometer_bias * sheet.accelerometer_bias_m_s2,
            gyro_noise=sheet.gyro_noise_rad_sqrt_s,
            accelerometer_noise=sheet.accelerometer_noise_m_s_sqrt_s,
            noise=self._noise.handle,
        )
        self.stage = Stage(_measure, state, on=SCENE)


@kernel
def _measure(state: Record, scene: Record) -> int:
    truth = scene.truth
    if truth.interval_s == 0.0:  # nothing has been integrated yet
        return NEXT
    sample, noise = offer(scene, IMU), draw(state.noise)
    averaging = 1.0 / math.sqrt(truth.interval_s)
    for i in range(3):
        rate, force = truth.mean_rate_body[i], truth.specific_force_body[i]
        rate += state.gyro_scale[i] * rate + state.gyro_bias[i]
        force += state.accelerometer_bias[i]
        sample.rate_body[i] = rate + state.gyro_noise * averaging * noise[i]
        sample.specific_force_body[i] = force + state.accelerometer_noise * averaging * noise[3 + i]
    return NEXT
