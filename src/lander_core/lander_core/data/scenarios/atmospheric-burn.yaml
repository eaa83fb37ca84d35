format: 1
name: atmospheric-burn
description: Steer and cut off a 15 s burn in the upper atmosphere, at a set speed and path angle.

planet: {gm_m3_s2: 3.986004418e+14, radius_m: 6371000, rotation_rad_s: 7.292115e-5}
environment: {atmosphere: {plugin: exponential}}
maps: {atmosphere: {plugin: exponential}}
vehicle: glider
start:
  altitude_m: 65000  # the published burn starts at 100 km, where the air is too thin to matter
  speed_m_s: 7800
  speed_frame: ground
  path_angle_deg: -4
  attitude_deg: [-57.2, -32.7, 0]  # that of the nominal burn

sensors:
  imu: {plugin: imu}
  satellite_navigation: {plugin: satellite_navigation}
navigation: {plugin: aided}

phases:
  - name: burn
    guidance: {plugin: atmospheric_burn, speed_m_s: 8350, path_angle_deg: -7.6, beta_deg: -45}

control:
  attitude: {plugin: phase_plane, half_band_deg_s: 0.4, braking_deg_s2: 4}  # a light vehicle
  allocator: {plugin: staged}

goal: {plugin: burn, speed_m_s: 8350, path_angle_deg: -7.6}
max_duration_s: 60

errors: {thrust_noise_sigma: 0.003}
dispersions:
  errors.position_m: {normal: {sigma: 100}}
  errors.velocity_m_s: {normal: {sigma: 0.1}}
  errors.attitude_deg: {normal: {sigma: 0.02}}
  errors.thrust_scale: {uniform: {low: -0.05, high: 0.05}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.03}}
  environment.atmosphere.surface_density_kg_m3: {uniform: {low: 1.08, high: 1.62}}
