# The reference lunar lander: 15,060 kg in orbit.
dry_mass_kg: 7100
propellant_kg: 7960
mass_properties:
  - {mass_kg: 15000, inertia_kg_m2: [29963, 28740, 28740], centre_of_mass_m: [-0.456, 0, 0]}
  - {mass_kg: 7400, inertia_kg_m2: [13357, 16545, 16545], centre_of_mass_m: [0, 0, 0]}
engine: {thrust_n: 54180, isp_s: 308.8, min_throttle: 0.133, lag_s: 0.1, position_m: [-2, 0, 0]}
thrusters: {layout: lander-thrusters.csv, thrust_n: 248, isp_s: 290}
