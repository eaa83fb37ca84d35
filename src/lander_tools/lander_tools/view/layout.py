"""The panels of the view, and the paths of what they show."""

import rerun.blueprint as rrb

TIMELINE = "flight_time"
WORLD = "site"  # east, north and up
# Level at the true vehicle. What must be sharp hangs from it, since Rerun keeps places as float32.
NEAR = f"{WORLD}/at_vehicle"
VEHICLE = f"{NEAR}/vehicle"
EVENTS = "events"
PLOTS = {
    "altitude": "Altitude, m",
    "speed": "Speed over the ground, m/s",
    "position_error": "Position error, m",
    "engine": "Thrust and propellant, share of full",
}
_SPACE = (8, 8, 14)


def layout(size_m: float, duration_s: float) -> rrb.Blueprint:
    """For a vehicle of this size, and a flight of about this length."""
    past_s = max(duration_s / 30.0, 60.0)
    edge = rrb.TimeRangeBoundary.cursor_relative
    window = rrb.TimeAxis(view_range=rrb.TimeRange(edge(seconds=-past_s), edge(seconds=past_s / 3)))
    plots = [
        rrb.TimeSeriesView(origin=path, name=name, axis_x=window) for path, name in PLOTS.items()
    ]
    return rrb.Blueprint(
        rrb.Horizontal(
            rrb.Vertical(
                rrb.Horizontal(
                    _following("Vehicle", 7.0 * size_m, 0.35),
                    _following("Surroundings", 60.0 * size_m, 0.7),
                ),
                rrb.TextLogView(origin=EVENTS, name="Events"),
                row_shares=[3, 1],
            ),
            rrb.Vertical(*plots),
            column_shares=[5, 2],
        ),
        rrb.BlueprintPanel(state="collapsed"),
        rrb.SelectionPanel(state="collapsed"),
        rrb.TimePanel(state="collapsed", timeline=TIMELINE),
    )


def _following(name: str, distance_m: float, rise: float) -> rrb.Spatial3DView:
    eye = rrb.EyeControls3D(
        position=(0.45 * distance_m, -0.8 * distance_m, rise * distance_m),
        look_target=(0.0, 0.0, -0.1 * distance_m),
        eye_up=(0.0, 0.0, 1.0),
    )
    return rrb.Spatial3DView(
        origin=NEAR,
        contents=f"/{WORLD}/**",
        name=name,
        background=_SPACE,
        line_grid=False,
        eye_controls=eye,
    )
