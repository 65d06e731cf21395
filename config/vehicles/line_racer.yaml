# An Arduino line follower with two infrared sensors, no encoders and no motion capture.
# The lengths, the lag and the grip are assumed, so measure your own.
format: 1
name: line_racer
geometry:
  drive: differential
  track_width: 0.15
  max_speed: 1.9
  max_reverse_speed: 0.5
  body: {front: 0.12, rear: 0.06, width: 0.18}
motors: {top_speed: 1.9, dead_band: 0.05, grip: 4.0} # 557 rpm at 12 V, on 65 mm wheels
battery: {full: 12.0, low: 10.5, empty: 9.6}
sensors:
  rate: 50
  line: {positions: [[0.11, 0.008], [0.11, -0.008]], radius: 0.01}
driver: {kind: arduino}
components:
  line_follower:
    law: pid
    speed: 0.45 # also of the learning lap
    acceleration: 1.0
    pid: {kp: 80, ki: 60, kd: 9} # soft enough for a link with 30 ms of delay each way
    bang_bang: {curvature: 6, max_speed: 0.15}
  racer:
