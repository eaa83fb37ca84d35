# A passive body: check case 2 of the NASA Engineering and Safety Center (NASA/TM-2015-218675).
description: A brick tumbles as it falls from 9,144 m above the equator, with no air.
planet: {gm_m3_s2: 3.986004418e14, radius_m: 6378137, rotation_rad_s: 7.292115e-5}
environment:
  gravity: {plugin: j2}
vehicle:
  dry_mass_kg: 2.26796
  mass_properties: [{mass_kg: 2.26796, inertia_kg_m2: [0.002568217, 0.008421011, 0.009754656]}]
start:
  position_m: [6387281, 0, 0]
  velocity_m_s: [0, 465.767876, 0]  # at rest over the ground
  quaternion: [0.70710678, 0, -0.70710678, 0]  # X north, Y east and Z down
  rate_deg_s: [10, 20, 30]
max_duration_s: 30
