import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from transforms3d.quaternions import axangle2quat, quat2mat

from lander_core.compiled.plain import plain
from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.loading import load_scenario
from lander_core.planet import Planet
from lander_core.truth import World
from lander_models.gravity.mascon import Mascon
from lander_models.terrain.generated import GeneratedTerrain, _cosine
from lander_sim.sensors.lidar import Lidar
from lander_sim.simulator import Simulator

MOON = Planet()
FRAME = SiteFrame(MOON, MOON.point(0.4, 1.0))
BARE = {"map_error_m": 0, "slope_deg": 0, "crater_density": 0, "boulders_per_hectare": 0}


def terrain(flight_seed=1, **params):
    setting = Setting(MOON, FRAME, flight_seed, "environment/terrain")
    return GeneratedTerrain(GeneratedTerrain.Params(**params), setting)


def grid(ground, side_m, step_m, east_m=0.0):
    east, north = np.meshgrid(*2 * [np.arange(0, side_m, step_m)])
    points = np.stack([east + east_m, north, 0 * east], axis=-1).reshape(-1, 3)
    return ground.heights(FRAME.point_fixed(points)).reshape(east.shape)


def test_height_depends_on_the_place_and_the_seed_alone():
    points = FRAME.point_fixed(np.random.default_rng(0).normal(0, 3e4, (50, 3)))
    heights = terrain().heights(points)
    assert [terrain().heights(point[None])[0] for point in points[:5]] == list(heights[:5])
    assert terrain().heights(1.05 * points) == pytest.approx(heights, abs=1e-6)
    assert np.all(terrain(2).heights(points) != heights)


def test_poles_and_antipode_have_heights():
    points = np.array([[0, 0, 2e6], [0, 0, -2e6], FRAME.origin_fixed, -FRAME.origin_fixed])
    assert np.all(np.abs(terrain().heights(points)) < 150)


def test_the_map_holds_the_hills_and_nothing_else():
    known = grid(terrain(0, hills_m=100, known_only=True), 3e5, 3e3)
    assert known.std() == pytest.approx(100, rel=0.15)
    assert known[0, 0] == pytest.approx(0, abs=1e-6)
    unknown = grid(terrain(7, hills_m=100), 3e5, 3e3) - known
    assert unknown == pytest.approx(grid(terrain(7), 3e5, 3e3), abs=1e-9)


def test_map_error_is_a_markov_process():
    lags = np.array([0, 1_000, 2_500, 5_000, 10_000, 20_000])
    east = np.arange(0, 2e5, 1e4)[:, None] + lags
    points = FRAME.point_fixed(np.column_stack([east.ravel(), np.zeros((east.size, 2))]))
    heights = np.vstack(
        [
            terrain(seed, **BARE | {"map_error_m": 20}).heights(points).reshape(east.shape)
            for seed in range(400)
        ]
    )
    assert heights[:, 0] @ heights / len(heights) / 20**2 == pytest.approx(
        np.exp(-lags / 5_000), abs=0.05
    )


def test_undulations_have_the_slope_asked_for():
    slopes = np.hypot(*np.gradient(grid(terrain(**BARE | {"slope_deg": 6}), 800, 2), 2))
    assert np.sqrt(np.mean(slopes**2)) == pytest.approx(math.tan(math.radians(6)), rel=0.05)


@pytest.mark.parametrize("east_m", [0, -40_000])
def test_boulders_are_as_many_and_as_high_as_promised(east_m):
    heights = grid(terrain(**BARE | {"boulders_per_hectare": 100}), 200, 0.25, east_m)
    labels, count = ndimage.label(heights > 0)
    tops = ndimage.maximum(heights, labels, np.arange(1, count + 1))
    assert count == pytest.approx(400, rel=0.15)
    assert np.percentile(tops, 5) > 0.45 and 1.2 < tops.max() <= 1.5


def test_craters_cover_the_area_of_their_size_distribution():
    density = 0.005  # few enough to seldom overlap
    heights = grid(terrain(**BARE | {"crater_density": density}), 8_000, 13.7)
    # A bowl lies below the plain over 0.8 of its area, and dN = 2·density·dD/D³.
    expected = 0.8 * math.pi / 4 * 2 * density * math.log(96 / 3)
    assert np.mean(heights < 0) == pytest.approx(expected, rel=0.1)


