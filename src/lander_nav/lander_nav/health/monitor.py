"""The tests that each sample of an aiding sensor must pass, and the weight that it is given."""

import math

from lander_core.compiled.address import ask
from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import ATTITUDE, COUNT, FLAG, NUMBER, RANGE, VELOCITY
from lander_core.maths.vector import dot, vec
from lander_nav.kalman import LEAST_VARIANCE, apply_correction, predicted_variance, update
from lander_nav.state import MAX_ROWS

# The running means weigh samples, not seconds: how far they stray by chance depends on that alone.
_MEAN_WEIGHT, _SCATTER_WEIGHT = 0.05, 0.1
STEADY_OFFSET = 1.0  # in sigmas of one sample, which is six of the mean's own
_NOISY, _MOST_SCATTER = 4.0, 9.0

_ROWS = (NUMBER, (MAX_ROWS,))
MONITOR = layout(
    aid=COUNT,  # the address of the stage that measures; 0 for none
    varies=FLAG,  # its data sheet has noise, so no two samples should be the same
    dropped=FLAG,
    troubled=FLAG,  # the referee wants to see every sample
    fits=FLAG,  # this sample is to be fused
    repeats=COUNT,  # of the same reading
    signature=NUMBER,
    taken_s=NUMBER,  # when a sample was last fused
    noise_scale=NUMBER,  # its variance over that of its data sheet
    scatter=NUMBER,  # running mean, which is at most 1 while `noise_scale` is right
    residual=_ROWS,
    previous=_ROWS,
    variance=_ROWS,  # of the residual: the sample's and the estimate's
    lean=_ROWS,  # running mean of the residuals in sigmas
)


@kernel
def weigh(monitor: Record, state: Record, sample: Record, referee: int) -> bool:
    """Test the measurement in hand, and fuse it if it passes. `referee` is a hook."""
    if state.rows == 0:
        return False
    signature = _signature(sample)
    repeated = monitor.varies and signature == monitor.signature
    monitor.signature, monitor.repeats = signature, monitor.repeats + 1 if repeated else 0

    fits, offset, scatter = not (repeated or monitor.dropped), False, 0.0
    for row in range(state.rows):
        residual, last, before = state.residual[row], monitor.residual[row], monitor.previous[row]
        state.variance[row] *= monitor.noise_scale
        variance = state.variance[row] + predicted_variance(state, state.jacobian[row])
        variance = max(variance, LEAST_VARIANCE)
        fits &= residual**2 <= state.gate**2 * variance
        # A second difference sees noise, and is blind to an offset and to a steady drift.
        roughness = (residual - 2.0 * last + before) ** 2 / (6.0 * variance + state.unevenness**2)
        scatter += min(roughness, _MOST_SCATTER) / state.rows
        monitor.residual[row], monitor.previous[row] = residual, last
        monitor.variance[row] = variance
    if not repeated:
        _follow_noise(monitor, scatter)
    # The ground may well stay off the map for a while, so a range is spared this test.
    for row in range(state.rows if fits and sample.kind != RANGE else 0):
        offset |= follow_mean(monitor.lean, row, state.residual[row], monitor.variance[row])

    monitor.fits = fits
    if offset or not fits or monitor.troubled or monitor.noise_scale > 1.0:
        ask(referee)
    if monitor.fits:
        for row in range(state.rows):
            update(state, state.jacobian[row], state.residual[row], state.variance[row])
        apply_correction(state)
        monitor.taken_s = state.time
    return bool(monitor.fits)


@kernel
def follow_mean(means: Record, row: int, residual: float, variance: float) -> bool:
    """Whether the residuals have a steady offset, too small for any one of them to show."""
    means[row] += _MEAN_WEIGHT * (residual / math.sqrt(variance) - means[row])
    return bool(abs(means[row]) > STEADY_OFFSET)


@kernel
def _follow_noise(monitor: Record, scatter: float) -> None:
    monitor.scatter += _SCATTER_WEIGHT * (scatter - monitor.scatter)
    if monitor.noise_scale > 1.0:
        change = 1.0 + _SCATTER_WEIGHT * (scatter - 1.0)
        monitor.noise_scale = max(monitor.noise_scale * change, 1.0)
    elif monitor.scatter > _NOISY:
        monitor.noise_scale, monitor.scatter = monitor.scatter, 1.0


@kernel
def _signature(sample: Record) -> float:
    """A number that changes whenever the reading does."""
    mix = (1.0, math.e, math.pi)
    if sample.kind == RANGE:
        return float(sample.range_m)
    if sample.kind == VELOCITY:
        return dot(vec(sample.velocity_body), mix)
    if sample.kind == ATTITUDE:
        return float(dot(vec(sample.q_inertial_body), mix) + sample.q_inertial_body[3])
    return dot(vec(sample.position_fixed), mix) * dot(vec(sample.velocity_fixed), mix)
