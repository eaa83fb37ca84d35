"""The messages for viewers mean what they say."""

import re
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

from lander_core.assembly.flight_software import flight_software
from lander_core.loading import load_scenario
from lander_core.signals import Estimate, SensorHealth
from lander_ros.display.ground import true_terrain
from lander_ros.display.software import GuidanceDisplay, NavigationDisplay
from lander_ros.display.track import MAX_PATH_POSES
from lander_ros.display.transforms import Transforms
from lander_ros.display.viewpoint import Viewpoint
from lander_ros.wire import topics
from lander_ros.wire.cdr import decode, encode
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.engines.run_folder import fly_in_folder

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
RANDOM = np.random.default_rng(1)


def vector(size=3):
    return RANDOM.normal(size=size)


def over_the_wire(message):
    return decode(message.__msgtype__, encode(message))


@pytest.fixture(scope="module")
def onboard():
    overrides = ["site={latitude_deg: -45, longitude_deg: 170}"]
    overrides += ["sensors.altimeter={position_m: [-1, 0.5, 0], mounting_deg: [90, 0, 0]}"]
    return flight_software(load_scenario("powered-descent", overrides), None).onboard


def rotation(quaternion):
    return Rotation.from_quat([quaternion.x, quaternion.y, quaternion.z, quaternion.w])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def flying(onboard, time_s=50_000.0):
    start, spread = onboard.start, vector((9, 9))
    return Estimate(
        round(time_s * 1e9), time_s, start.position_inertial, start.velocity_inertial,
        start.q_inertial_body, vector(), 1e4, 15e3, covariance=spread @ spread.T,
    )  # fmt: skip


def test_the_transforms_chain_to_the_inertial_pose_and_the_odometry_agrees(onboard):
    estimate = flying(onboard)
    due = Transforms(onboard).update(estimate.time_s, estimate)
    links = {t.child_frame_id: t for _, message in due for t in over_the_wire(message).transforms}

    def inertial(frame):
        if frame == "planet_inertial":
            return np.zeros(3), Rotation.identity()
        origin, turn = inertial(links[frame].header.frame_id)
        link = links[frame].transform
        return origin + turn.apply(xyz(link.translation)), turn * rotation(link.rotation)

    position, attitude = inertial("base_link")
    assert position == pytest.approx(estimate.position_inertial, abs=1e-6)
    expected = Rotation.from_quat(np.roll(estimate.q_inertial_body, -1))
    assert (attitude.inv() * expected).magnitude() < 1e-12
    assert inertial("upright")[1].apply([0, 0, 1]) == pytest.approx(attitude.apply([1, 0, 0]))
    thruster = onboard.vehicle.thrusters.layout[5]
    arm = thruster.position_m - onboard.vehicle.properties_at(estimate.mass_kg)[1]
    place = inertial(f"thruster_{thruster.id}")[0]
    assert place == pytest.approx(position + attitude.apply(arm), abs=1e-6)
    for beam, direction in enumerate(onboard.sensors["altimeter"].beams):
        place, turn = inertial(f"altimeter_beam_{beam}")
        x, y, z = direction
        assert turn.apply([1, 0, 0]) == pytest.approx(attitude.apply([x, -z, y]), abs=1e-9)
        origin = inertial("body")[0]
        assert place == pytest.approx(origin + attitude.apply([-1, 0.5, 0]), abs=1e-6)

    odometry = dict(NavigationDisplay(onboard).update(estimate))[topics.ODOMETRY]
    assert xyz(odometry.pose.pose.position) == pytest.approx(
        xyz(links["base_link"].transform.translation)
    )
    spin = np.array([0, 0, onboard.planet.rotation_rad_s])
    over_ground = estimate.velocity_inertial - np.cross(spin, position)
    assert attitude.apply(xyz(odometry.twist.twist.linear)) == pytest.approx(over_ground)
    up = inertial("site")[1].apply([0, 0, 1])
    covariance = odometry.pose.covariance.reshape(6, 6)
    assert covariance[2, 2] == pytest.approx(up @ estimate.covariance[:3, :3] @ up)
    assert covariance[5, 5] == pytest.approx(up @ estimate.covariance[6:, 6:] @ up)


def test_the_path_stays_bounded_and_spans_the_flight(onboard):
    navigation, estimate = NavigationDisplay(onboard), flying(onboard)
    paths = []
    for cycle in range(10_000):
        estimate.time_s, estimate.stamp_ns = 0.2 * cycle, 200_000_000 * cycle
        paths += [message for topic, message in navigation.update(estimate) if topic == topics.PATH]
    assert max(len(path.poses) for path in paths) == MAX_PATH_POSES
    times = [pose.header.stamp.sec for pose in paths[-1].poses]
    assert times[0] == 0 and times[-1] > 1950 and len(set(np.diff(times))) == 1


def test_diagnostics_warn_while_a_sensors_counts_rise(onboard):
    navigation, estimate = NavigationDisplay(onboard), flying(onboard)
    reports = []
    for cycle in range(75):
        estimate.stamp_ns = 200_000_000 * cycle
        estimate.sensor_health = (SensorHealth("imu", invalid=int(cycle > 3)),)
        due = dict(navigation.update(estimate))
        reports += (
            over_the_wire(due[topics.DIAGNOSTICS]).status if topics.DIAGNOSTICS in due else []
        )
    assert [(r.level, r.values[0].value) for r in reports] == [(0, "0"), (1, "1"), (0, "1")]


