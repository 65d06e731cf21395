# A loop of tape round a parking lot with four bays. Traffic runs anticlockwise.
format: 1
bounds: [-0.5, -0.5, 3.7, 2.5]
lines:
  - {name: loop, closed: true, radius: 0.45, points: [[0, 0], [3.2, 0], [3.2, 2.0], [0, 2.0]]}
lot:
  aisle: [[0.75, 0], [0.75, 0.6], [2.45, 0.6], [2.45, 0]]
spots:
  - {name: bay_1, kind: bay, pose: [1.15, 0.98, -1.570796], size: [0.28, 0.24]}
  - {name: bay_2, kind: bay, pose: [1.45, 0.98, -1.570796], size: [0.28, 0.24]}
  - {name: bay_3, kind: bay, pose: [1.75, 0.98, -1.570796], size: [0.28, 0.24]}
  - {name: bay_4, kind: bay, pose: [2.05, 0.98, -1.570796], size: [0.28, 0.24]}
