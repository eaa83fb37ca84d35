"""Gyros and accelerometers with constant bias, scale error and white noise."""

import math

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.datasheets import ImuSheet
from lander_core.maths.streams import Noise
from lander_core.maths.vector import Array
from lander_core.samples import ImuSample
from lander_core.truth import Truth, World


class Imu:
    Params = ImuSheet
    sample_type = ImuSample

    def __init__(self, sheet: ImuSheet, world: World) -> None:
        gyro_bias, gyro_scale, accelerometer_bias = world.random("errors").normal(size=(3, 3))
        self._errors = record(
            gyro_bias=gyro_bias * sheet.gyro_bias_rad_s,
            gyro_scale=gyro_scale * sheet.gyro_scale_ppm * 1e-6,
            accelerometer_bias=accelerometer_bias * sheet.accelerometer_bias_m_s2,
            gyro_noise=sheet.gyro_noise_rad_sqrt_s,
            accelerometer_noise=sheet.accelerometer_noise_m_s_sqrt_s,
        )
        self._noise = Noise(world.random("noise"), width=6)

    def measure(self, truth: Truth, triggered: bool) -> ImuSample | None:
        if truth.interval_s == 0.0:  # nothing has been integrated yet
            return None
        rate, force = truth.mean_rate_body.copy(), truth.specific_force_body.copy()
        _corrupt(self._errors, rate, force, truth.interval_s, self._noise.draw())
        return ImuSample(truth.stamp_ns, rate, force)


@kernel
def _corrupt(errors: Record, rate: Array, force: Array, interval: float, noise: Array) -> None:
    averaging = 1.0 / math.sqrt(interval)
    for i in range(3):
        rate[i] += errors.gyro_scale[i] * rate[i] + errors.gyro_bias[i]
        rate[i] += errors.gyro_noise * averaging * noise[i]
        force[i] += errors.accelerometer_bias[i]
        force[i] += errors.accelerometer_noise * averaging * noise[3 + i]
