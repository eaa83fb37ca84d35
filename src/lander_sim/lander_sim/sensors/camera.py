"""A camera and its landmark matcher, modelled by their output. No image is rendered or matched."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from lander_core.assembly.flight_software import site_frame
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.landmarks import CameraSheet, Catalogue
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
from lander_core.maths.vector import (
    UNIT_X,
    Array,
    Vec,
    add,
    add_scaled,
    dot,
    norm,
    put,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_core.samples import BearingsSample
from lander_core.truth import Truth, World
from lander_models.placement import lever_arm
from lander_sim.sensors.mounting import true_placement

_LOOKS_A_LANDMARK = 3  # places searched for each landmark that a frame may report
_NEVER_NS = 2**62
_ENOUGH_LANDMARKS = 4  # with fewer, a coarser survey is tried


class LandmarkCamera:
    """Bearings to catalogued landmarks, with noise, map errors, false matches and latency."""

    Params = CameraSheet
    sample_type = BearingsSample

    def __init__(self, sheet: CameraSheet, world: World) -> None:
        self._sheet = sheet
        self._terrain = world.terrain
        self._rotation_rate = world.scenario.planet.rotation_rad_s
        frame = site_frame(world.scenario)
        self._catalogue = Catalogue(sheet, frame)
        self._errors_fixed = _survey_errors(sheet, self._catalogue, world) @ frame.axes_fixed
        self._boresights = np.array(sheet.boresights)
        self._optics = record(
            place=true_placement(sheet, world, sheet.misalignment_deg),
            half_field=math.radians(sheet.field_of_view_deg) / 2.0,
            least_cosine=math.cos(math.radians(sheet.max_incidence_deg)),
            noise=math.radians(sheet.noise_deg),
            false_share=sheet.false_match_share,
            window=math.radians(sheet.search_window_deg),
            # Of the frame being taken, in planet-fixed axes.
            position=np.zeros(3),
            q_fixed_bench=np.zeros(4),
            boresight=np.zeros(3),
        )
        self._random = world.random()
        self._period_ns, self._latency_ns = (
            round(sheet.period_s * 1e9),
            round(sheet.latency_s * 1e9),
        )
        self._next_frame_ns = 0
        self._in_work: deque[BearingsSample] = deque()
        state = record(
            next_frame_ns=0, next_delivery_ns=_NEVER_NS, min_altitude=sheet.min_altitude_m
        )
        self.stage = Stage(_await_work, state, self._attend, on=SCENE)

    def _attend(self, scene: Scene) -> None:
        scene.sample.write(self.work(scene.read_truth()))
        state, waiting = self.stage.state, self._in_work
        state["next_frame_ns"] = self._next_frame_ns
        state["next_delivery_ns"] = waiting[0].stamp_ns + self._latency_ns if waiting else _NEVER_NS

    def work(self, truth: Truth) -> BearingsSample | None:
        """Take a frame if one is due, and hand over one whose matching has ended."""
        if truth.stamp_ns >= self._next_frame_ns and truth.altitude_m >= self._sheet.min_altitude_m:
            self._next_frame_ns = truth.stamp_ns + self._period_ns
            if frame := self._take_frame(truth):
                self._in_work.append(frame)
        if self._in_work and truth.stamp_ns >= self._in_work[0].stamp_ns + self._latency_ns:
            return self._in_work.popleft()
        return None

    def _take_frame(self, truth: Truth) -> BearingsSample | None:
        sheet, random = self._sheet, self._random
        ground = _look(
            self._optics,
            self._boresights,
            truth.position_inertial,
            truth.q_inertial_body,
            self._rotation_rate * truth.stamp_ns / 1e9,
            truth.altitude_m,
            truth.mass_kg,
            random.random((_LOOKS_A_LANDMARK * sheet.max_landmarks, 2)),
        )
        best = None
        for index in reversed(range(len(sheet.surveys))):
            if truth.altitude_m > sheet.surveys[index].below_m:
                continue
            near = self._catalogue.near(index, ground)
            positions = self._catalogue.positions(near, self._terrain) + self._errors_fixed[near]
            landmarks, directions = _bearings(
                self._optics,
                near,
                positions,
                random.standard_normal((sheet.max_landmarks, 2)),
                random.random((sheet.max_landmarks, 3)),
            )
            if len(landmarks) > (len(best.landmarks) if best else 0):
                best = BearingsSample(truth.stamp_ns, landmarks, directions)
            if len(landmarks) >= min(_ENOUGH_LANDMARKS, sheet.max_landmarks):
                break
        return best


@kernel
def _await_work(state: Record, scene: Record) -> int:
    truth = scene.truth
    frame_due = truth.stamp_ns >= state.next_frame_ns and truth.altitude_m >= state.min_altitude
    return ATTEND if frame_due or truth.stamp_ns >= state.next_delivery_ns else NEXT


def _survey_errors(sheet: CameraSheet, catalogue: Catalogue, world: World) -> Array:
    """Where each landmark really is, less where it is listed: east, north and up at the site."""
    random = world.random("surveys")
    sigmas = np.array([(s.error_m, s.error_m, s.height_error_m) for s in sheet.surveys])
    ties = np.array([random.normal(0.0, s.tie_error_m, 3) for s in sheet.surveys])
    survey = catalogue.survey_of(np.arange(len(catalogue)))
    return np.asarray(ties[survey] + sigmas[survey] * random.standard_normal((len(survey), 3)))


@kernel
def _deflect(direction: Vec, first: float, second: float) -> Vec:
    """Turn a unit vector by these tangents, in two directions across it."""
    return rotate(shortest_arc(UNIT_X, direction), unit((1.0, first, second)))


@kernel
def _within(direction: Vec, half_angle: float, outward: float, around: float) -> Vec:
    """A direction in a cone, evenly spread over its image if the last two are uniform on 0..1."""
    tangent, angle = math.tan(half_angle) * math.sqrt(outward), 2.0 * math.pi * around
    return _deflect(direction, tangent * math.cos(angle), tangent * math.sin(angle))


@kernel
def _look(
    optics: Record,
    boresights: Array,
    position_inertial: Array,
    q_inertial_body: Array,
    planet_angle: float,
    altitude: float,
    mass: float,
    uniform: Array,
) -> Array:
    """Pose the camera, and return points spread over the ground that it sees."""
    q_fixed_body = multiply(from_rotation_vector((0.0, 0.0, -planet_angle)), quat(q_inertial_body))
    arm = rotate(q_fixed_body, lever_arm(optics.place, mass))
    position = add(turn_about_z(vec(position_inertial), -planet_angle), arm)
    q: Quat = multiply(q_fixed_body, quat(optics.place.q_body_sensor))
    boresight = rotate(q, vec(boresights[0]))
    for n in range(1, len(boresights)):
        other = rotate(q, vec(boresights[n]))
        if dot(other, position) < dot(boresight, position):
            boresight = other
    put(optics.position, position)
    put(optics.q_fixed_bench, q)
    put(optics.boresight, boresight)

    points, count = np.empty((len(uniform), 3)), 0
    for k in range(len(uniform)):
        ray = _within(boresight, optics.half_field, uniform[k, 0], uniform[k, 1])
        distance = sphere_range(position, ray, norm(vec(position_inertial)) - altitude)
        if distance < math.inf:
            put(points[count], add_scaled(position, ray, distance))
            count += 1
    return points[:count]


@kernel
def _bearings(
    optics: Record, near: NDArray[np.int64], positions: Array, normal: Array, uniform: Array
) -> tuple[NDArray[np.int64], Array]:
    """The first distinct landmarks that are in view, and where the matcher reports them."""
    landmarks, directions = np.empty(len(normal), np.int64), np.empty((len(normal), 3))
    count = 0
    for k in range(len(near)):
        point = vec(positions[k])
        sight = unit(sub(point, vec(optics.position)))
        usable = (
            count < len(landmarks)
            and dot(sight, vec(optics.boresight)) >= math.cos(optics.half_field)
            and -dot(sight, unit(point)) >= optics.least_cosine
        )
        for earlier in range(count):
            usable = usable and landmarks[earlier] != near[k]
        if not usable:
            continue
        if uniform[count, 0] < optics.false_share:
            sight = _within(sight, optics.window, uniform[count, 1], uniform[count, 2])
        sight = _deflect(sight, optics.noise * normal[count, 0], optics.noise * normal[count, 1])
        landmarks[count] = near[k]
        put(directions[count], rotate_back(quat(optics.q_fixed_bench), sight))
        count += 1
    return landmarks[:count], directions[:count]
