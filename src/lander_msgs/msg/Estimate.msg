# Navigation to guidance and control, once a cycle.
# Inertial axes are planet-centred. Body +X is the thrust axis.

std_msgs/Header header  # stamp: that of the cycle
float64 time_s  # s; the time for which the estimate holds
float64[3] position_inertial_m  # m
float64[3] velocity_inertial_m_s  # m/s
float64[4] q_inertial_body_xyzw [0.0, 0.0, 0.0, 1.0]  # unit quaternion, scalar last; turns body into inertial axes
float64[3] rate_body_rad_s  # rad/s, of the rigid body
float64 mass_kg  # kg
float64 altitude_m  # m above the ground that lies below

# What the IMU measured over the last interval, less its estimated errors. NaN without a sample.
float64[3] mean_rate_body_rad_s  # rad/s
float64[3] specific_force_body_m_s2  # m/s^2

float64[81] covariance  # row-major; errors in position (m), velocity (m/s), attitude (rad), inertial axes
float64[3] thrust_gain_body [1.0, 0.0, 0.0]  # N of engine force for each N asked; (1, 0, 0) when aligned and exact
float64[3] gravity_anomaly_inertial_m_s2  # m/s^2 beyond the point mass
uint32 released  # count of payloads gone
string[] gated  # sensors whose sample the filter refused in this cycle

# Counts since the start of the flight, one for each name in sensors.
string[] sensors
uint32[] invalid_counts  # samples not finite, or with a repeated or backward stamp
uint32[] gated_counts  # samples too far from the filter's prediction
uint32[] missed_counts  # cycles in which a sample was overdue

# A lidar scan handed on to guidance. Most cycles have none, and then scan_rows is 0.
int64 scan_stamp_ns  # ns
uint32 scan_rows  # count
uint32 scan_columns  # count
float32[] scan_points_body_m  # m; x, y and z of each cell, row by row; NaN without a return
