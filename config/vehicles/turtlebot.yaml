# A differential robot of the size of a TurtleBot3 Burger.
# The body is assumed to be a rectangle, so measure your own robot.
format: 1
name: turtlebot
geometry:
  drive: differential
  track_width: 0.16
  max_speed: 0.22
  body: {front: 0.04, rear: 0.1, width: 0.18}
sensors:
  mocap: {}
  encoder: {}
components:
  observer:
  parking:
  lattice_planner:
  path_follower:
