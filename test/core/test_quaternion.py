import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from transforms3d import euler, quaternions

from lander_core.maths import quaternion
from lander_core.maths.vector import invert_symmetric

components = st.floats(-1, 1)
vectors = st.tuples(components, components, components)


def units(size):
    sized = st.tuples(*[components] * size).filter(lambda v: np.linalg.norm(v) > 1e-3)
    return sized.map(lambda v: tuple(np.divide(v, np.linalg.norm(v)).tolist()))


@given(units(4), units(4), vectors)
def test_algebra_matches_transforms3d(p, q, v):
    np.testing.assert_allclose(quaternion.multiply(p, q), quaternions.qmult(p, q), atol=1e-14)
    matrix = quaternions.quat2mat(q)
    np.testing.assert_allclose(quaternion.to_matrix(q), matrix, atol=1e-14)
    np.testing.assert_allclose(quaternion.rotate(q, v), matrix @ v, atol=1e-14)
    np.testing.assert_allclose(quaternion.rotate_back(q, v), matrix.T @ v, atol=1e-14)


@given(vectors, st.sampled_from([1e-12, 1e-7, 1.0, 1.8]), st.sampled_from([1.0, -1.0]))
def test_rotation_vectors_match_scipy_and_take_the_short_way(v, size, sign):
    rotation = tuple(size * x for x in v)
    q = quaternion.from_rotation_vector(rotation)
    np.testing.assert_allclose(q, np.roll(Rotation.from_rotvec(rotation).as_quat(), 1), atol=1e-14)
    back = quaternion.to_rotation_vector(tuple(sign * x for x in q))
    np.testing.assert_allclose(back, rotation, atol=1e-13 * size)


@given(units(3), units(3), st.booleans())
def test_shortest_arc_turns_by_the_angle_between(start, end, opposite):
    end = tuple(-x for x in start) if opposite else end
    q = quaternion.shortest_arc(start, end)
    np.testing.assert_allclose(quaternions.quat2mat(q) @ start, end, atol=1e-7)
    between = np.arctan2(np.linalg.norm(np.cross(start, end)), np.dot(start, end))
    assert abs(np.linalg.norm(quaternion.to_rotation_vector(q)) - between) < 1e-7


@given(st.floats(-4, 4), st.floats(-1.6, 1.6))
def test_positive_pitch_is_upwards(yaw, pitch):
    matrix = quaternions.quat2mat(quaternion.from_yaw_pitch(yaw, pitch))
    np.testing.assert_allclose(matrix, euler.euler2mat(yaw, -pitch, 0, "rzyx"), atol=1e-14)
    assert abs(matrix[2, 0] - np.sin(pitch)) < 1e-14


def test_symmetric_inverse_matches_numpy():
    matrix = ((4.0, 1.0, -0.5), (1.0, 3.0, 0.2), (-0.5, 0.2, 5.0))
    np.testing.assert_allclose(invert_symmetric(matrix), np.linalg.inv(matrix))
