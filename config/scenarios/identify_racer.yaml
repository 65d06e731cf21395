# For `minifleet identify`: the racer has no sensor of its motion, so it wears markers for the test.
format: 1
world: ../worlds/wall.yaml
duration: 120
vehicles:
  - name: racer
    vehicle: line_racer
    start: [2.0, 2.0, 0.0]
    with:
      sensors: {mocap: {}}
