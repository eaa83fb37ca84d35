format: 1
name: orel-forward
description: Orel gains 7 m/s forward, 2 to the right and 1 down, without turning.

planet: {gm_m3_s2: 3.986004418e14, radius_m: 6378137, rotation_rad_s: 7.292115e-5}
vehicle: orel
start:
  altitude_m: 400000
  speed_m_s: 7668.558  # circular
  heading_deg: 38.4  # an inclination of 51.6°
  rate_deg_s: [0, 0.06482, 0]  # at rest in the orbital frame

sensors:
  # The accelerometers have been calibrated in free fall: see `calibrate_s` of velocity_change.
  imu: {plugin: imu, accelerometer_bias_ug: 2}
  star_tracker: {plugin: star_tracker}
  satellite_navigation: {plugin: satellite_navigation}
navigation: {plugin: aided}

phases:
  - name: burn
    guidance: {plugin: velocity_change, delta_v_m_s: [7, -2, -1], tolerance_m_s: 0.006}

control:
  attitude: {plugin: phase_plane, curve: holding, half_band_deg_s: 0.12}
  allocator: {plugin: staged, saturation: scale, start_m_s: 0.006}

goal: {plugin: manoeuvre}
max_duration_s: 900

errors: {thruster_scale_sigma: 0.02, thruster_mounting_sigma_deg: 0.3}
dispersions:
  errors.position_m: {normal: {sigma: 10}}
  errors.velocity_m_s: {normal: {sigma: 0.05}}
  errors.attitude_deg: {normal: {sigma: 0.01}}
  errors.centre_of_mass_m: {normal: {sigma: 0.005}}
  errors.bending_frequency_scale: {normal: {sigma: 0.02}}
