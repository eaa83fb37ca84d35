"""Error tubes of the three navigation plugins over dispersed hover landings.

The aided filter flies. The other two run beside it on the same samples, since they seldom
land. With a file name as its argument, this also draws the tubes; that needs Chromium.
"""

import shutil
import sys

import numpy as np
from transforms3d.quaternions import qconjugate, qmult

from lander_core.assembly import dispersion
from lander_core.assembly.flight_software import flight_software
from lander_core.loading import load_scenario
from lander_nav.navigator import Navigator
from lander_nav.state import MISALIGNMENT
from lander_tools.engines.local import LocalFlight

SEEDS = range(1, 51)
VARIANTS = ("strapdown", "unaided", "aided")
# Columns: position, velocity and attitude, each downrange, across and up; then misalignment.
SHOWN = {"Downrange, m": 0, "Height, m": 2, "Downrange speed, m/s": 3, "Misalignment, deg": 9}
PLOT_TIMES_S = np.arange(-60.0, 580.0, 4.0)  # from the start of braking


def fly(seed: int) -> tuple[np.ndarray, float, dict[str, np.ndarray]]:
    """Times, the start of braking, and for each variant (errors, sigmas) by cycle and column."""
    scenario = load_scenario("hover-landing")
    flight = LocalFlight(scenario, seed)
    navigators = {
        name: Navigator(
            flight_software(load_scenario("hover-landing", [f"navigation.plugin={name}"]), seed)
        )
        for name in VARIANTS[:2]
    } | {"aided": flight.navigator}
    tilt = np.radians(dispersion.draw(scenario, seed).scenario.errors.thrust_misalignment_deg)
    truths, seen = [], {name: [] for name in VARIANTS}

    def observe(truth, cycle, aided, *_):
        truths.append(truth)
        for name, navigator in navigators.items():
            estimate = aided if name == "aided" else navigator.step(cycle)
            variances = navigator.plugin.filter.state.covariance.diagonal()
            seen[name].append((estimate, variances[MISALIGNMENT : MISALIGNMENT + 2].copy()))

    result = flight.run([observe])
    times = np.array([truth.stamp_ns for truth in truths]) / 1e9
    tubes = {name: compare(truths, seen[name], tilt) for name in VARIANTS}
    return times, dict(result.phase_starts_s)["braking"], tubes


def compare(truths: list, seen: list, tilt: np.ndarray) -> np.ndarray:
    estimates, tilt_variances = zip(*seen, strict=True)

    def column(records, name):
        return np.array([getattr(record, name) for record in records])

    up = column(estimates, "position_inertial")
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    north = np.broadcast_to([0.0, 0.0, 1.0], up.shape)  # the orbit is equatorial
    axes = np.stack([np.cross(north, up), north, up], axis=1)
    believed = np.array([qconjugate(estimate.q_inertial_body) for estimate in estimates])
    turn = np.array(qmult(column(truths, "q_inertial_body").T, believed.T))
    errors = [
        column(truths, name) - column(estimates, name)
        for name in ("position_inertial", "velocity_inertial")
    ] + [(2.0 * turn[1:] / turn[0]).T]
    covariance, gain = column(estimates, "covariance"), column(estimates, "thrust_gain_body")
    blocks = [covariance[:, i : i + 3, i : i + 3] for i in (0, 3, 6)]
    errors = [np.einsum("nij,nj->ni", axes, error) for error in errors]
    variances = [np.einsum("nij,njk,nik->ni", axes, block, axes) for block in blocks]
    both = np.array(
        [
            np.hstack([*errors, tilt - gain[:, 1:] / gain[:, :1]]),
            np.sqrt(np.hstack([*variances, tilt_variances])),
        ]
    )
    both[..., 6:] = np.degrees(both[..., 6:])
    return both


def draw(flights: list, path: str) -> None:
    from playwright.sync_api import sync_playwright
    from plotly.subplots import make_subplots

    figure = make_subplots(
        len(SHOWN), 3, shared_xaxes=True, column_titles=VARIANTS, vertical_spacing=0.03
    )
    x = np.append(PLOT_TIMES_S, np.nan)
    for row, (label, index) in enumerate(SHOWN.items(), 1):
        figure.update_yaxes(title_text=label, row=row, col=1)
        for col, name in enumerate(VARIANTS, 1):
            errors, sigmas = (
                np.array([np.interp(x, t - lit, run[name][k, :, index]) for t, lit, run in flights])
                for k in (0, 1)
            )
            bound = 3.0 * np.median(sigmas, axis=0)
            for lines, colour, width in (
                (errors, "rgba(31,90,160,0.45)", 0.8),
                (np.array([bound, -bound]), "#c0392b", 1.6),
            ):
                line = {"color": colour, "width": width}
                figure.add_scatter(
                    x=np.tile(x, len(lines)), y=lines.ravel(), line=line, row=row, col=col
                )
            reach = 1.5 * bound[:-1][PLOT_TIMES_S > 0.0].max()
            figure.update_yaxes(range=[-reach, reach], row=row, col=col)
    figure.update_xaxes(title_text="Time from the start of braking, s", row=len(SHOWN))
    figure.update_layout(
        template="simple_white", showlegend=False, margin={"l": 70, "r": 10, "t": 30, "b": 50}
    )
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 960, "height": 720})
        page.set_content(figure.to_html(config={"staticPlot": True}), timeout=300_000)
        page.wait_for_selector(".scatterlayer .trace", state="attached", timeout=300_000)
        page.screenshot(path=path, timeout=300_000)


def main() -> None:
    flights = [fly(seed) for seed in SEEDS]
    print("Root-mean-square error at touchdown, and the share of all errors within three sigma")
    print("| Plugin | Downrange, m | Height, m | Speed, m/s | Misalignment, deg | Within | Worst |")
    print("|---|---|---|---|---|---|---|")
    for name in VARIANTS:
        last = np.sqrt(np.mean([run[name][0, -1] ** 2 for *_, run in flights], axis=0))
        errors, sigmas = np.concatenate([run[name] for *_, run in flights], axis=1)
        within = np.mean(np.abs(errors) <= 3.0 * sigmas, axis=0)
        print(
            f"| {name} | {last[0]:.0f} | {last[2]:.1f} | {np.linalg.norm(last[3:6]):.3f} "
            f"| {np.sqrt(np.mean(last[9:] ** 2)):.4f} | {within.mean():.2%} "
            f"| {within.min():.2%} (column {within.argmin()}) |"
        )
    if len(sys.argv) > 1:
        draw(flights, sys.argv[1])


if __name__ == "__main__":
    main()
