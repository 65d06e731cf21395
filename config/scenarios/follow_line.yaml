# A rover laps a random track, and waits for a box that stands in its way for a while.
format: 1
world: ../worlds/tape_track.yaml
duration: 50
vehicles:
  - {name: rover, vehicle: ev3_rover, start: [0, 0, 0], with: {sensors: {mocap: null}}}
events:
  - {at: 0, vehicle: rover, do: follow_line}
  - {at: 1, vehicle: rover, fault: obstacle, for: 5}
