format: 1
world: ../worlds/yard.yaml
duration: 180
vehicles:
  - {name: robot, vehicle: turtlebot, start: [1.0, 1.5, 3.0]}
events:
  - {at: 0, vehicle: robot, do: go_to, pose: [4.5, 3.5, 0]}
  - {at: 40, vehicle: robot, do: park_bay}