def test_nothing_is_built_for_nobody(onboard):
    display = NavigationDisplay(onboard, wanted=lambda topic: False)
    assert display.update(flying(onboard)) == []


def test_one_unsafe_cell_colours_the_tile_that_holds_it(onboard):
    from lander_core.samples import ScanSample
    from lander_core.signals import Demand, Guidance

    estimate = flying(onboard, 0.0)
    estimate.scan = ScanSample(0, np.zeros((1, 1, 3), np.float32))
    site = Viewpoint(onboard.planet, onboard.site.position_fixed)
    place, turn = site.pose(0.0, estimate.position_inertial, estimate.q_inertial_body)
    cells = np.array([(x, y, 0.0) for x in range(100) for y in range(100)])
    severity = np.where((cells == (30, 70, 0)).all(axis=1), 2.0, 0.2)
    cells_body = Rotation.from_quat(np.roll(turn, -1)).inv().apply(cells - place)
    display = GuidanceDisplay(onboard, lambda *_: (cells_body, severity))
    guidance = Guidance(0, "survey", Demand(estimate.q_inertial_body), onboard.site)
    (tiles,) = over_the_wire(dict(display.update(estimate, guidance))[topics.HAZARDS]).markers
    (red,) = [p for p, c in zip(tiles.points, tiles.colors, strict=True) if c.r > c.g]
    assert xyz(red) == pytest.approx([30, 70, 0], abs=tiles.scale.x / 2)


def test_a_bag_shows_the_true_flight_down_to_the_true_ground(tmp_path):
    relief = "environment.terrain={plugin: generated, map_error_m: 2, slope_deg: 1}"
    scenario = load_scenario(HOP, [relief, "site={latitude_deg: 50, longitude_deg: -100}"])
    fly_in_folder("local", scenario, tmp_path, 3, None, True, lambda *_: None)
    bag = Bag(tmp_path / "bag")

    def read(topic):
        return [decode(topic.type, data) for *_, data in bag.entries({f"/{topic.name}"})]

    flight = RecordedFlight(bag)
    truths = [flight.truth(frame) for frame in flight.frames()]
    site = Viewpoint(scenario.planet, flight_software(scenario).onboard.site.position_fixed)
    to_inertial = scenario.planet.fixed_to_inertial(truths[-1].stamp_ns / 1e9)
    end = site.place(truths[-1].position_inertial @ to_inertial)
    assert xyz(read(topics.TRUE_PATH)[-1].poses[-1].pose.position) == pytest.approx(end, abs=1.0)
    assert read(topics.PATH)[-1].poses[-1].header.stamp.sec == truths[-1].stamp_ns // 10**9
    moves = [
        t for m in read(topics.TF) for t in m.transforms if t.child_frame_id == "truth/base_link"
    ]
    assert len(moves) == len(truths)
    assert xyz(moves[-1].transform.translation) == pytest.approx(end, abs=1e-6)

    points = site.frame.point_fixed(
        np.array([xyz(p) for p in read(topics.GROUND)[0].markers[0].points])
    )
    heights = np.linalg.norm(points, axis=1) - scenario.planet.radius_m
    assert heights == pytest.approx(true_terrain(scenario, 3).heights(points), abs=1e-3)
    assert np.ptp(heights) > 1.0

    engine = [array.markers[0] for array in read(topics.PLUMES)]
    mouth, tip = next(marker.points for marker in engine if marker.points)
    assert tip.x < mouth.x < scenario.vehicle.engine.position_m[0]
    assert "<robot" in read(topics.ROBOT_DESCRIPTION)[0].data


@pytest.mark.parametrize("name", ["lander.rviz", "foxglove.json"])
def test_a_layout_names_only_topics_and_frames_that_exist(onboard, name):
    text = (Path(__file__).parents[2] / "launch" / "viewers" / name).read_text()
    assert YAML(typ="safe").load(text)
    named = set(re.findall(r'(?:Value: |"/)([a-z_/]+)', text))
    known = {topic.name for topic in (*topics.DISPLAY, topics.PLAN, *topics.PER_CYCLE)}
    assert len(named) > 7 and named <= known
    estimate = flying(onboard)
    frames = {
        link.child_frame_id
        for prefix in ("", "truth/")
        for _, message in Transforms(onboard, prefix).update(0.0, estimate)
        for link in message.transforms
    }
    followed = re.findall(r'(?:Frame: |"followTf": ")([a-z_/]+)', text)
    assert followed and set(followed) <= frames


def test_an_engine_that_is_shut_has_no_flame_and_a_gimbal_tilts_one():
    from lander_core.signals import Actuation, EngineCommand
    from lander_ros.display.parts import vehicle_shape

    shape = vehicle_shape(load_scenario("orel-slew", ["vehicle=four-engine-lander"]).vehicle)
    running, shut = EngineCommand(1.0, np.inf, (0.1, 0.0), False), EngineCommand(0, 0, (0, 0), True)
    actuation = Actuation(np.zeros(0, np.int64), engines=(running, shut, running, shut))
    first, third = shape.engine_flames(actuation, 0.5)
    assert (first.mouth[1:], third.mouth[1:]) == (
        pytest.approx([0.3] * 2),
        pytest.approx([-0.3] * 2),
    )
    x, y, z = first.tip - first.mouth
    assert (y / x, z) == pytest.approx((0.1, 0.0))
    assert x == pytest.approx((lambda full: full.tip - full.mouth)(shape.engines[0].flame(1.0))[0])
