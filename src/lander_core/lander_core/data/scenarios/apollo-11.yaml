format: 1
name: apollo-11
description: Apollo 11's descent on its own guidance law and targets, with an automatic last descent.

vehicle: apollo-lm
site: {latitude_deg: 0.674, longitude_deg: 23.473, elevation_m: -2000}
start:  # at ignition
  altitude_m: 13231  # 15,231 m above the site
  speed_m_s: 1694.6
  path_angle_deg: -0.02265  # 0.67 m/s down
  heading_deg: 270
  uprange_m: 481500
  attitude_deg: [180, 0, 0]  # engine first

sensors:
  imu: {plugin: imu}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
navigation: {plugin: aided}

# The targets are those loaded into the guidance computer before launch, turned into metres.
phases:
  - name: braking  # its program 63
    guidance:
      plugin: quartic
      position_m: [52.37531, -3254.836]
      velocity_m_s: [-32.271, -0.316992]
      acceleration_m_s2: [0.1902257, -2.775021]
      jerk_m_s3: -0.005738399
      end_s: 62
      trim_s: 26
      <<: &throttle {throttle_up_n: 29425, throttle_down_n: 26620}
    smoothing_s: 60
  - name: approach  # its program 64
    guidance:
      plugin: quartic
      position_m: [33.85871, -8.166811]
      velocity_m_s: [-1.521866, 0.0755904]
      acceleration_m_s2: [-0.07997952, -0.1560576]
      jerk_m_s3: 0.0005509931
      end_s: 12
      <<: *throttle
    smoothing_s: 60
  - name: descent  # in place of the commander
    guidance: {plugin: descend, altitude_m: 0, final_speed_m_s: 0.6, duration_s: 45}
    smoothing_s: 600

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: landing, max_distance_m: 1000}
max_duration_s: 1200

errors: {thrust_noise_sigma: 0.003}
dispersions:
  errors.position_m: {normal: {sigma: 100}}
  errors.velocity_m_s: {normal: {sigma: 0.1}}
  errors.attitude_deg: {normal: {sigma: 0.02}}
  errors.thrust_scale: {normal: {sigma: 0.01}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
  errors.dry_mass_scale: {normal: {sigma: 0.005}}
  errors.isp_scale: {normal: {sigma: 0.005}}
  errors.centre_of_mass_scale: {normal: {sigma: 0.0035}}