def test_mascon_pulls_towards_its_place():
    mascon = Mascon(Mascon.Params(east_m=0, north_m=2e5), Setting(MOON, FRAME, 0, "gravity"))
    above = MOON.point(0.4 + 2e5 / MOON.radius_m, 1.0)
    down = -above / MOON.radius_m
    plain = MOON.gm_m3_s2 / MOON.radius_m**2
    assert mascon.acceleration(above) == pytest.approx(down * (plain + 0.003), abs=1e-12)
    east, north, _ = FRAME.axes_fixed @ mascon.acceleration(FRAME.origin_fixed)
    assert north > 1e-4 and east == pytest.approx(0, abs=1e-12)
    with pytest.raises(InputError, match="depth_m"):
        Mascon(Mascon.Params(depth_m=2e6), Setting(MOON, FRAME, 0, "gravity"))


def scan(ground, height_m, tilt_rad=0.0, **params):
    """The points of a scan from above latitude and longitude 0, planet-fixed."""
    world = World(
        load_scenario(Path(__file__).with_name("periselene.yaml")), None, ground, None, 0, ""
    )
    centre = world.scenario.vehicle.properties_at(15_060)[1].tolist()
    params |= {"position_m": centre, "position_sigma_m": 0, "misalignment_deg": 0}
    to_inertial = MOON.fixed_to_inertial(1_000.0)
    below = ground.heights(MOON.point(0, 0)[None])[0] if ground else 0.0
    truth = SimpleNamespace(
        stamp_ns=10**12,
        position_inertial=to_inertial @ MOON.point(0, 0, below + height_m),
        q_inertial_body=axangle2quat([0, 1, 1], tilt_rad),
        altitude_m=height_m,
        mass_kg=15_060,
    )
    sample = Lidar(Lidar.Params(**params), world).scan(truth)
    seen = truth.position_inertial + sample.points_body @ quat2mat(truth.q_inertial_body).T
    return seen.reshape(-1, 3) @ to_inertial


@pytest.mark.parametrize(("height_m", "tilt_rad"), [(100, 0.0), (100, 0.5), (2_400, 0.1)])
def test_lidar_points_lie_on_the_true_ground(height_m, tilt_rad):
    ground = terrain()
    points = scan(ground, height_m, tilt_rad, noise_m=0, noise_fraction=0)
    above = np.linalg.norm(points, axis=1) - MOON.radius_m - ground.heights(points)
    assert np.abs(above).max() < 0.003 + 1.5e-5 * height_m


def test_lidar_noise_and_field_of_view():
    points = scan(None, 100)
    assert np.std(np.linalg.norm(points, axis=1)) == pytest.approx(0.03, rel=0.05)
    assert np.ptp(points[:, 2]) == pytest.approx(200 * math.tan(math.radians(15)), rel=0.01)


def test_lidar_is_blind_out_of_range_or_facing_the_sky_and_silent_unasked():
    assert np.isnan(scan(None, 6_000)).all()
    assert np.isnan(scan(terrain(), 100, math.pi)).all()
    assert "lidar" not in Simulator(load_scenario("hover-landing")).cycle.samples


def test_a_basin_has_its_depth_and_its_wall_and_is_not_on_the_map():
    basins = [{"east_m": -5000, "radius_m": 3000, "depth_m": 800, "wall_m": 400}]
    points = FRAME.point_fixed(np.array([[east, 0, 0] for east in (-5000, -2500, -2200, -1900)]))
    heights = terrain(basins=basins, **BARE).heights(points)
    assert heights == pytest.approx([-800, -800, -400, 0], abs=0.1)
    assert not terrain(basins=basins, known_only=True).heights(points).any()


def test_the_quick_cosine_is_the_cosine():
    angles = np.concatenate([np.linspace(-7.0, 7.0, 2001), np.geomspace(7.0, 1e6, 500)])
    errors = [plain(_cosine)(angle) for angle in angles] - np.cos(angles)
    assert (np.abs(errors) < 1e-13 + 4e-16 * np.abs(angles)).all()
