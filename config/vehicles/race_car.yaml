# A 1:18 car under motion capture. The lengths are assumed, so measure your own.
format: 1
name: race_car
geometry:
  drive: ackermann
  wheelbase: 0.17
  max_steer: 0.5
  max_speed: 1.2
  max_reverse_speed: 0.4
  body: {front: 0.215, rear: 0.045, width: 0.13}
sensors:
  mocap: {}
driver: {kind: ev3, drive: {port: outA, ratio: 0.4}} # geared up to reach its speed
components:
  observer:
  parking:
  road_driver:
  lattice_planner: {min_clearance: 0.25}
  path_follower:
