# Six rovers at a gap of 0.2 m. One leaves to park and later joins at the tail; then the leader stops.
format: 1
world: ../worlds/tape_lot.yaml
duration: 120
vehicles:
  - {name: rover1, vehicle: ev3_rover, start: [2.7, 0, 0]}
  - {name: rover2, vehicle: ev3_rover, start: [2.3, 0, 0]}
  - {name: rover3, vehicle: ev3_rover, start: [1.9, 0, 0]}
  - {name: rover4, vehicle: ev3_rover, start: [1.5, 0, 0]}
  - {name: rover5, vehicle: ev3_rover, start: [1.1, 0, 0]}
  - {name: rover6, vehicle: ev3_rover, start: [0.7, 0, 0]}
events:
  - {at: 0, vehicle: rover1, do: follow_line, speed: 0.2}
  - {at: 0, vehicle: rover2, do: platoon, leader: rover1, gap: 0.2}
  - {at: 0, vehicle: rover3, do: platoon, leader: rover2, gap: 0.2}
  - {at: 0, vehicle: rover4, do: platoon, leader: rover3, gap: 0.2}
  - {at: 0, vehicle: rover5, do: platoon, leader: rover4, gap: 0.2}
  - {at: 0, vehicle: rover6, do: platoon, leader: rover5, gap: 0.2}
  - {at: 42, vehicle: rover3, do: park_bay}
  - {at: 58, vehicle: rover3, do: unpark}
  - {at: 82, vehicle: rover3, do: platoon, leader: rover6, gap: 0.2}
  - {at: 112, vehicle: rover1, do: stop}
