# One sample of the rover's data stream. Without the filter, the estimates are NaN.
builtin_interfaces/Time stamp
float64 effort  # from -1 to 1, forwards positive
float64 echo  # m
float64 wheel_speed  # m/s, without a sign
float64 distance
float64 speed
float64 distance_variance
float64 speed_variance
float64 target  # m
string mode
