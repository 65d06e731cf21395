# It swerves round a box, finds the road walled off, parks, and drives on once the wall is gone.
format: 1
world: ../worlds/ring_road.yaml
duration: 80
vehicles:
  - {name: truck, vehicle: semi_trailer, start: [1.5, -0.2, 0]}
props:
  - {name: box, pose: [5.0, -0.2, 0], size: [0.3, 0.25], at: 1}
  - {name: wall, pose: [3.5, 4.0, 0], size: [0.1, 0.8], for: 50}
events:
  - {at: 0, vehicle: truck, do: follow_lane}
