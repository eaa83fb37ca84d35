"""The parameters of the built-in goals. They stand here to be read without the simulator."""

from typing import Annotated

from pydantic import Field

from lander_core.params import NonNegative, Params, Positive, Triple


class Reserve(Params):
    min_propellant_kg: NonNegative = 0.0
    """A flight that ends with less is `out_of_propellant`."""


class LandingLimits(Reserve):
    max_distance_m: Positive = 5000.0
    """From the site that you commanded. A safe landing further away is `missed`."""
    max_vertical_speed_m_s: Positive = 4.0
    """Downwards, at contact."""
    max_horizontal_speed_m_s: Positive = 1.0
    """Over the ground, at contact."""
    max_tilt_deg: Positive = 6.0
    """Of body X from the vertical."""
    footprint_radius_m: Positive = Field(default=3.0, le=50)
    """The ground is judged within this distance of the point of contact."""
    max_slope_deg: Positive = 10.0
    """Of the plane that fits the footprint best."""
    max_roughness_m: Positive = 0.3
    """Greatest distance of the ground from that plane."""


class ManoeuvreLimits(Reserve):
    delta_v_m_s: Triple | None = None
    """The velocity change of the whole flight: forward, left and up. If absent, the phases that
    have a `delta_v_m_s` are held to theirs."""
    attitude_deg: Triple | None = None
    """Yaw, pitch and roll in the orbital frame at the end. If absent, the last phase that has an
    `attitude_deg` is held to it."""
    max_delta_v_error_m_s: Positive = 0.05
    """A larger miss fails the flight."""
    max_final_attitude_error_deg: Positive = 2.0
    """So does a larger attitude error at the end."""
    max_final_rate_error_deg_s: Positive = 1.0
    """And so does swinging through the target attitude faster than this."""


class DeploymentLimits(Reserve):
    radius_m: Positive
    """Of the circular orbit that the satellites should have."""
    max_slot_error_deg: Positive = 1.0
    """From any slot to the nearest satellite. The first satellite fixes the slots."""
    max_radius_error_m: Positive = 25_000.0
    """Of any satellite, anywhere on its orbit."""
    max_plane_error_deg: Positive = 1.0
    """Between the first satellite's orbit and any other's."""
    max_drift_deg_day: Positive = 1.0
    """Of the fastest satellite from the slowest. Even spacing is of no use unless it lasts."""
    max_disposal_perigee_m: float | None = None
    """Lowest altitude of the stage's last orbit; not judged if absent."""


class BurnLimits(Reserve):
    speed_m_s: Positive
    """The target."""
    path_angle_deg: Annotated[float, Field(ge=-90, le=90)]
    """The target; positive climbing."""
    max_speed_error_m_s: Positive = 2.0
    """Either way."""
    max_path_angle_error_deg: Positive = 0.05
    """Either way."""
