# An Arduino rover with four fixed wheels, an HC-SR04, slotted encoder discs and an infrared remote.
# The top speed, the lag and the tick are those of FRED. The lengths and the dead band are
# assumed, so measure your own and run `minifleet identify`.
format: 1
name: sonar_rover
geometry:
  drive: differential
  track_width: 0.2 # more than between the wheels, since they skid in a turn
  max_speed: 0.5
  body: {front: 0.13, rear: 0.12, width: 0.15}
motors: {top_speed: 0.715, dead_band: 0.2, lag: 0.123}
sensors:
  encoder: {tick: 0.01021, signed: false} # 20 slots on a 65 mm wheel
  ranges:
    - {name: front, pose: [0.12, 0, 0], max_range: 4.0, rate: 16.7}
  remote: true
driver: {kind: arduino, encoders: 2} # one on each side, to drive straight
components:
  range_observer:
  rover:
