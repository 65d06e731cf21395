# Three rovers leave the line at once to park, and later all unpark at once.
format: 1
world: ../worlds/tape_lot.yaml
duration: 180
vehicles:
  - {name: rover1, vehicle: ev3_rover, start: [0, 0.6, -1.5708]}
  - {name: rover2, vehicle: ev3_rover, start: [0, 1.3, -1.5708]}
  - {name: rover3, vehicle: ev3_rover, start: [0.8, 2.0, 3.1416]}
events:
  - {at: 0, vehicle: rover1, do: park_bay}
  - {at: 0, vehicle: rover2, do: park_bay}
  - {at: 0, vehicle: rover3, do: park_bay}
  - {at: 60, vehicle: rover1, do: unpark}
  - {at: 60, vehicle: rover2, do: unpark}
  - {at: 60, vehicle: rover3, do: unpark}
