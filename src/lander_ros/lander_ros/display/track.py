"""Odometry and the path flown, in the site frame, of the estimate or of the truth."""

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.maths.vector import Array
from lander_ros.display.pace import POSE_PERIOD_S, Due, Pace, Wanted
from lander_ros.display.viewpoint import Moving, Viewpoint
from lander_ros.wire import messages as m
from lander_ros.wire.messages import SITE_FRAME, Message, fixed
from lander_ros.wire.topics import Topic

MAX_PATH_POSES = 64
_FIRST_PATH_PERIOD_S = 10.0
_POSE_BLOCK = np.ix_([0, 1, 2, 6, 7, 8], [0, 1, 2, 6, 7, 8])


class Track:
    def __init__(
        self, site: Viewpoint, frame: str, odometry: Topic, path: Topic, wanted: Wanted
    ) -> None:
        self._site, self._frame, self._wanted = site, frame, wanted
        self._odometry_topic, self._path_topic = odometry, path
        self._pace, self._path_pace = Pace(), Pace()
        self._path_period_s = _FIRST_PATH_PERIOD_S
        self._poses: list[Message] = []
        self._sent_altitude_m = 0.0

    def update(
        self,
        time_s: float,
        state: Moving,
        covariance: Array | None = None,
        rate_variance: float = 0,
    ) -> Due:
        """The covariance is an estimate's."""
        if not self._pace.due(state.stamp_ns, POSE_PERIOD_S):
            return []
        due: Due = []
        if self._wanted(self._odometry_topic):
            odometry = self._odometry(time_s, state, covariance, rate_variance)
            due.append((self._odometry_topic, odometry))
        if grows := self._path_pace.due(state.stamp_ns, self._path_period_s):
            self._poses.append(self._pose(time_s, state))
            if len(self._poses) > MAX_PATH_POSES:  # lose every other pose, and grow half as fast
                self._poses, self._path_period_s = self._poses[::2], 2 * self._path_period_s
        sunk = 1.0 < state.altitude_m < 0.5 * self._sent_altitude_m
        if (grows or sunk) and self._wanted(self._path_topic):
            due += self.path_to(time_s, state)
        return due

    def path_to(self, time_s: float, state: Moving) -> Due:
        """The whole flight so far, up to this state."""
        last, self._sent_altitude_m = self._pose(time_s, state), state.altitude_m
        earlier = [pose for pose in self._poses if pose.header.stamp != last.header.stamp]
        return [(self._path_topic, m.Path(header=last.header, poses=[*earlier, last]))]

    def _pose(self, time_s: float, state: Moving) -> Message:
        pose = m.pose(*self._site.pose(time_s, state.position_inertial, state.q_inertial_body))
        return m.PoseStamped(header=m.header(round(time_s * 1e9), SITE_FRAME), pose=pose)

    def _odometry(
        self, time_s: float, state: Moving, covariance: Array | None, rate_variance: float
    ) -> Message:
        """The pose is in the site frame, and the twist in body axes, as the message defines."""
        planet = self._site.planet
        to_body = quat2mat(state.q_inertial_body.tolist()).T
        of_pose, of_twist = np.zeros((2, 6, 6))
        if covariance is not None:
            to_site = np.zeros((6, 6))
            to_site[:3, :3] = to_site[3:, 3:] = (
                self._site.frame.axes_fixed @ planet.fixed_to_inertial(time_s).T
            )
            of_pose = to_site @ covariance[_POSE_BLOCK] @ to_site.T
            of_twist[:3, :3] = to_body @ covariance[3:6, 3:6] @ to_body.T
            of_twist[3, 3] = of_twist[4, 4] = of_twist[5, 5] = rate_variance
        velocity = planet.ground_velocity(state.position_inertial, state.velocity_inertial)
        rate = state.rate_body - to_body[:, 2] * planet.rotation_rad_s
        stamped = self._pose(time_s, state)
        return m.Odometry(
            header=stamped.header,
            child_frame_id=self._frame,
            pose=m.PoseWithCovariance(pose=stamped.pose, covariance=fixed(of_pose)),
            twist=m.twist(to_body @ velocity, rate, of_twist),
        )
