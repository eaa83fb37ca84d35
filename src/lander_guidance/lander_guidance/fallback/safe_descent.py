"""A landing from any state by feedback alone, which trusts its height only as far as it is known.

Braking over the ground eases off evenly, so that the vehicle is upright when it stops. Height
meanwhile follows a cubic to the highest place where the ground may be. From there the vehicle
sinks, no faster than it can bear to touch.
"""

import math

from lander_core import params
from lander_core.interfaces import Onboard
from lander_core.params import NonNegative, Positive
from lander_core.planet import ground_velocity
from lander_core.stages import (
    NEXT,
    ZERO,
    Record,
    Vec,
    add_scaled,
    dot,
    kernel,
    norm,
    quat,
    rotate,
    scale,
    site_to_inertial,
    unit,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.fallback.handling import pulse_below_least, turn_rate_rad_s
from lander_guidance.height import trusted_height
from lander_guidance.law import Law
from lander_guidance.steering import point_thrust

_SETTLING_TURN_RAD = 0.7  # the last of a stop takes as long as a turn through this angle
_FINAL_S = 6.0  # at the final speed, above the highest ground
_CROSSING_S = 30.0  # through the doubtful heights, if `max_speed_m_s` allows
_SPEED_GAIN_1_S = 0.6
_DETOUR = 1.6  # a stop over the site may take this many times as long as the quickest
_STEERING_SHARE = 0.2  # of gravity, for reaching a site off the line of the stop
_STOPPED_M_S = 0.3


class SafeDescent(Law):
    """Stops, over the site if it can, and sinks under power until the ground ends the flight."""

    class Params(params.Params):
        to_site: bool = True
        """Make for the site while it is within easy reach. False lands wherever braking ends."""
        final_speed_m_s: Positive = 0.7
        """Downwards at contact, when the height is well known."""
        max_speed_m_s: Positive = 0.7
        """Downwards through the heights at which the ground may be, when they are many."""
        sigmas: NonNegative = 3.0
        """The ground may be this many of navigation's standard deviations higher than it seems."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        engine = main_engine(onboard)
        super().__init__(
            _descend_safely,
            onboard,
            to_site=settings.to_site,
            final_speed=settings.final_speed_m_s,
            max_speed=max(settings.max_speed_m_s, settings.final_speed_m_s),
            sigmas=settings.sigmas,
            turn_rate=turn_rate_rad_s(onboard.vehicle),
            full_n=engine.thrust_n,
            least_n=engine.least_thrust_n,
            standing_m=onboard.vehicle.standing_height_m(onboard.vehicle.dry_mass_kg),
            owed_n_s=0.0,
            patience_s=math.inf,  # for which the descent will still wait for the site
        )


@kernel
def _descend_safely(state: Record, bus: Record) -> int:
    estimate, frame = bus.estimate, bus.progress.site_frame
    position, inertial = vec(bus.progress.position_inertial), vec(estimate.velocity_inertial)
    radius, up = norm(position), unit(position)
    over_ground = ground_velocity(frame.rotation_rate, position, inertial)
    climb = dot(over_ground, up)
    level = add_scaled(over_ground, up, -climb)
    gravity = frame.gm / radius**2
    most = state.full_n * norm(vec(estimate.thrust_gain_body)) / estimate.mass_kg

    height = trusted_height(bus, state.standing_m)
    doubt = state.sigmas * bus.progress.height_sigma_m
    sink = min(max(2.0 * doubt / _CROSSING_S, state.final_speed), state.max_speed)
    if height < -doubt:  # the height was more wrong than navigation knew
        sink = state.max_speed
    above = height - doubt - _FINAL_S * state.final_speed
    spare = min(0.35 * (most - gravity), 0.6 * gravity)  # for the end of the fall
    sinking_s = _time_to_sink(above, climb, sink, max(spare, 0.05 * gravity))

    site = add_scaled(site_to_inertial(frame, estimate.time_s, (0.0, 0.0, 1.0)), up, -1.0)
    to_site = scale(add_scaled(site, up, -dot(site, up)), radius)
    sideways, stopping_s = _brake(state, level, to_site, gravity, most, above)

    if above > 0.0:
        upwards = _fall(above, climb, sink, max(sinking_s, stopping_s))
    else:
        # Wait for the stop, but not so long as to lose the height that is in hand.
        settled = min(max(2.0 - norm(level) / _STOPPED_M_S, 0.0), 1.0)
        upwards = _SPEED_GAIN_1_S * (-sink * settled - climb)
    weight = gravity - (dot(inertial, inertial) - climb**2) / radius
    # Too little lift would let a small correction lean the vehicle far over.
    lift = min(max(upwards + weight, 0.4 * weight), most)
    room = math.sqrt(most**2 - lift**2)
    if norm(sideways) > room:
        sideways = scale(unit(sideways), room)
    point_thrust(bus, add_scaled(sideways, up, lift), ZERO)
    _throttle(state, bus, up, lift)
    bus.demand.time_to_go_s = max(sinking_s, stopping_s) + doubt / sink + _FINAL_S
    return NEXT


@kernel
def _brake(
    state: Record, level: Vec, to_site: Vec, gravity: float, most: float, above: float
) -> tuple[Vec, float]:
    """The level acceleration, and the time T to the stop.

    Easing off evenly from 2 v / T stops in v T / 3. A further 12 / T² a metre moves that point.
    """
    speed, jerk = norm(level), gravity * state.turn_rate
    hardest = math.sqrt(max(most**2 - gravity**2, (0.2 * most) ** 2))
    T = math.sqrt(2.0 * speed / jerk)
    if jerk * T > hardest:
        T = speed / hardest + 0.5 * hardest / jerk
    settling_s = _SETTLING_TURN_RAD / state.turn_rate
    if state.to_site and above > 0.0:
        ahead_s = 3.0 * dot(to_site, level) / max(speed**2, 1e-9)
        T_site = max(min(ahead_s, _DETOUR * T + settling_s), T, settling_s)
        steering = scale(add_scaled(to_site, level, -T_site / 3.0), 12.0 / T_site**2)
        if norm(steering) < _STEERING_SHARE * gravity:
            state.patience_s = min(state.patience_s - state.cycle_s, T_site + 0.5 * settling_s)
            return add_scaled(steering, level, -2.0 / T_site), max(min(T_site, state.patience_s), T)
        state.to_site = False
    return scale(level, -2.0 / max(T, settling_s / 3.0)), T


@kernel
def _time_to_sink(above: float, climb: float, sink: float, deceleration: float) -> float:
    """Along the cubic that ends at the speed `sink`, slowing at this rate."""
    speeds = 2.0 * climb - 4.0 * sink
    return (speeds + math.sqrt(speeds**2 + 24.0 * deceleration * max(above, 0.0))) / (
        2.0 * deceleration
    )


@kernel
def _fall(above: float, climb: float, sink: float, T: float) -> float:
    """The first acceleration of that cubic. One that took too long would dip below its end."""
    if climb < 0.0:
        T = min(T, 3.0 * above / -climb)
    if T < 2.0 / _SPEED_GAIN_1_S:
        return _SPEED_GAIN_1_S * (-sink - climb)
    return -6.0 * above / T**2 - (4.0 * climb - 2.0 * sink) / T


@kernel
def _throttle(state: Record, bus: Record, up: Vec, lift: float) -> None:
    """While the vehicle lags its turn, the throttle serves height. Below the least, it pulses."""
    demand, estimate = bus.demand, bus.estimate
    axis = rotate(quat(estimate.q_inertial_body), vec(estimate.thrust_gain_body))
    if dot(axis, up) > 0.5 * norm(axis):
        demand.thrust_n = min(estimate.mass_kg * lift / dot(axis, up), state.full_n)
    pulse_below_least(state, demand)
