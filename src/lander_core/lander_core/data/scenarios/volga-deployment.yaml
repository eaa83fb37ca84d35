# Written by `lander design deployment`. Planned: 42.86 h, 889.11 kg of propellant.
format: 1
name: volga-deployment
description: Space 4 satellites evenly round one orbit, by inner ellipses.

planet: {gm_m3_s2: 3.986004418e+14, radius_m: 6371000, rotation_rad_s: 7.292115e-05}
vehicle:
  extends: volga
  dry_mass_kg: 2600  # with the payload that stays attached
  propellant_kg: 900
  payloads: {count: 4, mass_kg: 500}
  engine: {thrust_n: 2943, isp_s: 307}
  thrusters: {thrust_n: 50}
start:  # at the parking orbit's perigee and ascending node
  altitude_m: 200000
  speed_m_s: 7872.1166
  heading_deg: -7.4

sensors:
  imu: {plugin: imu}
  star_tracker: {plugin: star_tracker, period_s: 5}
  satellite_navigation: {plugin: satellite_navigation, period_s: 5}
navigation:
  plugin: aided
  position_sigma_m: 300
  velocity_sigma_m_s: 0.3
  attitude_sigma_deg: 0.1
  thrust_scale_sigma: 0.02
  mascon_sigma_m_s2: 1.0e-5  # of the gravity that the on-board map lacks

phases:
  - name: insertion
    guidance:
      plugin: orbit_burn
      at_s: 2738.72
      impulse_m_s: 82.7305
      attitude_deg: [0, 0]
      correction:
        apsis: apogee
        period_s: 5477.4322
        radius_m: 6861000.0
        period_gain_m_s2: -0.479064
        radius_gain_per_s: 1.21904e-05
  - name: release-1
    guidance: {plugin: release, at_s: 3638.72, attitude_deg: [90, 0]}
  - name: entry-1
    guidance: {plugin: orbit_burn, at_s: 4538.72, impulse_m_s: -72.5959, attitude_deg: [180, 0]}
  - name: return-1
    guidance:
      plugin: orbit_burn
      at_s: 54026.75
      impulse_m_s: 72.5959
      attitude_deg: [0, 0]
      correction:
        apsis: apogee
        period_s: 5498.6700
        radius_m: 6861000.0
        period_gain_m_s2: -0.475345
        radius_gain_per_s: 1.06827e-05
  - name: release-2
    guidance: {plugin: release, at_s: 54926.75, attitude_deg: [90, 0]}
  - name: entry-2
    guidance: {plugin: orbit_burn, at_s: 55826.75, impulse_m_s: -81.9644, attitude_deg: [180, 0]}
  - name: return-2
    guidance:
      plugin: orbit_burn
      at_s: 99659.00
      impulse_m_s: 81.9644
      attitude_deg: [0, 0]
      correction:
        apsis: apogee
        period_s: 5479.0318
        radius_m: 6861000.0
        period_gain_m_s2: -0.478782
        radius_gain_per_s: 1.20763e-05
  - name: release-3
    guidance: {plugin: release, at_s: 100559.00, attitude_deg: [90, 0]}
  - name: entry-3
    guidance: {plugin: orbit_burn, at_s: 101459.00, impulse_m_s: -81.9644, attitude_deg: [180, 0]}
  - name: return-3
    guidance:
      plugin: orbit_burn
      at_s: 145291.26
      impulse_m_s: 81.9644
      attitude_deg: [0, 0]
      correction:
        apsis: apogee
        period_s: 5479.0318
        radius_m: 6861000.0
        period_gain_m_s2: -0.478782
        radius_gain_per_s: 1.20763e-05
  - name: release-4
    guidance: {plugin: release, at_s: 146191.26, attitude_deg: [90, 0]}
  - name: disposal
    guidance: {plugin: orbit_burn, at_s: 154291.26, impulse_m_s: -127.3142, attitude_deg: [180, 0]}

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: deployment, radius_m: 6861000, max_disposal_perigee_m: 75000}
max_duration_s: 161491

errors: {thrust_noise_sigma: 0.003, thruster_scale_sigma: 0.02}
dispersions:
  errors.position_m: {normal: {sigma: 300}}
  errors.velocity_m_s: {normal: {sigma: 0.3}}
  errors.attitude_deg: {normal: {sigma: 0.1}}
  errors.thrust_scale: {normal: {sigma: 0.02}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
