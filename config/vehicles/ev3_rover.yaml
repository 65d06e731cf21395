# A LEGO EV3 rover: two light sensors on the tape's edges, and an ultrasonic sensor on a servo.
# The lengths are assumed, so measure your own rover.
format: 1
name: ev3_rover
geometry:
  drive: differential
  track_width: 0.12
  max_speed: 0.4
  max_reverse_speed: 0.2
  body: {front: 0.09, rear: 0.11, width: 0.15}
motors: {top_speed: 0.5} # 170 rpm on 56 mm wheels
sensors:
  rate: 25
  mocap: {} # only parking, routes and go_to need it
  encoder: {}
  line: {positions: [[0.075, 0.0085], [0.075, -0.0085]], radius: 0.009}
  ranges:
    - {name: front, pose: [0.09, 0, 0], cone: 0.6, rate: 25, servo: true}
driver: {kind: ev3}
components:
  line_follower:
    law: fuzzy # or pid, or bang_bang
    speed: 0.25
  platoon:
  router:
  lot_parking:
  navigation: {only_with: mocap}
  lattice_planner: {only_with: mocap}
  path_follower: {only_with: mocap}
