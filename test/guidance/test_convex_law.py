import math
from pathlib import Path

import numpy as np
import pytest
from transforms3d.quaternions import rotate_vector

from lander_tools.api import fly

DATA = Path(__file__).parents[3] / "shared/data"
# From near the end of braking, to spare the time that it takes.
AT_THE_GATE = [
    "start={altitude_m: 1500, speed_m_s: 104, path_angle_deg: -17, uprange_m: 2500}",
    "start={speed_frame: ground, attitude_deg: [180, 35, 0]}",
    "vehicle.propellant_kg=1300",
    "phases.approach.until={time_s: 0}",
    "phases.braking.until={time_s: 0}",
    "navigation.position_sigma_m=5",
]


def land(*overrides, on_cycle=None, outcome="landed"):
    result = fly("pinpoint-landing", None, [*AT_THE_GATE, *overrides], on_cycle)
    assert result.outcome == outcome, result.reason
    return result


def test_the_scenario_lands_on_its_site_under_power_and_repeats():
    thrusts = []
    result = fly("pinpoint-landing", 1, on_cycle=lambda truth, *_: thrusts.append(truth.thrust_n))
    assert result.outcome == "landed"
    assert result.metrics["miss_m"] < 0.75
    assert result.metrics["vertical_speed_m_s"] < 1
    assert min(thrusts[-100:]) > 7000
    assert fly("pinpoint-landing", 1).digest == result.digest


@pytest.mark.skipif(not DATA.exists(), reason="the GRAIL and LOLA files are not in ../shared")
def test_it_lands_on_the_shoemaker_tile_under_grail_gravity():
    pytest.importorskip("rasterio")
    radii = []
    overrides = [
        f"environment.gravity.file={DATA}/gravity/gggrx_1200a_sha_to120.tab",
        f"environment.terrain={{plugin: raster, global_file: {DATA}/terrain/ldem_4.img, "
        f"file: {DATA}/terrain/Shoemaker_final_adj_5mpp_surf_1k.tif}}",
        "site={latitude_deg: -87.1835, longitude_deg: 62.835}",
    ]
    result = fly(
        "pinpoint-landing",
        1,
        overrides,
        lambda truth, *_: radii.append(np.linalg.norm(truth.position_inertial)),
    )
    assert result.outcome == "landed"
    assert result.metrics["miss_m"] < 0.75
    assert radii[-1] - 1_737_400 == pytest.approx(548, abs=1)  # the middle of the tile


def test_the_true_flight_keeps_to_the_limits_of_the_plan():
    log = []

    def watch(truth, cycle, estimate, guidance, command):
        if guidance.phase == "pinpoint":
            up = truth.position_inertial / np.linalg.norm(truth.position_inertial)
            tilt = math.acos(up @ rotate_vector([1, 0, 0], truth.q_inertial_body))
            log.append([*np.degrees([tilt, np.linalg.norm(truth.rate_body)]), truth.thrust_n])

    land("phases.pinpoint.guidance={max_rate_deg_s: 2, max_throttle: 0.6}", on_cycle=watch)
    tilt, rate, thrust = np.array(log).T
    # Feedback and the attitude deadband add a little to each.
    assert tilt.max() < 63
    assert tilt[-1] < 2
    assert 1.8 < np.percentile(rate, 90) < 2.3
    assert 0.57 < thrust.max() / 54_180 < 0.64


def test_a_new_site_is_followed():
    result = land("retargets=[{at_s: 10, east_m: 200, north_m: 400}]")
    assert result.metrics["miss_m"] < 1.5
    assert not any("reach" in warning for warning in result.warnings)


def test_short_of_propellant_it_lands_at_the_nearest_site_and_says_so():
    sites = []
    result = land(
        "vehicle.propellant_kg=620",
        "retargets=[{at_s: 0, north_m: 4000}]",
        on_cycle=lambda truth, cycle, estimate, guidance, command: sites.append(guidance.site),
        outcome="missed",
    )
    assert any("out of reach" in warning for warning in result.warnings)
    assert 300 < sites[-1].position_fixed[2] < 3700  # north, at the equator
    assert result.metrics["miss_m"] < 10  # beyond the finest survey
    assert 620 - 150 < result.propellant_kg < 620  # the descent then draws on the reserve


def test_a_failed_solve_falls_back_to_the_analytic_law():
    result = land("phases.pinpoint.guidance.max_iterations=1")
    assert any("analytic law" in warning for warning in result.warnings)
    assert result.metrics["miss_m"] < 1.5
    assert result.propellant_kg > land().propellant_kg + 100
