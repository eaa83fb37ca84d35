# At rest 20 m over the site. Its one phase is flown only if no guidance node replaces Lander's.
extends: powered-descent
name: drop
vehicle: {propellant_kg: 900}
start: {altitude_m: 20, speed_m_s: 0, speed_frame: ground, uprange_m: 0, attitude_deg: [0, 90, 0]}
phases: [{name: descent, guidance: {plugin: descend, altitude_m: 0}}]
dispersions: {errors.position_m: null}
