# A 3 x 2 m floor, small enough for one webcam, with a loading bay in its east wall.
format: 1
bounds: [0, 0, 3, 2]
obstacles:
  - polygon: [[2.5, 0.6], [3.0, 0.6], [3.0, 0.84], [2.5, 0.84]]
  - polygon: [[2.5, 1.16], [3.0, 1.16], [3.0, 1.4], [2.5, 1.4]]
spots:
  - {name: bay, kind: bay, pose: [2.49, 1.0, 3.141593], size: [0.98, 0.3]}
