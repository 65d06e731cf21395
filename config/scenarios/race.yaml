# The racer learns a random track on its first lap, and races three more.
format: 1
world: ../worlds/tape_track.yaml
duration: 90
vehicles:
  - {name: racer, vehicle: line_racer, start: [0, 0, 0]}
events:
  - {at: 0, vehicle: racer, do: race, laps: 4}
