# Apollo 11's lunar module at the ignition for its descent, in its own axes: X up through the
# engine, Z forward. The figures are NASA's, except for those marked as assumed.
dry_mass_kg: 7016  # all but the usable descent propellant
propellant_kg: 8135
mass_properties:
  - {mass_kg: 15151, inertia_kg_m2: [31835, 35221, 35076], centre_of_mass_m: [4.737, 0.005, 0.020]}
  - {mass_kg: 7327, inertia_kg_m2: [17059, 18801, 21970], centre_of_mass_m: [5.423, 0.010, 0.041]}
cycle_s: 0.1  # assumed
engine:
  thrust_n: 43900
  isp_s: 305
  min_throttle: 0.1064  # 4,670 N
  forbidden_throttle: [0.6703, 1]  # above 29,425 N it runs only at its fixed point
  isp_at_min_throttle_s: 292  # which gives the published 294 s at a hover
  position_m: [3.91, 0, 0]  # assumed
  gimbal: {max_deg: 6, rate_deg_s: 0.2}  # assumed; it only trims
thrusters: {layout: apollo-lm-thrusters.csv, thrust_n: 445, isp_s: 290}  # places and isp assumed
legs:
  radius_m: 4.24
  foot_x_m: 1.85  # assumed
  crush_n: 20000
  second_stage: {from_m: 0.25, crush_n: 42000}  # where it begins is assumed
  stroke_m: 0.81
tanks:  # assumed: spheres of the volume of the real tanks, with the oxidiser on Z
  - {position_m: [4.06, 0, 1.37], radius_m: 0.77, share: 0.307}
  - {position_m: [4.06, 0, -1.37], radius_m: 0.77, share: 0.307}
  - {position_m: [4.06, 1.37, 0], radius_m: 0.77, share: 0.193}
  - {position_m: [4.06, -1.37, 0], radius_m: 0.77, share: 0.193}
