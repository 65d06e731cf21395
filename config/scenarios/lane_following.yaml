# The camera car laps the town: it bridges missing markings and stops at the junction.
format: 1
world: ../worlds/town.yaml
duration: 35
vehicles:
  - {name: car, vehicle: lane_car, start: [1.5, -0.2, 0]}
events:
  - {at: 0, vehicle: car, do: follow_lane}
