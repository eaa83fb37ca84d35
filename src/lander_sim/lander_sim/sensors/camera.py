"""A camera and its landmark matcher, modelled by their output. No image is rendered or matched."""

import math
from typing import NamedTuple

import numpy as np

from lander_core.assembly.flight_software import site_frame
from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.landmarks import (
    MAX_LANDMARKS,
    MAX_SURVEYS,
    CameraSheet,
    Catalogue,
    landmark_near,
    on_sphere,
)
from lander_core.maths.ground import sphere_range
from lander_core.maths.quaternion import (
    Quat,
    from_rotation_vector,
    multiply,
    quat,
    rotate,
    rotate_back,
    shortest_arc,
)
from lander_core.maths.streams import Draws, Gaussians, draw
from lander_core.maths.vector import (
    UNIT_X,
    Vec,
    add,
    add_scaled,
    apply_transposed,
    dot,
    mat,
    norm,
    put,
    scale,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_core.samples import BearingsSample
from lander_core.truth import World
from lander_models.placement import lever_arm, steepest
from lander_sim.sensors.mounting import true_placement

_LOOKS_A_LANDMARK = 3  # places searched for each landmark that a frame may report
_ENOUGH_LANDMARKS = 4  # with fewer, a coarser survey is tried
_FRAME = layout(
    stamp_ns=np.int64,
    count=np.int64,
    landmarks=(np.int64, (MAX_LANDMARKS,)),
    directions=(float, (MAX_LANDMARKS, 3)),
)


class _Pose(NamedTuple):
    """Of the head that takes a frame, in planet-fixed axes."""

    position: Vec
    q_fixed_bench: Quat
    boresight: Vec


class LandmarkCamera:
    """Bearings to catalogued landmarks, with noise, map errors, false matches and latency."""

    Params = CameraSheet
    sample_type = BearingsSample

    def __init__(self, sheet: CameraSheet, world: World) -> None:
        scenario, surveys = world.scenario, sheet.surveys
        self._catalogue = Catalogue(sheet, site_frame(scenario))
        random = world.random("surveys")
        ties = [random.normal(0.0, survey.tie_error_m, 3) for survey in surveys]
        sigmas = [(survey.error_m, survey.error_m, survey.height_error_m) for survey in surveys]
        self._unit_errors = random.standard_normal((len(self._catalogue), 3))
        self._boresights = np.array(sheet.boresights)
        self._looks = np.empty((_LOOKS_A_LANDMARK * sheet.max_landmarks, 3))
        longest_queue = sheet.latency_s / max(sheet.period_s, scenario.vehicle.cycle_s)
        self._in_work = np.zeros(math.ceil(longest_queue) + 2, _FRAME)
        self._uniform = Draws(world.random().random, width=3)
        self._gaussian = Gaussians(world.random("noise"), width=2)
        state = record(
            place=true_placement(sheet, world, sheet.misalignment_deg),
            boresights=reference(self._boresights),
            half_field=math.radians(sheet.field_of_view_deg) / 2.0,
            least_cosine=math.cos(math.radians(sheet.max_incidence_deg)),
            min_altitude=sheet.min_altitude_m,
            max_landmarks=sheet.max_landmarks,
            noise=math.radians(sheet.noise_deg),
            false_share=sheet.false_match_share,
            window=math.radians(sheet.search_window_deg),
            period_ns=round(sheet.period_s * 1e9),
            latency_ns=round(sheet.latency_s * 1e9),
            rotation_rate=scenario.planet.rotation_rad_s,
            terrain=handle_of(world.terrain),
            catalogue=self._catalogue.handle,
            surveys=len(surveys),
            below=np.resize([float(survey.below_m) for survey in surveys], MAX_SURVEYS),
            # Where each landmark really is, less where it is listed: east, north and up.
            ties=np.resize(ties, (MAX_SURVEYS, 3)),
            sigmas=np.resize(np.array(sigmas, float), (MAX_SURVEYS, 3)),
            unit_errors=reference(self._unit_errors),
            uniform=self._uniform.handle,
            gaussian=self._gaussian.handle,
            looks=reference(self._looks),  # points spread over the ground in view
            trial=blank(_FRAME),
            # A ring of the frames that are being matched.
            in_work=reference(self._in_work),
            taken=0,
            delivered=0,
            next_frame_ns=0,
        )
        self.stage = Stage(_step, state, self._deliver, on=SCENE)

    def _deliver(self, scene: Scene) -> None:
        number = (self.stage.state["delivered"] - 1) % len(self._in_work)
        stamp_ns, count, landmarks, directions = self._in_work.item(number)
        frame = BearingsSample(stamp_ns, landmarks[:count].copy(), directions[:count].copy())
        scene.sample.write(frame)


@kernel
def _step(state: Record, scene: Record) -> int:
    """Take a frame if one is due, and hand over one whose matching has ended."""
    truth, in_work = scene.truth, referred(state.in_work)
    if truth.stamp_ns >= state.next_frame_ns and truth.altitude_m >= state.min_altitude:
        state.next_frame_ns = truth.stamp_ns + state.period_ns
        frame = in_work[state.taken % len(in_work)]
        _take_frame(state, truth, frame)
        state.taken += frame.count > 0
    oldest = in_work[state.delivered % len(in_work)]
    if state.delivered < state.taken and truth.stamp_ns >= oldest.stamp_ns + state.latency_ns:
        state.delivered += 1
        return ATTEND
    return NEXT


@kernel
def _take_frame(state: Record, truth: Record, frame: Record) -> None:
    """Against the finest survey that has enough landmarks in view."""
    pose, looks, seen = _pose(state, truth), referred(state.looks), 0
    ground_radius = norm(vec(truth.position_inertial)) - truth.altitude_m
    for _ in range(len(looks)):
        outward, around, _ = vec(draw(state.uniform))
        ray = _within(pose.boresight, state.half_field, outward, around)
        distance = sphere_range(pose.position, ray, ground_radius)
        if distance < math.inf:
            put(looks[seen], add_scaled(pose.position, ray, distance))
            seen += 1
    frame.count, state.trial.stamp_ns = 0, truth.stamp_ns
    for survey in range(state.surveys - 1, -1, -1):
        if truth.altitude_m <= state.below[survey]:
            state.trial.count = 0
            for n in range(seen):
                _match(state, pose, survey, landmark_near(state.catalogue, survey, vec(looks[n])))
            if state.trial.count > frame.count:
                copy_record(frame, state.trial)
            if frame.count >= min(_ENOUGH_LANDMARKS, state.max_landmarks):
                break


@kernel
def _pose(state: Record, truth: Record) -> _Pose:
    planet_angle = state.rotation_rate * truth.stamp_ns / 1e9
    unspin = from_rotation_vector((0.0, 0.0, -planet_angle))
    q_fixed_body = multiply(unspin, quat(truth.q_inertial_body))
    arm = rotate(q_fixed_body, lever_arm(state.place, truth.mass_kg))
    position = add(turn_about_z(vec(truth.position_inertial), -planet_angle), arm)
    q, heads = multiply(q_fixed_body, quat(state.place.q_body_sensor)), referred(state.boresights)
    head, _ = steepest(heads, rotate_back(q, unit(position)))
    return _Pose(position, q, rotate(q, vec(heads[head])))


@kernel
def _match(state: Record, pose: _Pose, survey: int, landmark: int) -> None:
    """Add a landmark that is new and in view to the trial, where the matcher reports it."""
    frame = state.trial
    if landmark < 0 or frame.count == state.max_landmarks:
        return
    for earlier in range(frame.count):
        if frame.landmarks[earlier] == landmark:
            return
    point = _true_position(state, survey, landmark)
    sight = unit(sub(point, pose.position))
    in_field = dot(sight, pose.boresight) >= math.cos(state.half_field)
    if not (in_field and -dot(sight, unit(point)) >= state.least_cosine):
        return
    chance, outward, around = vec(draw(state.uniform))
    if chance < state.false_share:
        sight = _within(sight, state.window, outward, around)
    noise = draw(state.gaussian)
    sight = _deflect(sight, state.noise * noise[0], state.noise * noise[1])
    frame.landmarks[frame.count] = landmark
    put(frame.directions[frame.count], rotate_back(pose.q_fixed_bench, sight))
    frame.count += 1


@kernel
def _true_position(state: Record, survey: int, landmark: int) -> Vec:
    catalogue = state.catalogue
    listed = on_sphere(catalogue, referred(catalogue.east_north)[landmark])
    listed = scale(listed, 1.0 + ground_height(state.terrain, listed) / catalogue.radius)
    sigma, own = state.sigmas[survey], referred(state.unit_errors)[landmark]
    error = add(vec(state.ties[survey]), (sigma[0] * own[0], sigma[1] * own[1], sigma[2] * own[2]))
    return add(listed, apply_transposed(mat(catalogue.axes), error))


@kernel
def _deflect(direction: Vec, first: float, second: float) -> Vec:
    """Turn a unit vector by these tangents, in two directions across it."""
    return rotate(shortest_arc(UNIT_X, direction), unit((1.0, first, second)))


@kernel
def _within(direction: Vec, half_angle: float, outward: float, around: float) -> Vec:
    """A direction in a cone, evenly spread over its image if the last two are uniform on 0..1."""
    tangent, angle = math.tan(half_angle) * math.sqrt(outward), 2.0 * math.pi * around
    return _deflect(direction, tangent * math.cos(angle), tangent * math.sin(angle))
