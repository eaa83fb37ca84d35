# The true state of the centre of mass, once a cycle. Flight software never subscribes to it.

std_msgs/Header header  # stamp: that of the cycle
float64[3] position_inertial_m  # m, planet-centred
float64[3] velocity_inertial_m_s  # m/s
float64[4] q_inertial_body_xyzw  # unit quaternion, scalar last; turns body into inertial axes
float64[3] rate_body_rad_s  # rad/s, of the rigid body
float64 mass_kg  # kg
float64 propellant_kg  # kg left
float64 altitude_m  # m above the true ground
float64 thrust_n  # N of the main engine
uint32 released  # count of payloads gone

# The interval that ends at the stamp, as a perfect IMU would report it.
float64 interval_s  # s
float64[3] mean_rate_body_rad_s  # rad/s
float64[3] specific_force_body_m_s2  # m/s^2
