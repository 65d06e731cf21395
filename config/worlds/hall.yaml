# A hall with two ring roads, a loop of tape inside each, and three loading bays.
format: 1
bounds: [-1, -1, 15, 8]
roads:
  - {name: west, closed: true, radius: 1.5, points: [[0, 0], [6, 0], [6, 4], [0, 4]]}
  - {name: east, closed: true, radius: 1.5, points: [[8, 0], [14, 0], [14, 4], [8, 4]]}
lines:
  - {name: loop, closed: true, radius: 0.45, points: [[1.4, 1.1], [4.6, 1.1], [4.6, 2.9], [1.4, 2.9]]}
  - name: circuit
    closed: true
    radius: 0.4
    points: [[9.3, 1.1], [12.7, 1.1], [12.7, 2.9], [11.2, 2.9], [10.4, 2.3], [9.3, 2.3]]
obstacles:
  - polygon: [[5.0, 7.0], [5.85, 7.0], [5.85, 8.0], [5.0, 8.0]]
  - polygon: [[6.15, 7.0], [6.35, 7.0], [6.35, 8.0], [6.15, 8.0]]
  - polygon: [[6.65, 7.0], [6.85, 7.0], [6.85, 8.0], [6.65, 8.0]]
  - polygon: [[7.15, 7.0], [8.0, 7.0], [8.0, 8.0], [7.15, 8.0]]
spots:
  - {name: bay_1, kind: bay, pose: [6.0, 7.49, -1.570796], size: [0.98, 0.3]}
  - {name: bay_2, kind: bay, pose: [6.5, 7.49, -1.570796], size: [0.98, 0.3]}
  - {name: bay_3, kind: bay, pose: [7.0, 7.49, -1.570796], size: [0.98, 0.3]}
