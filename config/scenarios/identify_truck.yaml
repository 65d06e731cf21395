# For `minifleet identify`: room for the truck to circle to its left.
# In simulation the truck is not what its file says.
format: 1
world: ../worlds/wall.yaml
duration: 120
vehicles:
  - name: truck
    vehicle: lego_truck
    start: [1.5, 1.0, 0.0]
    really:
      geometry: {wheelbase: 0.22}
      steering: {bias: 0.03, lag: 0.14}
