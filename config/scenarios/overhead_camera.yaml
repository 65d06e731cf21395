# The truck parks under a webcam, by the printed tags alone.
format: 1
world: ../worlds/small_yard.yaml
duration: 180
mocap:
  kind: tags
  camera_height: 3
  floor_tags: {0: [0.15, 0.15], 1: [2.85, 0.15], 2: [2.85, 1.85], 3: [0.15, 1.85]}
vehicles:
  - name: truck
    vehicle: lego_truck
    start: [1.5, 0.55, 2.9]
    with:
      sensors:
        angles: null
        encoder: null
        mocap:
          bodies:
            - {id: 7, offset: [0.15, 0, 0], height: 0.12}
            - {id: 8, height: 0.2} # on a mast, above the trailer's nose
            - {id: 9, offset: [0.05, 0, 0], height: 0.16}
events:
  - {at: 0, vehicle: truck, do: park_bay}
