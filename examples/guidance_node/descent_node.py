#!/usr/bin/env python3
"""A guidance node of your own: it comes straight down on the Moon, ever more slowly."""

import numpy as np
import rclpy
from scipy.spatial.transform import Rotation

from lander_msgs.msg import Estimate, Guidance

GRAVITY_M_S2, SPIN_RAD_S = 1.62, np.array([0.0, 0.0, 2.6617e-6])


def answer(estimate: Estimate) -> None:
    position = estimate.position_inertial_m
    up = position / np.linalg.norm(position)
    velocity = estimate.velocity_inertial_m_s - np.cross(SPIN_RAD_S, position)
    climb, wanted_climb = velocity @ up, -0.6 - 0.1 * estimate.altitude_m
    push = (GRAVITY_M_S2 + 0.3 * (wanted_climb - climb)) * up - 0.1 * (velocity - climb * up)

    attitude = Rotation.from_quat(estimate.q_inertial_body_xyzw)
    turn, _ = Rotation.align_vectors([push], [attitude.apply(estimate.thrust_gain_body)])
    guidance = Guidance(header=estimate.header, phase="descent")  # the same stamp, in answer
    guidance.q_inertial_body_xyzw = (turn * attitude).as_quat()
    guidance.thrust_n = estimate.mass_kg * float(np.linalg.norm(push))
    publisher.publish(guidance)


rclpy.init()
node = rclpy.create_node("descent")
node.create_subscription(Estimate, "estimate", answer, 10)  # subscribe before you advertise
publisher = node.create_publisher(Guidance, "guidance", 10)
while rclpy.ok():
    rclpy.spin_once(node, timeout_sec=0.1)  # `rclpy.spin` can sleep through a `kill`
