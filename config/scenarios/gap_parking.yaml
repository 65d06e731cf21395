# The camera car passes a gap of 0.5 m, parks in one of 0.7 m, and resumes.
format: 1
world: ../worlds/ring_road.yaml
duration: 40
vehicles:
  - {name: car, vehicle: lane_car, start: [1.5, -0.2, 0]}
props:
  - {name: first, pose: [2.5, -0.56, 0], size: [0.4, 0.2]}
  - {name: second, pose: [3.4, -0.56, 0], size: [0.4, 0.2]}
  - {name: third, pose: [4.5, -0.56, 0], size: [0.4, 0.2]}
events:
  - {at: 0, vehicle: car, do: park_parallel}
  - {at: 26, vehicle: car, do: follow_lane}
