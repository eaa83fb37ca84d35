# An upper stage with the Volga's published masses, carrying four satellites.
# The engine, the inertia (a cylinder 2.4 m wide and 4 m long) and the thrusters are assumed.
dry_mass_kg: 2600  # the stage's 840 kg, and the payload that stays attached
propellant_kg: 900
payloads: {count: 4, mass_kg: 500}
mass_properties:
  - {mass_kg: 5500, inertia_kg_m2: [3960, 9350, 9350]}
  - {mass_kg: 2750, inertia_kg_m2: [1980, 4675, 4675]}
engine: {thrust_n: 2943, isp_s: 307, lag_s: 0.1, position_m: [-1.2, 0, 0]}
thrusters: {layout: volga-thrusters.csv, thrust_n: 50, isp_s: 290}
