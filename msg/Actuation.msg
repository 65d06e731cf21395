# The arbiter's word on how the vehicle obeys. Each list has a value for two actuators:
# the drive and the steering, or the left and the right wheel.
builtin_interfaces/Time stamp
float64 delay  # s from a command to the motors
float64[] gains
float64[] dead_bands  # m/s of a command that are lost; for the steering, its bias in rad
float64[] lags  # s
string held  # why the collision monitor holds the vehicle back, if it does
