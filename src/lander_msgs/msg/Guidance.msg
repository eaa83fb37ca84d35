# Guidance to control and the simulator, once a cycle: the demand, and where the mission stands.

uint8 RUNNING=0
uint8 FINISHED=1
uint8 ABORTED=2

std_msgs/Header header  # stamp: that of the cycle
string phase  # name of the active phase
uint8 status  # one of the constants above
bool saturated  # the demand lies outside the engine's range

float64 thrust_n  # N of the main engine; 0 is off
float64 cutoff_s 1000000000.0  # s into the cycle at which the engine shuts; beyond its end for never
float64[4] q_inertial_body_xyzw [0.0, 0.0, 0.0, 1.0]  # target attitude: unit quaternion, scalar last
float64[3] rate_body_rad_s  # rad/s of the target, in its own axes
float64[3] angular_acceleration_body_rad_s2  # rad/s^2 of the target, in its own axes
bool hold_attitude true  # false lets the vehicle drift with its thrusters shut
bool has_delta_v  # whether the next field is a demand
float64[3] delta_v_inertial_m_s  # m/s that the thrusters still owe
bool axial_only  # make that change along body X alone
float64 cycle_s  # s wanted until the next cycle, in a drift with the engine off; 0 for the vehicle's own
bool release  # let one payload go
string trigger  # name of a sensor that is to sample on request
float64 time_to_go_s  # s; for display
bool phase_done  # this is the last cycle of the phase
string warning  # for the summary
string abort_reason  # why the flight cannot go on

float64[3] site_fixed_m  # m, planet-fixed: where to land; zeros for the scenario's site
bool site_chosen  # the active law chose the site in this cycle
int64 site_sighted_ns -1  # ns; stamp of the scan in which it was picked, or -1 for a point on the map
float64[3] site_sighting_body_m  # m; the site as that scan saw it
