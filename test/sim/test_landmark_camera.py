import math
from collections import defaultdict

import numpy as np
import pytest
from transforms3d.quaternions import mat2quat

from lander_core.assembly.flight_software import site_frame
from lander_core.compiled.bus import Bus
from lander_core.compiled.scene import Scene
from lander_core.landmarks import CameraSheet, Catalogue
from lander_core.loading import load_scenario
from lander_core.truth import Truth, World
from lander_sim.sensors.camera import LandmarkCamera

SCENARIO = load_scenario("pinpoint-landing", ["site={latitude_deg: -70, longitude_deg: 40}"])
FRAME = site_frame(SCENARIO)
EXACT_SURVEY = {"reach_m": 500, "spacing_m": 10, "below_m": 1000}
EXACT_SURVEY |= {"error_m": 0, "height_error_m": 0, "tie_error_m": 0}
EXACT = {"noise_deg": 1e-9, "misalignment_deg": 0, "false_match_share": 0}
EXACT |= {"position_m": SCENARIO.vehicle.properties_at(8e3)[1].tolist(), "position_sigma_m": 0}
UPRIGHT = FRAME.axes_fixed[[2, 0, 1]].T  # body X up, Y east, Z north


def watch(height=200.0, seconds=100, seed=0, axes=UPRIGHT, survey=(), **sheet):
    """Hover over the site. Yields each frame's delay, landmarks, and true and seen directions."""
    sheet = CameraSheet(**{**EXACT, "surveys": [{**EXACT_SURVEY, **dict(survey)}], **sheet})
    camera = LandmarkCamera(sheet, World(SCENARIO, None, None, None, seed, "camera"))
    scene = Scene(Bus(SCENARIO.vehicle, ()))
    catalogue, place = Catalogue(sheet, FRAME), FRAME.point_fixed(np.array([0, 0, height]))
    for stamp in range(0, seconds * 10**9, 200_000_000):
        turn, zero = SCENARIO.planet.fixed_to_inertial(stamp / 1e9), np.zeros(3)
        pose = turn @ place, zero, mat2quat(turn @ axes), zero
        truth = Truth(stamp, *pose, 8e3, 9e2, height, 0.0, 0, 0.2, zero, zero)
        scene.write_truth(truth)
        scene.sample.write(None)
        camera.stage.run(scene)
        if scene.record.sample.present:
            frame = scene.sample.read()
            lines = (catalogue.positions(frame.landmarks, None) - place) @ axes
            lines /= np.linalg.norm(lines, axis=1)[:, None]
            yield stamp - frame.stamp_ns, frame.landmarks, lines, frame.directions_body


def errors_deg(frames):
    return np.degrees(np.concatenate([np.linalg.norm(f[3] - f[2], axis=1) for f in frames]))


def test_frames_arrive_late_and_point_at_landmarks_in_view():
    frames = list(watch())
    assert len(frames) == 100
    assert errors_deg(frames).max() < 1e-6
    for delay, landmarks, _, seen in frames:
        assert delay == 400_000_000
        assert len(set(landmarks)) == len(landmarks) == 12
        assert (-seen[:, 0] >= math.cos(math.radians(30)) - 1e-9).all()


def test_the_head_that_faces_down_is_used_and_dust_or_sky_blind_it():
    level = FRAME.axes_fixed.T
    assert all((frame[3][:, 2] < -0.86).all() for frame in list(watch(axes=level, seconds=3)))
    assert len(list(watch(axes=level, seconds=3))) == 3
    assert not list(watch(axes=level, seconds=3, boresights=[(0, 0, 1)]))
    assert not list(watch(height=49.0, seconds=3))


def test_noise_and_false_matches_have_their_stated_sizes():
    errors = errors_deg(watch(seconds=300, noise_deg=0.06, false_match_share=0.05))
    false = errors > 0.3
    assert false.mean() == pytest.approx(0.05, abs=0.012)
    assert errors.max() < 3.3
    assert np.sqrt(np.mean(errors[~false] ** 2) / 2) == pytest.approx(0.06, rel=0.05)


def ground_errors(frames, height=200.0):
    offsets = defaultdict(list)
    for _, landmarks, listed, seen in frames:
        shifts = height * (seen[:, 1:] / -seen[:, :1] - listed[:, 1:] / -listed[:, :1])
        for landmark, shift in zip(landmarks, shifts, strict=True):
            offsets[landmark].append(shift)
    return list(offsets.values())


def test_a_landmark_keeps_its_error_from_frame_to_frame():
    offsets = ground_errors(watch(survey={"error_m": 0.5}))
    assert max(map(len, offsets)) > 3
    assert max(np.ptp(repeats, axis=0).max() for repeats in offsets) < 1e-5
    assert np.std([repeats[0] for repeats in offsets]) == pytest.approx(0.5, rel=0.1)


def test_a_survey_is_shifted_as_a_whole():
    ties = []
    for seed in range(60):
        frames = watch(seconds=2, seed=seed, survey={"tie_error_m": 2}, field_of_view_deg=10)
        offsets = np.concatenate(ground_errors(frames))
        assert np.ptp(offsets, axis=0).max() < 1.5  # what its vertical part does off the axis
        ties.append(offsets.mean(axis=0))
    assert np.std(ties) == pytest.approx(2, rel=0.2)
