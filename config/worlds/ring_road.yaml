# A two-lane oval, with a shoulder on each side to park on.
format: 1
roads:
  - {name: ring, closed: true, radius: 1.5, points: [[0, 0], [8, 0], [8, 4], [0, 4]]}
