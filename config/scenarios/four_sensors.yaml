# Two rovers with four light sensors each, which leaves an EV3 no port for the ultrasonic one.
format: 1
world: ../worlds/tape_lot.yaml
duration: 45
vehicles:
  - name: across
    vehicle: ev3_rover
    start: [0.5, 0, 0]
    with:
      sensors:
        line: {positions: [[0.075, 0.0255], [0.075, 0.0085], [0.075, -0.0085], [0.075, -0.0255]]}
        ranges: []
  - name: along # one behind the other, on the tape's left edge
    vehicle: ev3_rover
    start: [2.7, 2.0, 3.1416]
    with:
      sensors:
        line: {positions: [[0.09, 0.007], [0.075, 0.007], [0.06, 0.007], [0.045, 0.007]]}
        ranges: []
events:
  - {at: 0, vehicle: across, do: follow_line}
  - {at: 0, vehicle: along, do: follow_line}
