# For `minifleet identify`: the rover faces a wall a metre away, with half a metre free behind it.
# In simulation the rover is not what its file says.
format: 1
world: ../worlds/wall.yaml
duration: 120
vehicles:
  - name: rover
    vehicle: sonar_rover
    start: [2.8, 2.0, 0.0]
    really:
      motors: {top_speed: 0.62, lag: 0.15}
