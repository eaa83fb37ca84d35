# The reference lander, with nothing to fly it.
vehicle: lander
start: {altitude_m: 15000, speed_m_s: 1692.338, attitude_deg: [180, 0, 0]}
