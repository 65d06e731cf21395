# A two-lane loop with a bend each way, a junction, and a stretch without markings.
format: 1
roads:
  - name: loop
    closed: true
    radius: 1.5
    points: [[0, 0], [10, 0], [10, 5], [5, 3.8], [0, 5]]
    junctions: [17.6]
    missing: [[11.6, 12.4]]
