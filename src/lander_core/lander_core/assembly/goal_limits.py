"""The parameters of the built-in goals. They stand here to be read without the simulator."""

from typing import Annotated

from pydantic import Field

from lander_core.params import Params, Positive


class LandingLimits(Params):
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


class ManoeuvreLimits(Params):
    max_delta_v_error_m_s: Positive = 0.05
    """A larger miss fails the flight."""
    max_final_attitude_error_deg: Positive = 2.0
    """So does a larger attitude error at the end."""


class DeploymentLimits(Params):
    radius_m: Positive
    """Of the circular orbit that the satellites should have."""
    max_slot_error_deg: Positive = 1.0
    """From any slot to the nearest satellite. The first satellite fixes the slots."""
    max_radius_error_m: Positive = 25_000.0
    """Of any satellite, anywhere on its orbit."""
    max_disposal_perigee_m: float | None = None
    """Lowest altitude of the stage's last orbit; not judged if absent."""


class BurnLimits(Params):
    speed_m_s: Positive
    """The target."""
    path_angle_deg: Annotated[float, Field(ge=-90, le=90)]
    """The target; positive climbing."""
    max_speed_error_m_s: Positive = 2.0
    """Either way."""
    max_path_angle_error_deg: Positive = 0.05
    """Either way."""
