# A tractor and a semi-trailer under motion capture. The lengths are assumed, so measure your own.
format: 1
name: semi_trailer
geometry:
  drive: ackermann
  wheelbase: 0.16
  max_steer: 0.6
  max_speed: 0.6
  max_reverse_speed: 0.2
  body: {front: 0.21, rear: 0.04, width: 0.14}
  trailers:
    - {hitch_offset: -0.02, length: 0.33, max_angle: 1.2, body: {front: 0.36, rear: 0.08, width: 0.14}}
sensors:
  mocap: {}
driver: {kind: ev3, drive: {port: outA, ratio: 0.8}} # geared up to reach its speed
components:
  observer:
  parking:
  road_driver:
  lattice_planner: {min_clearance: 0.25}
  path_follower:
