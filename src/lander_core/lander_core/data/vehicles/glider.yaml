# A small lifting vehicle with the masses, engine and aerodynamics of the published burn.
# The inertia (a cylinder 0.6 m wide and 1.6 m long) and the thrusters are assumed.
dry_mass_kg: 85
propellant_kg: 65
mass_properties:
  - {mass_kg: 150, inertia_kg_m2: [6.75, 35.4, 35.4]}
  - {mass_kg: 85, inertia_kg_m2: [3.8, 25, 25]}
engine: {thrust_n: 9810, isp_s: 300.1025, lag_s: 0.1, position_m: [-0.5, 0, 0]}
thrusters: {layout: glider-thrusters.csv, thrust_n: 50, isp_s: 290}
aerodynamics: {ballistic_coefficient_kg_m2: 1000, lift_to_drag: 1.5}
