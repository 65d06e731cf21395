# The camera car waits until the other lane is free, passes a box, and then a moving one.
format: 1
world: ../worlds/ring_road.yaml
duration: 30
vehicles:
  - {name: car, vehicle: lane_car, start: [1.5, -0.2, 0]}
props:
  - {name: box, pose: [4.0, -0.2, 0], size: [0.3, 0.2]}
  - {name: in_the_other_lane, pose: [4.2, 0.2, 0], size: [0.4, 0.2], for: 6}
  - {name: slow_car, pose: [6.5, 4.2, 3.1416], size: [0.4, 0.2], at: 14, speed: 0.3, path: [[1.5, 4.2]]}
events:
  - {at: 0, vehicle: car, do: follow_lane}
