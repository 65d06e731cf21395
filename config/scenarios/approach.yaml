# From 2 m to 30 cm before the wall, then back to 40 and to 80 cm.
format: 1
world: ../worlds/wall.yaml
duration: 60
vehicles:
  - {name: rover, vehicle: sonar_rover, start: [1.87, 2.0, 0.0]}
events:
  - {at: 0, vehicle: rover, do: approach, distance: 0.3}
  - {at: 0, vehicle: rover, do: approach, distance: 0.4, wait: true}
  - {at: 0, vehicle: rover, do: approach, distance: 0.8, wait: true}
