# A 1:10 camera car on the AutoTux STM32 board, without motion capture. The lengths are those of
# a common 1:10 chassis and the speeds are assumed: measure your own.
format: 1
name: lane_car
geometry:
  drive: ackermann
  wheelbase: 0.26
  max_steer: 0.5236
  max_speed: 1.2
  max_reverse_speed: 0.25
  body: {front: 0.33, rear: 0.07, width: 0.19}
motors:
  speed_steps: [-0.25, 0.0, 0.3, 1.2] # reverse, stop, slow and cruise
sensors:
  rate: 20
  camera: {x: 0.2, height: 0.22, pitch: 0.3, horizontal_fov: 1.7, image_size: [320, 240]}
  encoder: {tick: 0.0227, signed: false, scale_error: 0.1}
  ranges: # in the order that the board sends them
    - {name: us_front, pose: [0.33, 0.0, 0.0], max_range: 0.9, cone: 0.8, resolution: 0.01}
    - {name: us_side, pose: [0.25, -0.095, -1.5708], max_range: 0.9, resolution: 0.01}
    - {name: ir_side_front, kind: infrared, pose: [0.31, -0.095, -1.5708], max_range: 0.28, resolution: 0.01}
    - {name: ir_side_rear, kind: infrared, pose: [-0.04, -0.095, -1.5708], max_range: 0.28, resolution: 0.01}
    - {name: ir_rear, kind: infrared, pose: [-0.07, 0.0, 3.1416], max_range: 0.28, resolution: 0.01}
driver: {kind: stm32}
camera: {kind: opencv}
components:
  lane_follower:
